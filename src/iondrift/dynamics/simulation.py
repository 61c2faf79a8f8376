"""Simulate a rigid ion that drifts and turns in a field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.core.checks import number, numbers
from iondrift.core.errors import InputError, emit, unique
from iondrift.core.records import column
from iondrift.core.sampled import rows_from_replicates, standard_error
from iondrift.core.units import (
    ATMOSPHERE_PA,
    BOLTZMANN_EV_PER_K,
    DRIFT_M_PER_S,
    LOSCHMIDT_PER_M3,
    Array,
    mason_schamp,
    number_density_per_m3,
)
from iondrift.dynamics import drift_kernel as kernels
from iondrift.dynamics.swarm import IONS, SHOTS_PER_RELAXATION, SPEED_M_PER_S, TIME_S, Drive, TurningSwarm
from iondrift.io.tables.waveforms import load_waveform
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion
from iondrift.scattering.rotor.method import RotorTrajectories
from iondrift.transport.curves.curve import with_errors
from iondrift.transport.curves.prediction import MAX_FIELD_TD, Predictor
from iondrift.transport.results import Tabular, describe
from iondrift.transport.study import Options, Study, default_temperature_K
from iondrift.transport.theories.theory import Theory

DEBYE_E_A = 0.2081943
_LAG = 6 * SHOTS_PER_RELAXATION  # snapshots over which the velocity's memory is summed
_MOST_PHASE_LAG = 0.1  # in radians, which lowers K0 by 1%
_FIRST_SHOTS, _TRACE_POINTS = 5 * _LAG, 300
_UNITS = {"k0": "cm2_per_Vs", "apparent_ccs": "A2", "drift_velocity": "m_per_s", "mean_cos": "", "mean_p2": ""}
_UNITS |= {f"{way}_temperature": "K" for way in ("effective", "longitudinal", "transverse", "rotational")}
_UNITS |= {f"{way}_diffusion": "cm2_per_s" for way in ("longitudinal", "transverse")}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Tabular):
    """A value for each field. Errors come from independent ions, so they allow for correlation in time.

    θ is the angle between the dipole and the field. With a waveform, K0 is the best single mobility for
    the cycle, and the drift velocity is the net drift.
    """

    pressure_Pa: float
    dipole_D: float
    trace: tuple[dict[str, float], ...] = ()  # one ion against time, at the last field

    field_Td: Array = column()
    alignment_energy_kT: Array = column()  # pE/kT
    k0_cm2_per_Vs: Array = column()
    k0_error_cm2_per_Vs: Array = column()
    apparent_ccs_A2: Array = column()  # by Mason-Schamp at the gas temperature
    apparent_ccs_error_A2: Array = column()
    drift_velocity_m_per_s: Array = column()
    drift_velocity_error_m_per_s: Array = column()
    effective_temperature_K: Array = column()
    effective_temperature_error_K: Array = column()
    longitudinal_temperature_K: Array = column()
    longitudinal_temperature_error_K: Array = column()
    transverse_temperature_K: Array = column()
    transverse_temperature_error_K: Array = column()
    rotational_temperature_K: Array = column()
    rotational_temperature_error_K: Array = column()
    longitudinal_diffusion_cm2_per_s: Array = column()
    longitudinal_diffusion_error_cm2_per_s: Array = column()
    transverse_diffusion_cm2_per_s: Array = column()
    transverse_diffusion_error_cm2_per_s: Array = column()
    mean_cos: Array = column()
    mean_cos_error: Array = column()
    mean_p2: Array = column()
    mean_p2_error: Array = column()

    def __repr__(self) -> str:
        k0 = (
            f"K0 = {self.k0_cm2_per_Vs[-1]:.4f} ± {self.k0_error_cm2_per_Vs[-1]:.4f} cm²/Vs at {self.field_Td[-1]:g} Td"
        )
        return f"Simulation({self.name!r} in {self.gas}: {k0})"


def _cosines(swarm: TurningSwarm, shots: Array) -> Array:
    dipole = float(np.linalg.norm(swarm.rotor.partners.dipole))
    return np.sign(swarm.rotor.ion.charge) * shots[..., kernels.ALONG] / dipole if dipole else np.nan * shots[..., 0]


def _reduced(swarm: TurningSwarm, drive: Drive, shots: Array) -> dict[str, Array]:
    """Rows of every quantity, from (ion, snapshot, column)."""

    def mean(values: Array) -> Array:
        return rows_from_replicates(values.mean(axis=1))

    rotor, strength, cos = swarm.rotor, shots[..., kernels.STRENGTH], _cosines(swarm, shots)
    velocity, travel, mass = shots[..., : kernels.TRAVEL], shots[..., kernels.TRAVEL : kernels.BODY], rotor.ion.mass_Da
    speed = mean(velocity[..., 2] * strength) / mean(strength**2)  # at the peak field
    random = velocity - speed[0] * strength[..., None] * [0, 0, 1]
    # The velocity's correlation with the recent displacement is the integral of its own autocorrelation.
    moved = travel[:, _LAG:] - travel[:, :-_LAG]
    diffusion = (
        mean(random[:, _LAG:] * (moved - moved.mean(axis=(0, 1))))
        * 1e-16
        / TIME_S
        * drive.density_per_m3
        / LOSCHMIDT_PER_M3
    )
    kelvins, steady = mean(random**2) * mass / BOLTZMANN_EV_PER_K, len(drive.waveform) == 1
    gas_K, ion_K = rotor.recipe.temperature_K, mean((velocity**2).sum(axis=2)) * mass / (3 * BOLTZMANN_EV_PER_K)
    if drive.field_Td:
        k0 = speed * SPEED_M_PER_S / (DRIFT_M_PER_S * drive.field_Td)
    else:
        k0 = diffusion.mean(axis=1) * abs(rotor.ion.charge) / rotor.kT  # Einstein
    return {
        "k0": k0,
        "apparent_ccs": mason_schamp(
            k0, charge=rotor.ion.charge, reduced_Da=rotor.partners.reduced_mass, temperature_K=gas_K
        ),
        "drift_velocity": SPEED_M_PER_S * (speed if steady else mean(random[..., 2])),
        "effective_temperature": gas_K + swarm.recoil * (ion_K - gas_K),
        "longitudinal_temperature": kelvins[:, 2],
        "transverse_temperature": kelvins[:, :2].mean(axis=1),
        "rotational_temperature": mean(shots[..., kernels.ROTATIONAL])
        * 2
        / (len(rotor.moments) or np.nan)
        / BOLTZMANN_EV_PER_K,
        "longitudinal_diffusion": diffusion[:, 2] * (1 if steady else np.nan),
        "transverse_diffusion": diffusion[:, :2].mean(axis=1),
        "mean_cos": mean(cos),
        "mean_p2": mean(1.5 * cos**2 - 0.5),
    }


def _converged(
    swarm: TurningSwarm, drive: Drive, target: float, most: float, workers: Workers
) -> tuple[Array, list[str]]:
    swarm.settle(workers.part(0, 0))
    shots = swarm.run(_FIRST_SHOTS, workers.part(0, 0))
    while True:
        k0 = _reduced(swarm, drive, shots)["k0"]
        excess, room = float(standard_error(k0) / abs(k0[0])) / target, most / swarm.count(kernels.COLLISIONS)
        if excess <= 1 or room < 1.05:
            break
        goal = min(1.05 * excess**2, room)
        growth = max(min(goal, 3), 1.1)  # in stretches, so that progress shows
        more = swarm.run(math.ceil((growth - 1) * shots.shape[1]), workers.part(1 / goal, min(growth / goal, 1)))
        shots = np.concatenate([shots, more], axis=1)
    notes, collisions = [], swarm.count(kernels.COLLISIONS)
    if excess > 1:
        notes.append(
            f"At {drive.field_Td:g} Td the run stopped at `max_collisions=`, with an error of {excess * target:.1%}."
        )
    if (stuck := swarm.count(kernels.STUCK) / collisions) > 0.002:
        notes.append(f"{stuck:.1%} of the collisions never ended, and were counted as random scattering.")
    if len(drive.waveform) > 1 and 2 * math.pi * swarm.momentum_time > _MOST_PHASE_LAG * swarm.settings.period:
        notes.append(
            "The ion lags behind this waveform, so K0 comes out too low, and the lag counts as heat in T_L. "
            "Raise the pressure, or lower the frequency."
        )
    if swarm.count(kernels.OVERFLOWS) > 1e-4 * collisions:
        notes.append(
            f"At {drive.field_Td:g} Td some ions ran faster than the simulation allows for. Use a lower field."
        )
    return shots, notes


def _trace(swarm: TurningSwarm, shots: Array) -> tuple[dict[str, float], ...]:
    one = shots[:1, :_TRACE_POINTS]
    times = 1e9 * TIME_S * swarm.interval * np.arange(one.shape[1])
    series = (times, SPEED_M_PER_S * one[0, :, 2], np.degrees(np.arccos(np.clip(_cosines(swarm, one)[0], -1, 1))))
    return tuple(
        dict(zip(("time_ns", "velocity_m_per_s", "angle_deg"), row, strict=True)) for row in zip(*series, strict=True)
    )


def _with_dipole(rotor: RotorTrajectories, dipole_D: float | Sequence[float] | None) -> float:
    """Impose a dipole: a vector in the structure's axes, or a size along the axis of greatest inertia."""
    vector = np.array(rotor.partners.dipole)
    if dipole_D is not None:
        given = numbers("dipole", dipole_D, -1e5, 1e5, "D") * DEBYE_E_A
        if len(given) not in (1, 3) or len(rotor.moments) < 2:
            raise InputError("An imposed dipole is one number or x,y,z, and needs an ion of two or more atoms.")
        vector = (
            given
            if len(given) == 3
            else given * np.linalg.eigh(rotor.root_inertia)[1][:, -1 if len(rotor.moments) == 3 else 0]
        )
    rotor.partners = rotor.partners._replace(dipole=tuple(vector.tolist()))
    return float(np.linalg.norm(vector)) / DEBYE_E_A


def rigid_ion(ion: Any, temperature_K: float) -> Ion:
    """An ensemble's heaviest conformer, with a note to say so."""
    if isinstance(ion, Ensemble):
        chosen = ion.conformers[int(ion.weights(temperature_K).argmax())]
        note = (f"Only the most populated of the {len(ion.conformers)} conformers is used.",) * (
            len(ion.conformers) > 1
        )
        return replace(chosen, name=ion.name, notes=(*ion.notes, *chosen.notes, *note))
    if not isinstance(ion, Ion):
        raise InputError("A turning ion needs atoms. Give a structure file or a SMILES.")
    return ion


def turning_study(ion: Ion, temperature_K: float, options: Any) -> Study:
    if options.get("method") not in (None, "dtm"):
        raise InputError("A turning ion takes the method dtm only. Leave the method out.")
    study = Study.start(ion, temperature_K, options | {"method": "dtm"})
    if study.only_table is None:
        raise InputError("A turning ion takes a pure gas, not a mixture.")
    return study


def simulate(
    ion: Ion | Ensemble,
    *,
    field_Td: float | Sequence[float] | Array,
    temperature_K: float | None = None,
    pressure_Pa: float = ATMOSPHERE_PA,
    dipole_D: float | Sequence[float] | None = None,
    waveform: str | Path | None = None,
    frequency_MHz: float = 3.0,
    vibrational_accommodation: float = 0.0,
    max_collisions: float = 2e7,
    **options: Unpack[Options],
) -> Simulation:
    """Follow 128 rigid ions, with their real inertia and dipole, until K0 is precise. See docs/dynamics.md.

    With a `waveform`, `field_Td` is its peak. An imposed `dipole_D` acts in the applied field only.
    """
    temperature = default_temperature_K(ion) if temperature_K is None else temperature_K
    fields, rigid = numbers("field", field_Td, 0, MAX_FIELD_TD, "Td"), rigid_ion(ion, temperature)
    study = turning_study(rigid, temperature, {"precision_percent": 1.0} | options)
    rotor = cast(RotorTrajectories, study.all_tables[0].scatterer)
    dipole, shape = _with_dipole(rotor, dipole_D), None if waveform is None else load_waveform(waveform)
    drive = Drive(
        0.0,
        number_density_per_m3(number("pressure", pressure_Pa, 1, 1e7, "Pa"), temperature),
        np.ones(1)
        if shape is None
        else shape.values[np.searchsorted(np.cumsum(shape.durations), (np.arange(600) + 0.5) / 600)],
        1e-6 / number("frequency", frequency_MHz, 1e-6, 1e4, "MHz"),
        number("accommodation", vibrational_accommodation, 0, 1),
    )
    rough = Predictor(
        Study.start(rigid, temperature, options | {"method": "tm"}), Theory("two-temperature", 1), temperature
    )
    rough.temperatures(np.append(0, fields))
    values, each, collisions = describe(study, temperature), [], 0
    for index, (field, guess) in enumerate(zip(fields.tolist(), rough.mean(rough.theory, fields)[0, 0], strict=True)):
        swarm = TurningSwarm(
            rotor, drive := drive._replace(field_Td=field), guess, (study.all_tables[0].stream[0], round(1e6 * field))
        )
        part = study.workers.part(index / len(fields), (index + 1) / len(fields))
        shots, notes = _converged(
            swarm, drive, study.precision_percent / 100, number("limit of collisions", max_collisions, 1), part
        )
        each.append(_reduced(swarm, drive, shots))
        values["warnings"], collisions = (
            unique([*values["warnings"], *notes]),
            collisions + swarm.count(kernels.COLLISIONS),
        )
    for stem, unit in _UNITS.items():
        values |= with_errors(stem, unit, np.column_stack([one[stem] for one in each]))
    values["settings"] |= {"pressure_Pa": pressure_Pa, "ions": IONS, "vibrational_accommodation": drive.accommodation}
    values["settings"] |= {"waveform": waveform and str(waveform), "frequency_MHz": waveform and frequency_MHz}
    values |= {"table": None, "trajectories": collisions}
    emit(values["warnings"])
    return Simulation(
        **values,
        field_Td=fields,
        alignment_energy_kT=dipole * DEBYE_E_A * 1e-31 * fields * drive.density_per_m3 / rotor.kT,
        pressure_Pa=float(pressure_Pa),
        dipole_D=dipole,
        trace=_trace(swarm, shots),
    )
