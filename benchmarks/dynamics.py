"""The figures in docs/dynamics.md."""

import argparse
from functools import partial

from timing import EXAMPLES, THREADS, hardware, reference, timed

import iondrift

EXAMPLE_IONS = ("tetramethylammonium", "choline", "protonated-caffeine")


def equilibrium() -> None:
    bent = iondrift.Ion.build("CSC", [[1.4, 0, 0], [0, 0, 1.1], [-1.4, 0, 0]], charge=1)
    linear = iondrift.Ion.build("OO", [[0, 0, 0], [0, 0, 1.116]], charge=1)
    for ion, gas, collisions in ((bent, "N2", 3e6), (linear, "He", 1.2e7)):
        result = iondrift.simulate(ion, field_Td=0, gas=gas, precision_percent=0.01, max_collisions=collisions)
        (point,), ways = result.to_dict()["points"], ("longitudinal", "transverse", "rotational")
        cells = [f"{point[f'{way}_temperature_K']:.1f} ± {point[f'{way}_temperature_error_K']:.1f}" for way in ways]
        print(f"{ion.formula} in {gas} at 298 K: {', '.join(cells)}", flush=True)


def rotor() -> None:
    for name in EXAMPLE_IONS:
        ion, cells = iondrift.read(EXAMPLES / f"{name}.xyz"), []
        for gas in ("He", "N2"):
            fixed, turning = (iondrift.ccs(ion, gas=gas, method=way, precision_percent=0.3) for way in ("tm", "dtm"))
            cells.append(f"{100 * (turning.ccs_A2 / fixed.ccs_A2 - 1):+.1f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def alignment() -> None:
    ion = iondrift.read(reference("structures/small/tryphenylene.xyz"))
    for dipole_D in (None, 100, 10_000):
        settings = {"field_Td": 15, "dipole_D": dipole_D, "precision_percent": 1, "threads": THREADS}
        seconds, result = timed(lambda s=settings: iondrift.simulate(ion, **s))
        (point,) = result.to_dict()["points"]
        keys = (("mean_cos", "mean_cos_error"), ("mean_p2", "mean_p2_error"), ("k0_cm2_per_Vs", "k0_error_cm2_per_Vs"))
        cells = " | ".join(f"{point[value]:.3f} ± {point[error]:.3f}" for value, error in keys)
        print(f"| {result.dipole_D:.3g} | {point['alignment_energy_kT']:.3f} | {cells} | {seconds:.0f} |", flush=True)


def speed() -> None:
    ion = iondrift.read(reference("structures/small/tryphenylene.xyz"))
    for field_Td in (100, 50, 15):
        seconds, result = timed(lambda f=field_Td: iondrift.simulate(ion, field_Td=f, threads=THREADS))
        print(f"{result}: {result.trajectories:,} collisions in {seconds:.0f} s", flush=True)
    ion = iondrift.from_smiles("CC(C)NCC(O)c1ccccc1", "[M+H]+").conformers[0]  # 31 atoms, with polar hydrogens
    seconds, result = timed(lambda: iondrift.simulate(ion, field_Td=100, vibrate=True, precision_percent=2))
    print(f"Vibrating, {result} in {seconds:.0f} s", flush=True)
    seconds, result = timed(lambda: iondrift.dispersion(ion, theory="inelastic", temperature_K=373))
    print(f"An inelastic curve in {seconds:.0f} s: CV {result.cv_V[-1]:.1f} ± {result.cv_error_V[-1]:.1f} V")


def inelastic() -> None:
    for name in EXAMPLE_IONS:
        ion, fields_Td = iondrift.read(EXAMPLES / f"{name}.xyz"), [60, 120]
        rigid = iondrift.mobility(ion, field_Td=fields_Td)
        theory = iondrift.mobility(ion, field_Td=fields_Td, theory="inelastic", precision_percent=0.7)
        moving = iondrift.simulate(ion, field_Td=fields_Td, vibrate=True, precision_percent=1)
        for at, field_Td in enumerate(fields_Td):
            k0 = [f"{one.k0_cm2_per_Vs[at]:.3f} ± {one.k0_error_cm2_per_Vs[at]:.3f}" for one in (rigid, theory, moving)]
            heats = rigid.effective_temperature_K, theory.internal_temperature_K, moving.vibrational_temperature_K
            print(f"| {name} | {field_Td} | {' | '.join(k0)} | {' | '.join(f'{one[at]:.0f}' for one in heats)} |")
        in_helium = iondrift.mobility(ion, gas="He", field_Td=20, theory="inelastic", precision_percent=1.5)
        for one in (theory, in_helium):
            accommodation = f"{one.energy_accommodation:.2f} ± {one.energy_accommodation_error:.2f}"
            print(f"{ion.atoms} atoms in {one.gas}: {accommodation}", flush=True)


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
    parts = {part.__name__: part for part in (equilibrium, rotor, alignment, speed, inelastic, shift)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    print(hardware())
    parts[parser.parse_args().part]()
