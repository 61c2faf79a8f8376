"""Haack et al. (2019), Figures 5 and 6: tetramethylammonium in N2 with 1.5 mol% of a solvent, at 373 K."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

# The binding energy of the first molecule in eV, and the type of the measured curve.
PAPER = {None: ("", "B, very weak"), "methanol": (0.45, "B"), "acetonitrile": (0.63, "A"), "acetone": (0.64, "A")}
SV_V = np.arange(0, 4001, 250)

ion = iondrift.from_smiles("C[N+](C)(C)C")
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
rows = []
for solvent, (binding_eV, curve_type) in PAPER.items():
    source = iondrift.find_clusters(ion, solvent, temperature_K=373) if solvent else ion
    curve = iondrift.dispersion(source, sv_V=SV_V, temperature_K=373)
    right.errorbar(SV_V, curve.cv_V, curve.cv_error_V, label=solvent or "dry N2")
    report = curve.to_dict()
    if solvent == "acetonitrile":
        alpha = pd.DataFrame(report["alpha_curve"])
        for size, populations in enumerate(np.transpose(alpha.populations.tolist())):
            left.plot(alpha.field_Td, populations, label=f"n = {size}")
    energies_eV = [one["relative_energy_eV"] for one in report["clusters"] if one["solvent_molecules"] == 1]
    ours_eV = f"{-min(energies_eV):.2f}" if solvent else ""
    minimum = f"{curve.sv_at_minimum_V:,.0f} ± {curve.sv_at_minimum_error_V:.0f}" if curve.sv_at_minimum_V else "none"
    rows.append([(solvent or "none").capitalize(), binding_eV, ours_eV, curve_type, curve.curve_type, minimum])
left.set(title="Clusters with acetonitrile", xlabel="E/N (Td)", ylabel="Population")
right.set(title="Dispersion curves", xlabel="SV (V)", ylabel="CV (V)")
left.legend()
right.legend()
plt.savefig("haack_dispersion.png")

headings = ["Solvent", "Binding energy, the paper (eV)", "Ours", "Measured type", "Ours", "Our CV is least at SV (V)"]
table = pd.DataFrame(rows, columns=headings)
print(table.to_string(index=False))
