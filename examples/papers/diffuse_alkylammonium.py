"""Larriba & Hogan (2013), Figures 4 and 6: diffuse scattering from tetraalkylammonium ions in air at 293 K."""

import matplotlib.pyplot as plt
import pandas as pd

import iondrift

CARBONS = {"methyl": 1, "propyl": 3, "butyl": 4, "heptyl": 7, "decyl": 10, "dodecyl": 12}
MODELS = {
    "Diffuse, 8% slower": {"method": "dhss"},
    "91% diffuse": {"method": "dhss", "accommodation": 0.91},
    "Specular": {"method": "ehss"},
    "Diffuse, with polarisation": {"method": "tdhss"},
}
SETTINGS = {"gas": "air", "temperature_K": 293, "radii": "larriba-hogan", "precision_percent": 0.2}

projected_A2, areas_A2 = [], []
for carbons in CARBONS.values():
    chain = "C" * carbons
    conformers = iondrift.ions(smiles=f"{chain}[N+]({chain})({chain}){chain}", scale=0.81).one(precision_percent=2)
    ion = conformers.conformers[0]
    projected_A2.append(iondrift.ccs(ion, method="pa", **SETTINGS).ccs_A2)
    areas_A2.append([iondrift.ccs(ion, **model, **SETTINGS).ccs_A2 for model in MODELS.values()])
areas_A2 = pd.DataFrame(areas_A2, index=[f"Tetra{name}" for name in CARBONS], columns=list(MODELS))

for label in MODELS:
    plt.plot(projected_A2, areas_A2[label], "o", fillstyle="none", label=label)
plt.axline((0, 0), slope=1.36, color="black", linestyle="--", label="The paper's 1.36 × PA")
plt.gca().set(xlabel="Projected area, PA (Å²)", ylabel="CCS in air (Å²)")
plt.legend()
plt.savefig("diffuse_alkylammonium.png")

table = areas_A2.div(projected_A2, axis=0).map("{:.2f}".format).rename_axis("CCS over PA").reset_index()
table.loc[len(table)] = ["The paper, for all", "1.36", "1.36", "too low", "more for small ions"]
print(table.to_string(index=False))
