"""How far the four CCS formulas differ at 120 Td, for the anilines of Naylor et al., Analyst 2023, 148, 3610."""

import numpy as np
import timing  # noqa: F401 (it silences the warnings about the high field)
from manual import write_table

import iondrift
from iondrift.core import documents

FIELDS_TD = np.linspace(6, 120, 20)

differences = []
for mz, k0, alpha2, alpha4 in documents.load(documents.DATA / "calibrants.toml")["anilines"]["ions"].values():
    table = {"E/N (Td)": FIELDS_TD, "K0": k0 * (1 + alpha2 * FIELDS_TD**2 + alpha4 * FIELDS_TD**4)}
    (curve,) = iondrift.drift(table, mass_Da=mz, charge=1, temperature_K=316.65)
    others = (curve.ccs_one_temperature_A2, curve.ccs_two_temperature_A2, curve.ccs_naylor_A2)
    differences.append([100 * (values[-1] / curve.ccs_siems_A2[-1] - 1) for values in others])
METHODS = {
    "One-temperature": "Mason-Schamp at the gas temperature",
    "Two-temperature": "Mason-Schamp at the effective temperature",
    "Naylor": "Siems, for an ion that sheds `--ligand-mass` (water) as alpha rises to its peak",
}
ranges = [f"{column.min():+z.1f}% to {column.max():+z.1f}%" for column in np.transpose(differences)]
rows = [[name, method, span] for (name, method), span in zip(METHODS.items(), ranges, strict=True)]
rows.insert(2, ["Siems", "Siems, Viehland & Hill, Anal. Chem. 2012, 84, 9782", ""])
write_table("measurements.md", "anilines.py", ["CCS", "Method", "Against Siems at 120 Td"], rows, "code")
