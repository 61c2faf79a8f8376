"""Larriba-Andaluz & Prell (2020), Figure 6: triphenylene in N2 at 15 Td, with an imposed dipole. It takes minutes."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

CASES = [(None, 1), (100, 1), (100, 10), (100, 100), (10_000, 1)]  # the dipole in debye, and the pressure in bar

ion = iondrift.from_smiles("c1ccc2c(c1)c1ccccc1c1ccccc21", "[M]+").conformers[0]
rows = []
for dipole_D, pressure_bar in CASES:
    result = iondrift.simulate(ion, field_Td=15, dipole_D=dipole_D, pressure_Pa=pressure_bar * 1e5, precision_percent=2)
    (point,) = result.to_dict()["points"]
    cosine = f"{point['mean_cos']:z.3f} ± {point['mean_cos_error']:.3f}"
    k0 = f"{point['k0_cm2_per_Vs']:.3f} ± {point['k0_error_cm2_per_Vs']:.3f}"
    rows.append([f"{dipole_D or 0:,}", pressure_bar, f"{point['alignment_energy_kT']:.3f}", cosine, k0])
    if dipole_D:
        label = f"{dipole_D:,} D at {pressure_bar} bar"
        plt.errorbar(point["alignment_energy_kT"], point["mean_cos"], point["mean_cos_error"], fmt="o", label=label)

energies = np.geomspace(0.01, 10)
plt.semilogx(energies, 1 / np.tanh(energies) - 1 / energies, color="gray", label="Langevin function")
plt.gca().set(xlabel="pE/kT", ylabel="Mean cosine of the dipole's angle to the field")
plt.legend()
plt.savefig("review_alignment.png")

table = pd.DataFrame(rows, columns=["Imposed dipole (D)", "Pressure (bar)", "pE/kT", "⟨cos θ⟩", "K0 (cm²/Vs)"])
print(table.to_string(index=False))
