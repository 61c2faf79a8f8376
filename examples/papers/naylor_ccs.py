"""Naylor et al. (2023), Figure 5: the CCS of the 4-haloanilinium ions from their measured mobilities, three ways."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

FIELDS_TD = np.linspace(6, 120, 20)
# The mass in Da, and from the paper's Table 2 K0 in cm²/Vs, α2 in 1e-6/Td² and α4 in 1e-10/Td⁴.
PAPER = {
    "4-Fluoro": (112.06, 1.70, 5.9, -2.3),
    "4-Chloro": (128.03, 1.602, 5.1, -2.2),
    "4-Bromo": (171.98, 1.539, 3.1, -1.0),
    "4-Iodo": (219.96, 1.48, 2.9, -1.1),
}

_, panels = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
rows = []
for name, (mass_Da, k0, alpha2, alpha4) in PAPER.items():
    measured = {"E/N (Td)": FIELDS_TD, "K0": k0 * (1 + alpha2 * 1e-6 * FIELDS_TD**2 + alpha4 * 1e-10 * FIELDS_TD**4)}
    (curve,) = iondrift.drift(measured, mass_Da=mass_Da, charge=1, temperature_K=316.6)
    one, two = (
        100 * (ccs / curve.ccs_siems_A2 - 1) for ccs in (curve.ccs_one_temperature_A2, curve.ccs_two_temperature_A2)
    )
    for axes, values in zip(panels, (curve.ccs_siems_A2, one, two), strict=True):
        axes.plot(FIELDS_TD, values, label=name)
    rows.append([name, f"{np.abs(one).max():.0f}", f"{np.abs(two).max():.1f}"])
panels[0].set(xlabel="E/N (Td)", ylabel="CCS by Siems et al. (Å²)")
panels[1].set(xlabel="E/N (Td)", ylabel="One temperature, against that (%)")
panels[2].set(xlabel="E/N (Td)", ylabel="Two temperatures, against that (%)")
panels[0].legend()
plt.savefig("naylor_ccs.png")

rows.append(["The paper, for all", "up to 55", "up to 5"])
table = pd.DataFrame(rows, columns=["Largest difference from Siems et al. (%)", "One temperature", "Two temperatures"])
print(table.to_string(index=False))
