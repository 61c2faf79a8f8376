"""Larriba & Hogan (2013), Table 2: PEG with four Cs+ in air at 304 K. It takes about ten minutes."""

import matplotlib.pyplot as plt
import pandas as pd

import iondrift

METHODS = ["pa", "ehss", "dhss", "tdhss"]
# For each count of repeat units, the paper's CCS in Å² by those methods, and the measured one.
PAPER = {
    70: (738, 784, 996, 1049, 1091),
    90: (765, 836, 1038, 1084, 1123),
    115: (878, 957, 1192, 1232, 1225),
    144: (798, 915, 1102, 1146, 1152),
    254: (980, 1136, 1360, 1400, 1366),
}

rows, ours = [], []
for units, (*paper_A2, measured_A2) in PAPER.items():
    ion = iondrift.ions(polymer="PEG", repeat_units=units, adduct="[M+4Cs]4+").one()
    results = iondrift.ccs(ion, gas="air", temperature_K=304, method=METHODS)
    cells = [
        f"{one.ccs_A2:,.0f} ± {one.ccs_error_A2:.0f} ({area:,})" for one, area in zip(results, paper_A2, strict=True)
    ]
    rows.append([units, *cells, f"{measured_A2:,}"])
    ours.append(results.ccs_A2)

*paper, measured = zip(*PAPER.values(), strict=True)
for method, areas_A2, paper_A2 in zip(METHODS, zip(*ours, strict=True), paper, strict=True):
    (line,) = plt.plot(list(PAPER), areas_A2, "o-", label=method)
    plt.plot(list(PAPER), paper_A2, "--", color=line.get_color())
plt.plot(list(PAPER), measured, "k*", markersize=11, label="measured")
plt.gca().set(xlabel="Repeat units", ylabel="CCS in air (Å²)", title="Ours are solid, and the paper's dashed")
plt.legend()
plt.savefig("diffuse_peg.png")

table = pd.DataFrame(rows, columns=["Units", *(f"`{method}`" for method in METHODS), "Measured"])
print(table.to_string(index=False))
