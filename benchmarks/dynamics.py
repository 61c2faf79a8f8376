"""The figures in docs/dynamics.md."""

import argparse
from functools import partial

import numpy as np
from manual import write_table, write_times
from timing import EXAMPLES, THREADS, from_tests, hardware, reference, timed

import iondrift

EXAMPLE_IONS = {
    "tetramethylammonium": "Tetramethylammonium",
    "choline": "Choline",
    "protonated-caffeine": "Caffeine·H+",
}


def equilibrium() -> None:
    bent = iondrift.Ion.build("CSC", [[1.4, 0, 0], [0, 0, 1.1], [-1.4, 0, 0]], charge=1)
    linear = iondrift.Ion.build("OO", [[0, 0, 0], [0, 0, 1.116]], charge=1)
    for ion, gas, collisions in ((bent, "N2", 3e6), (linear, "He", 1.2e7)):
        result = iondrift.simulate(ion, field_Td=0, gas=gas, precision_percent=0.01, max_collisions=collisions)
        (point,), ways = result.to_dict()["points"], ("longitudinal", "transverse", "rotational")
        cells = [f"{point[f'{way}_temperature_K']:.1f} ± {point[f'{way}_temperature_error_K']:.1f}" for way in ways]
        print(f"{ion.formula} in {gas} at 298 K: {', '.join(cells)}", flush=True)


def conservation() -> None:
    """The errors of the tests' 400 close collisions, for the worst of their gases."""
    tests, choline = from_tests("dynamics.test_turning"), iondrift.read(EXAMPLES / "choline.xyz")
    columns = []
    for errors_of in (tests.uncorrected_errors, tests.corrected_errors):
        energy, spin = np.swapaxes([errors_of(choline, gas) for gas in tests.GAS_INERTIA], 0, 1)
        worst = [
            np.percentile(errors, percent, axis=1).max() for errors, percent in ((energy, 50), (energy, 99), (spin, 99))
        ]
        columns.append([f"{100 * error:.2g}%" if error > 1e-6 else "under 0.0001%" for error in worst])
    labels = ["Energy, median", "Energy, 99th percentile", "Angular momentum over a typical exchange, 99th percentile"]
    rows = zip(labels, *columns, strict=True)
    write_table("dynamics.md", "dynamics.py conservation", ["Error", "Uncorrected", "Corrected"], rows, "rotor")


def rotor() -> None:
    rows = []
    for name, label in EXAMPLE_IONS.items():
        ion, cells = iondrift.read(EXAMPLES / f"{name}.xyz"), []
        for gas in ("He", "N2"):
            fixed, turning = (iondrift.ccs(ion, gas=gas, method=way, precision_percent=0.3) for way in ("tm", "dtm"))
            cells.append(f"{100 * (turning.ccs_A2 / fixed.ccs_A2 - 1):+.1f}")
        rows.append([label, *cells])
    write_table("dynamics.md", "dynamics.py rotor", ["Ion", "He", "N2"], rows, "code")


def speed() -> None:
    rigid = iondrift.read(reference("structures/small/tryphenylene.xyz"))
    polar = iondrift.from_smiles("CC(C)NCC(O)c1ccccc1", "[M+H]+").conformers[0]
    calls = {
        f"`simulate`, 30 atoms in N2 to 1%, at {field_Td} Td": partial(iondrift.simulate, rigid, field_Td=field_Td)
        for field_Td in (100, 50, 15)
    }
    calls["`simulate --vibrate`, 31 atoms with polar hydrogens in N2 to 2%, at 100 Td"] = partial(
        iondrift.simulate, polar, field_Td=100, vibrate=True, precision_percent=2
    )
    calls["`dms --theory inelastic` for that ion"] = partial(
        iondrift.dispersion, polar, theory="inelastic", temperature_K=373
    )
    write_times("dynamics.py speed", [(work, timed(partial(call, threads=THREADS))[0]) for work, call in calls.items()])


def inelastic() -> None:
    rows = []
    for name, label in EXAMPLE_IONS.items():
        ion, fields_Td = iondrift.read(EXAMPLES / f"{name}.xyz"), [60, 120]
        rigid = iondrift.mobility(ion, field_Td=fields_Td)
        theory = iondrift.mobility(ion, field_Td=fields_Td, theory="inelastic", precision_percent=0.7)
        moving = iondrift.simulate(ion, field_Td=fields_Td, vibrate=True, precision_percent=1)
        temperatures_K = rigid.effective_temperature_K, theory.internal_temperature_K, moving.vibrational_temperature_K
        for at, field_Td in enumerate(fields_Td):
            k0 = [f"{one.k0_cm2_per_Vs[at]:.2f}" for one in (rigid, theory, moving)]
            rows.append(["" if at else label, field_Td, *k0, *(f"{one[at]:.0f}" for one in temperatures_K)])
        in_helium = iondrift.mobility(ion, gas="He", field_Td=20, theory="inelastic", precision_percent=1.5)
        for one in (theory, in_helium):
            accommodation = f"{one.energy_accommodation:.2f} ± {one.energy_accommodation_error:.2f}"
            print(f"{ion.atoms} atoms in {one.gas}: {accommodation}", flush=True)
    headings = ["Ion", "E/N (Td)", "K0, default", "K0, inelastic", "K0, `--vibrate`", "T_eff, default (K)"]
    write_table(
        "theories.md",
        "dynamics.py inelastic",
        [*headings, "Internal, inelastic", "Internal, `--vibrate`"],
        rows,
        "code",
    )


def shift() -> None:
    """A short run tells how many collisions fill five minutes."""
    ion = iondrift.read(EXAMPLES / "choline.xyz")
    oxygen, nitrogen = (ion.symbols.index(symbol) + 1 for symbol in "ON")
    pair = ion.with_isotopes(f"{oxygen}:17O"), ion.with_isotopes(f"{nitrogen}:15N")
    for gas in ("He", "N2"):
        run = partial(iondrift.mobility_shift, *pair, gas=gas, precision_percent=0.005, threads=THREADS)
        seconds, result = timed(partial(run, max_collisions=280 * 4e5 / timed(partial(run, max_collisions=4e5))[0]))
        print(f"{gas}: {result} in {seconds:.0f} s, which resolves {3 * result.shift_error_percent:.3f}%", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (equilibrium, conservation, rotor, speed, inelastic, shift)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    print(hardware())
    parts[parser.parse_args().part]()
