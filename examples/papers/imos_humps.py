"""The IMoS 1.12 note, Figure 4A: a search for tetramethylammonium's second hump in N2 at 100 K."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import iondrift

FIELDS_TD = np.arange(0, 161, 5)
ion = iondrift.from_smiles("C[N+](C)(C)C").conformers[0]
point_charge = replace(ion, partial_charges=1.0 * (ion.elements == 7))
PLAIN = {"forcefield": "mobcal-2012", "quadrupole": False}
FOURTH_ORDER = {"theory": "two-temperature", "order": 4}
TRIALS = {
    "4-6-12, order 4, as in the note": (ion, PLAIN | FOURTH_ORDER),
    "… order 1": (ion, PLAIN | FOURTH_ORDER | {"order": 1}),
    "… three temperatures": (ion, PLAIN),
    "… the exact swarm": (ion, PLAIN | {"theory": "monte-carlo"}),
    "… all the charge on nitrogen": (point_charge, PLAIN | FOURTH_ORDER),
    "… with the quadrupole": (ion, PLAIN | FOURTH_ORDER | {"quadrupole": True}),
    "iondrift-3, order 4": (ion, FOURTH_ORDER),
}

rows = []
for label, (structure, settings) in TRIALS.items():
    curve = iondrift.mobility(structure, field_Td=FIELDS_TD, temperature_K=100, precision_percent=0.2, **settings)
    plt.plot(FIELDS_TD, curve.alpha, label=label)
    places = (FIELDS_TD.tolist().index(30), curve.alpha.argmax())
    at_30_Td, at_peak = (f"{curve.alpha[place]:+.3f} ± {curve.alpha_error[place]:.3f}" for place in places)
    rows.append([label, curve.curve_type, at_30_Td, FIELDS_TD[places[1]], at_peak])
plt.gca().set(xlabel="E/N (Td)", ylabel="Alpha")
plt.legend(fontsize="small")
plt.savefig("imos_humps.png")

rows.insert(0, ["The note", "D", "below zero", 115, "not stated"])
table = pd.DataFrame(rows, columns=["Model", "Type", "Alpha at 30 Td", "Greatest K0 at (Td)", "Alpha there"])
print(table.to_string(index=False))
