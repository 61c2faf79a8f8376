"""Haack et al. (2019), Figure 3a and Table 1: the CCS of tetramethylammonium against the effective temperature."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

TEMPERATURES_K = np.array([298, 400, 500, 700, 1000, 1300])
paper_A2 = 6250.7 * TEMPERATURES_K**-0.7587 + 23.15
plt.plot(TEMPERATURES_K, paper_A2, "k--", label="The paper's fit")
table = pd.DataFrame({"Effective temperature (K)": TEMPERATURES_K, "The paper's fit (Å²)": paper_A2.round(1)})

ion = iondrift.from_smiles("C[N+](C)(C)C")
for forcefield in ("mobcal-mpi", "iondrift-3"):
    results = iondrift.ccs(ion, temperature_K=TEMPERATURES_K, forcefield=forcefield, precision_percent=0.2)
    plt.errorbar(TEMPERATURES_K, results.ccs_A2, results.ccs_error_A2, fmt="o", label=forcefield)
    table[f"`{forcefield}`"] = [f"{one.ccs_A2:.1f} ± {one.ccs_error_A2:.1f}" for one in results]
plt.gca().set(xlabel="Effective temperature (K)", ylabel="CCS in N2 (Å²)")
plt.legend()
plt.savefig("haack_ccs.png")
print(table.to_string(index=False))
