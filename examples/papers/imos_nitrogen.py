"""The IMoS 1.12 note, Figures 3 and 4: K0 against the field in N2 at 300 and 100 K, on a 4-6-12 potential."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

FIELDS_TD = np.arange(0, 201, 5)
MODEL = {"forcefield": "mobcal-2012", "quadrupole": False, "theory": "two-temperature", "order": 4}
IONS = {
    "Tetramethylammonium": iondrift.from_smiles("C[N+](C)(C)C"),
    "Choline": iondrift.from_smiles("C[N+](C)(C)CCO"),
    "Naphthalene+": iondrift.from_smiles("c1ccc2ccccc2c1", "[M]+"),
    "Anthracene+": iondrift.from_smiles("c1ccc2cc3ccccc3cc2c1", "[M]+"),
    "Phenanthrene+": iondrift.from_smiles("c1ccc2c(c1)ccc1ccccc12", "[M]+"),
}

_, panels = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
curves = {}
for axes, temperature_K in zip(panels, (300, 100), strict=True):
    for name, ion in IONS.items():
        curve = iondrift.mobility(ion, field_Td=FIELDS_TD, temperature_K=temperature_K, precision_percent=0.2, **MODEL)
        axes.plot(FIELDS_TD, curve.k0_cm2_per_Vs, label=name)
        curves[name, temperature_K] = curve
    axes.set(title=f"{temperature_K} K", xlabel="E/N (Td)")
panels[0].set_ylabel("K0 (cm²/Vs)")
panels[0].legend()
plt.savefig("imos_nitrogen.png")


def difference(first, second, field_Td):
    """Of two ions' K0 at 100 K, with its standard error."""
    a, b = (curves[name, 100].to_dataframe().set_index("field_Td").loc[field_Td] for name in (first, second))
    error = np.hypot(a.k0_error_cm2_per_Vs, b.k0_error_cm2_per_Vs)
    return f"{100 * (a.k0_cm2_per_Vs / b.k0_cm2_per_Vs - 1):+.1f} ± {100 * error / b.k0_cm2_per_Vs:.1f}%"


warm, cold = curves["Tetramethylammonium", 300], curves["Tetramethylammonium", 100]
rows = [
    ["Tetramethylammonium at 300 K", "type B", f"type {warm.curve_type}"],
    ["… at 100 K", "type D", f"type {cold.curve_type}"],
    ["… its greatest K0 at 100 K", "at 115 Td", f"at {FIELDS_TD[cold.k0_cm2_per_Vs.argmax()]} Td"],
    ["Choline against naphthalene at 100 K, at 0 Td", "barely separable", difference("Choline", "Naphthalene+", 0)],
    ["… at 80 Td", "best separated", difference("Choline", "Naphthalene+", 80)],
    [
        "Phenanthrene against anthracene at 100 K, at 0 Td",
        "hard to separate",
        difference("Phenanthrene+", "Anthracene+", 0),
    ],
    ["… at 40 Td", "better separated", difference("Phenanthrene+", "Anthracene+", 40)],
]
table = pd.DataFrame(rows, columns=["", "The note", "Ours"])
print(table.to_string(index=False))
