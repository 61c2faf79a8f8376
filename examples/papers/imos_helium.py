"""The IMoS 1.12 note, Figure 2: small ions in helium, by the four orders of the two-temperature theory."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

FIELDS_TD = np.linspace(5, 120, 24)
IONS = {
    "O+": iondrift.Ion.build(["O"], [[0, 0, 0]], charge=1),
    "H2O+": iondrift.from_smiles("O", "[M]+"),
    "NH3+": iondrift.from_smiles("N", "[M]+"),
}

_, panels = plt.subplots(1, 3, figsize=(10, 3.6), sharey=True, layout="constrained")
rows = []
for axes, (name, ion) in zip(panels, IONS.items(), strict=True):
    settings = {"gas": "He", "temperature_K": 300, "forcefield": "mobcal-2012", "precision_percent": 0.2}
    curves = iondrift.mobility(ion, field_Td=FIELDS_TD, theory="two-temperature", order=[1, 2, 3, 4], **settings)
    for curve in curves:
        axes.plot(FIELDS_TD, curve.k0_cm2_per_Vs, label=f"Order {curve.order}")
    axes.set(title=name, xlabel="E/N (Td)")
    *lower, fourth = (curve.k0_cm2_per_Vs for curve in curves)
    rows.append([name, *(f"{100 * np.abs(k0 / fourth - 1).max():.1f}" for k0 in lower)])
panels[0].set_ylabel("K0 (cm²/Vs)")
panels[0].legend()
plt.savefig("imos_helium.png")

table = pd.DataFrame(rows, columns=["Largest difference from order 4 (%)", "Order 1", "Order 2", "Order 3"])
print(table.to_string(index=False))
