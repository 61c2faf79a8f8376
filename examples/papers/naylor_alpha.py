"""Naylor et al. (2023), Figure 4 and Table 2: the 4-haloanilines in N2 at 316.6 K."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

FIELDS_TD = np.arange(0, 121, 10)
# K0 in cm²/Vs, α2 in 1e-6/Td² and α4 in 1e-10/Td⁴: for peak 1, the radical cation, and peak 2, the anilinium ion.
PAPER = {
    "F": [(1.90, 8.4, -3.4), (1.70, 5.9, -2.3)],
    "Cl": [(1.806, 7.8, -3.2), (1.602, 5.1, -2.2)],
    "Br": [(1.738, 4.8, -1.4), (1.539, 3.1, -1.0)],
    "I": [(1.68, 3.9, -1.1), (1.48, 2.9, -1.1)],
}

_, panels = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
rows = []
for halogen, peaks in PAPER.items():
    radical = iondrift.from_smiles(f"Nc1ccc({halogen})cc1", "[M]+")
    anilinium = iondrift.from_smiles(f"[NH3+]c1ccc({halogen})cc1")
    for peak, ion in enumerate((radical, anilinium)):
        k0, alpha2, alpha4 = peaks[peak]
        paper_alpha = alpha2 * 1e-6 * FIELDS_TD**2 + alpha4 * 1e-10 * FIELDS_TD**4
        curve = iondrift.mobility(ion, field_Td=FIELDS_TD, temperature_K=316.6, precision_percent=0.3)
        (line,) = panels[peak].plot(FIELDS_TD, curve.alpha, label=halogen)
        panels[peak].plot(FIELDS_TD, paper_alpha, "--", color=line.get_color())
        our_k0 = f"{curve.k0_cm2_per_Vs[0]:.3f} ± {curve.k0_error_cm2_per_Vs[0]:.3f}"
        our_alpha = f"{curve.alpha[-1]:.3f} ± {curve.alpha_error[-1]:.3f}"
        rows.append([f"{halogen}, peak {peak + 1}", f"{k0:.2f}", our_k0, f"{paper_alpha[-1]:.3f}", our_alpha])
panels[0].set(title="Radical cations (the paper's are dashed)", xlabel="E/N (Td)", ylabel="Alpha")
panels[1].set(title="Anilinium ions", xlabel="E/N (Td)")
panels[0].legend()
plt.savefig("naylor_alpha.png")

table = pd.DataFrame(rows, columns=["Ion", "K0, the paper (cm²/Vs)", "Ours", "Alpha at 120 Td, the paper", "Ours"])
print(table.to_string(index=False))
