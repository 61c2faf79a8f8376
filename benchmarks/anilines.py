"""How far the four CCS formulas differ at 120 Td, for the anilines of Naylor et al., Analyst 2023, 148, 3610."""

import numpy as np
import timing  # noqa: F401 (it silences the warnings about the high field)

import iondrift
from iondrift.core import documents

FIELDS_TD = np.linspace(6, 120, 20)

differences = []
for mz, k0, alpha2, alpha4 in documents.load(documents.DATA / "calibrants.toml")["anilines"]["ions"].values():
    table = {"E/N (Td)": FIELDS_TD, "K0": k0 * (1 + alpha2 * FIELDS_TD**2 + alpha4 * FIELDS_TD**4)}
    (curve,) = iondrift.drift(table, mass_Da=mz, charge=1, temperature_K=316.65)
    others = (curve.ccs_one_temperature_A2, curve.ccs_two_temperature_A2, curve.ccs_naylor_A2)
    differences.append([100 * (values[-1] / curve.ccs_siems_A2[-1] - 1) for values in others])
for name, column in zip(("one-temperature", "two-temperature", "Naylor"), np.transpose(differences), strict=True):
    print(f"{name} against Siems, {len(column)} ions: {column.min():+.1f}% to {column.max():+.1f}%")
