"""Snapshots of a vibrating ion, from a short GFN2-xTB molecular-dynamics run."""

from dataclasses import replace

import numpy as np
from ase import units
from ase.calculators.calculator import CalculatorError
from ase.md.verlet import VelocityVerlet

from iondrift.core.checks import number, whole_number
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress, silent
from iondrift.model.ensemble import Ensemble, conformers_of
from iondrift.model.ion import Ion
from iondrift.prepare.electronic import Engine
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.xtb import require_xtb

_STEP_FS = 1.0
_STEPS_BETWEEN = (15, 36)  # drawn at random, since a fixed interval resonates with some vibration
_SETTLING = 6  # snapshots that are not kept
_FALLEN_APART = 1.25  # times the radius of gyration


def _size(ion: Ion) -> float:
    return float(np.sqrt((ion.centred_A() ** 2).sum(axis=1).mean()))


def _frames(start: Ion, temperature_K: float, count: int, random: np.random.Generator, progress: Progress) -> list[Ion]:
    """Fewer than `count` if the structure comes apart."""
    atoms = Engine().atoms(start)
    dynamics = VelocityVerlet(atoms, _STEP_FS * units.fs)
    thermal_momenta = np.sqrt(units.kB * temperature_K * start.masses_Da)[:, None]
    frames = []
    for index in range(_SETTLING + count):
        progress(index / (_SETTLING + count))
        # New thermal velocities at every snapshot (Andersen's thermostat) also help each forget the last.
        atoms.set_momenta(random.normal(size=(start.atoms, 3)) * thermal_momenta)
        dynamics.run(int(random.integers(*_STEPS_BETWEEN)))
        # The charges stay those of the start, so that only the shape changes.
        frame = replace(start, positions_A=atoms.get_positions(), energy_eV=None, frequencies_per_cm=None)
        if _size(frame) > _FALLEN_APART * _size(start):
            break
        if index >= _SETTLING:
            frames.append(frame)
    return frames


def snapshots(
    ion: Ion | Ensemble, *, temperature_K: float, count: int = 24, seed: int, progress: Progress = silent
) -> Ensemble:
    """Equally weighted snapshots, about 25 fs apart. An ensemble's most populated conformer is the one that is run."""
    temperature_K = number("temperature", temperature_K, 1, 2000, "K")
    count = whole_number("count", count, 2, 10_000)
    if not isinstance(ion, Ion | Ensemble):
        raise InputError("Vibrations need a structure. Give a file or a SMILES.")
    require_xtb("for vibrations", "give the frames of your own MD run as a file")
    start = ion.conformers[int(ion.weights(temperature_K).argmax())] if isinstance(ion, Ensemble) else ion
    random = np.random.default_rng([seed, round(temperature_K)])
    try:  # through `in_parallel` for its limit on tblite's threads, so that the run repeats exactly
        (frames,) = in_parallel(lambda one: _frames(one, temperature_K, count, random, progress), [start], 1)
    except CalculatorError as error:
        raise InputError(f"The dynamics of {ion.name} failed ({error}). Try a lower temperature.") from None
    warnings = list(ion.notes)
    if len(conformers_of(ion)) > 1:
        warnings.append("Only the most populated conformer was set vibrating.")
    if len(frames) < count:
        warnings.append(f"The structure came apart at {temperature_K:.0f} K, so only {len(frames)} snapshots are used.")
    frames = frames or [start]
    return replace(Ensemble.build(frames, weights=np.ones(len(frames)), name=ion.name), notes=tuple(warnings))
