"""Snapshots of a vibrating ion, from a short GFN2-xTB molecular-dynamics run."""

from dataclasses import replace

import numpy as np
from ase import units
from ase.calculators.calculator import CalculatorError
from ase.md.verlet import VelocityVerlet

from iondrift.core.checks import number, whole_number
from iondrift.core.errors import InputError
from iondrift.model.ensemble import Ensemble, conformers_of
from iondrift.model.ion import Ion
from iondrift.prepare.electronic import Engine, in_parallel

_STEP_FS, _STEPS_BETWEEN, _SETTLING = 1.0, 25, 6
_FALLEN_APART = 1.25  # times the radius of gyration


def _size(ion: Ion) -> float:
    return float(np.sqrt((ion.centred_A() ** 2).sum(axis=1).mean()))


def _run(start: Ion, temperature_K: float, count: int, random: np.random.Generator) -> list[Ion]:
    atoms, found = Engine().atoms(start), []
    dynamics = VelocityVerlet(atoms, _STEP_FS * units.fs)
    for index in range(_SETTLING + count):
        # New thermal velocities at every snapshot (Andersen's thermostat) also help each forget the last.
        atoms.set_momenta(
            random.normal(size=(start.atoms, 3)) * np.sqrt(units.kB * temperature_K * start.masses_Da)[:, None]
        )
        dynamics.run(_STEPS_BETWEEN)
        frame = replace(start, positions_A=atoms.get_positions(), energy_eV=None, frequencies_per_cm=None)
        if _size(frame) > _FALLEN_APART * _size(start):
            break
        if index >= _SETTLING:  # the charges stay those of the start, so that only the shape changes
            found.append(frame)
    return found


def snapshots(ion: Ion | Ensemble, *, temperature_K: float = 298.0, count: int = 24, seed: int = 0) -> Ensemble:
    """Equally weighted snapshots, 25 fs apart. An ensemble's heaviest conformer is the one that is run."""
    temperature_K, count = number("temperature", temperature_K, 1, 2000, "K"), whole_number("count", count, 2, 10_000)
    if not isinstance(ion, Ion | Ensemble):
        raise InputError("Vibrations need a structure. Give a file or a SMILES.")
    start = conformers_of(ion)[int(ion.weights(temperature_K).argmax()) if isinstance(ion, Ensemble) else 0]
    random = np.random.default_rng([whole_number("seed", seed, 0), round(temperature_K)])
    try:
        (frames,) = in_parallel(lambda one: _run(one, temperature_K, count, random), [start], 1)
    except CalculatorError as error:
        raise InputError(f"The dynamics of {ion.name} failed ({error}). Try a lower temperature.") from None
    notes = ion.notes + ("Only the most populated conformer was set vibrating.",) * (len(conformers_of(ion)) > 1)
    if len(frames) < count:
        notes += (f"The structure came apart at {temperature_K:.0f} K, so only {len(frames)} snapshots are used.",)
    frames = frames or [start]
    return replace(Ensemble.build(frames, weights=np.ones(len(frames)), name=ion.name), notes=notes)
