"""The figures in docs/theories.md: each theory against the swarm and against measurements, and its time."""

import csv
from collections import defaultdict
from functools import partial

import numpy as np
from manual import write_table, write_times
from timing import hardware, reference, timed

import iondrift
from iondrift import Ion

SERIES = [("three-temperature", None), *(("two-temperature", n) for n in (1, 2, 3, 4)), ("one-temperature", 3)]


def ring(count: int, radius_A: float) -> list[list[float]]:
    return [[radius_A * np.cos(a), radius_A * np.sin(a), 0] for a in 2 * np.pi * np.arange(count) / count]


IONS = {
    "16O+(4S3/2)": Ion.build(["O"], [[0, 0, 0]], charge=1),
    "O2+": Ion.build(["O", "O"], ring(2, 0.558), charge=1),
    "NH3+": Ion.build(["N", "H", "H", "H"], [[0, 0, 0], *ring(3, 1.02)], charge=1),
    "C6H6+": Ion.build(["C"] * 6 + ["H"] * 6, ring(6, 1.41) + ring(6, 2.49), charge=1),
}


def worst(ratios: np.ndarray) -> str:
    return f"{100 * (ratios[np.abs(ratios - 1).argmax()] - 1):+z.1f}"


def against_swarm(name: str, ion: object, **settings: object) -> list[str]:
    swarm = iondrift.mobility(ion, theory="monte-carlo", precision_percent=0.15, **settings)
    curves = [iondrift.mobility(swarm.table, theory=theory, order=order, **settings) for theory, order in SERIES]
    cells = [worst(curve.k0_cm2_per_Vs / swarm.k0_cm2_per_Vs) for curve in curves]
    for key in ("longitudinal_diffusion_cm2_per_s", "transverse_diffusion_cm2_per_s", "longitudinal_temperature_K"):
        cells.append(worst(getattr(curves[0], key) / getattr(swarm, key)))
    print(f"{name}: the one-temperature series is out by {cells.pop(len(SERIES) - 1)}%", flush=True)
    return [name, *cells]


def against_measurements() -> None:
    measured = defaultdict(list)
    for row in csv.DictReader(reference("measured/k0_vs_field.csv").read_text().splitlines()):
        measured[row["ion"]].append([float(row[key]) for key in ("T_K", "EN_Td", "K0_cm2_per_Vs")])
    for name, ion in IONS.items():
        temperatures, fields, k0 = np.array(measured[name]).T
        settings = {"gas": "He", "forcefield": "mobcal-2012", "temperature_K": temperatures[0], "field_Td": fields}
        ratios = iondrift.mobility(ion, precision_percent=0.1, **settings).k0_cm2_per_Vs / k0
        mean = 100 * np.abs(ratios - 1).mean()
        print(f"| {name} | {fields.min():g}-{fields.max():g} | {worst(ratios[:1])} | {mean:.1f} | {worst(ratios)} |")


def times(table: iondrift.ScatteringTable) -> None:
    curve = partial(iondrift.mobility, table, field_Td=np.linspace(0, 200, 50))
    slowest_s = max(
        min(timed(partial(curve, theory=theory, order=order))[0] for _ in range(3)) for theory, order in SERIES
    )
    seconds, swarm = timed(lambda: iondrift.mobility(table, field_Td=100, theory="monte-carlo", precision_percent=0.2))
    error = swarm.k0_error_cm2_per_Vs[0] / swarm.k0_cm2_per_Vs[0]
    rows = [("50 fields from a table, by the slowest theory but the swarm", slowest_s)]
    write_times("theories.py", [*rows, (f"One field by the swarm, to {error:.2%}", seconds)])


def main() -> None:
    print(hardware())
    amifostine, tma = (
        iondrift.read(reference(name)) for name in ("mobcal-mpi/AMIFOSTINE_3.mfj", "structures/small/TMA.xyz")
    )
    table = iondrift.mobility(amifostine, precision_percent=0.11).table
    iondrift.mobility(table, field_Td=100, theory="monte-carlo")
    times(table)
    fields = [25, 50, 100, 150, 200]
    rows = [
        against_swarm("Amifostine·H+ in N2", table, field_Td=fields),
        against_swarm("Tetramethylammonium in N2", tma, forcefield="mobcal-2012", field_Td=fields),
        against_swarm("O2+ in He", IONS["O2+"], gas="He", field_Td=fields),
    ]
    for ratio in (1, 4, 30):
        sphere = iondrift.Sphere(radius_A=3, mass_Da=4.0026 * ratio)
        rows.append(against_swarm(f"Hard sphere, M/m = {ratio}", sphere, gas="He", field_Td=fields))
    headings = ["Ion", "Default", "2T, 1", "2T, 2", "2T, 3", "2T, 4", "D_L", "D_T", "T_L"]
    write_table("theories.md", "theories.py", headings, rows, "code")
    against_measurements()


if __name__ == "__main__":
    main()
