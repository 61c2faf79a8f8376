"""Snapshots of a vibrating ion, from a short molecular-dynamics run."""

from dataclasses import replace
from typing import Any

import numpy as np
from ase import units
from ase.md.verlet import VelocityVerlet

from iondrift.core.checks import number, whole_number
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress
from iondrift.model.ensemble import Ensemble, conformers_of, most_populated_first
from iondrift.model.ion import Ion
from iondrift.model.settings import Run
from iondrift.prepare.energy.model import CalculationError, EnergyModel
from iondrift.prepare.energy.xtb import XTB
from iondrift.prepare.parallel import in_parallel

_STEP_FS = 1.0
_STEPS_BETWEEN = (15, 36)  # drawn at random, since a fixed interval resonates with some vibration
_EQUILIBRATION = 6  # snapshots that are not kept
_FALLEN_APART = 1.25  # times the radius of gyration


def _radius_of_gyration_A(ion: Ion) -> float:
    """The root mean square distance of the atoms from the centre of mass."""
    return float(np.sqrt((ion.centred_A() ** 2).sum(axis=1).mean()))


def _frames(
    atoms: Any, start: Ion, temperature_K: float, count: int, random: np.random.Generator, progress: Progress
) -> list[Ion]:
    """Run the dynamics of ASE atoms, and take `count` snapshots, or fewer if the structure comes apart."""
    dynamics = VelocityVerlet(atoms, _STEP_FS * units.fs)
    thermal_momenta = np.sqrt(units.kB * temperature_K * start.masses_Da)[:, None]
    frames = []
    for index in range(_EQUILIBRATION + count):
        progress(index / (_EQUILIBRATION + count))
        # New thermal velocities at every snapshot (Andersen's thermostat) also decorrelate it from the last.
        atoms.set_momenta(random.normal(size=(start.atoms, 3)) * thermal_momenta)
        dynamics.run(int(random.integers(*_STEPS_BETWEEN)))
        # The charges stay those of the start, so that only the geometry changes.
        frame = replace(start, positions_A=atoms.get_positions(), energy_eV=None, frequencies_per_cm=None)
        if _radius_of_gyration_A(frame) > _FALLEN_APART * _radius_of_gyration_A(start):
            break
        if index >= _EQUILIBRATION:
            frames.append(frame)
    return frames


def snapshots(
    ion: Ion | Ensemble, temperature_K: float, model: EnergyModel | None, run: Run, count: int = 24
) -> Ensemble:
    """Equally weighted MD snapshots of the dominant conformer, about 25 fs apart. The default model is GFN2-xTB."""
    temperature_K = number("temperature", temperature_K, 1, 2000, "K")
    count = whole_number("count", count, 2, 10_000)
    if not isinstance(ion, Ion | Ensemble):
        raise InputError("Vibrations need a structure. Give a file or a SMILES.")
    model = model or XTB
    model.require("for vibrations", "give the frames of your own MD run as a file", forces=True)
    start = most_populated_first(ion, temperature_K)[0]
    random = np.random.default_rng([run.seed, round(temperature_K)])

    def run_dynamics(conformer: Ion) -> list[Ion]:
        """Run the dynamics from the starting conformer, and give the snapshots."""
        with model.attached(conformer) as atoms:
            if conformer.protocol:  # here, since a user's calculator has no name until it is made
                parts = {"search": "molecular dynamics of one conformer", "energy_model": model.name}
                conformer = replace(conformer, protocol=conformer.protocol.with_parts(**parts))
            return _frames(atoms, conformer, temperature_K, count, random, run.progress)

    try:  # through `in_parallel` for its limit on tblite's threads, so that the run repeats exactly
        (frames,) = in_parallel(run_dynamics, [start], 1)
    except CalculationError as error:
        raise InputError(f"The dynamics of {ion.name} stopped. {error} Or try a lower temperature.") from None
    warnings = list(ion.notes)
    if len(conformers_of(ion)) > 1:
        warnings.append("Only the most populated conformer was set vibrating.")
    if len(frames) < count:
        warnings.append(f"The structure came apart at {temperature_K:.0f} K, so only {len(frames)} snapshots are used.")
    frames = frames or [start]
    return replace(Ensemble.build(frames, weights=np.ones(len(frames)), name=ion.name), notes=tuple(warnings))
