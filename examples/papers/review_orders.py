"""Larriba-Andaluz & Prell (2020), Figure 2: the higher orders of the two-temperature theory, for hard spheres."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

FIELDS_TD, HELIUM_DA = np.geomspace(1, 400, 25), 4.002602

_, panels = plt.subplots(1, 3, figsize=(10, 3.6), sharey=True, layout="constrained")
rows = []
for axes, mass_ratio in zip(panels, (1, 4, 1000), strict=True):
    sphere = iondrift.Sphere(radius_A=2.5, mass_Da=mass_ratio * HELIUM_DA)
    curves = iondrift.mobility(sphere, gas="He", field_Td=FIELDS_TD, theory="two-temperature", order=[1, 2, 3, 4])
    first, second, third, fourth = (curve.drift_velocity_m_per_s for curve in curves)
    gaussian = iondrift.mobility(sphere, gas="He", field_Td=FIELDS_TD).drift_velocity_m_per_s
    for label, velocity in {
        "Order 2": second,
        "Order 3": third,
        "Order 4": fourth,
        "Three temperatures": gaussian,
    }.items():
        axes.semilogx(FIELDS_TD, 100 * (velocity / first - 1), label=label)
    axes.set(title=f"M/m = {mass_ratio}", xlabel="E/N (Td)")
    gaps = [f"{100 * np.abs(velocity / fourth - 1).max():.1f}" for velocity in (third, second)]
    rows.append([mass_ratio, "under 1", gaps[0], "3 to 4 at most", gaps[1]])
panels[0].set_ylabel("Difference from order 1 (%)")
panels[0].legend()
plt.savefig("review_orders.png")

table = pd.DataFrame(
    rows, columns=["M/m", "Order 3 from 4, the paper (%)", "Ours", "Order 2 from 4, the paper (%)", "Ours"]
)
print(table.to_string(index=False))
