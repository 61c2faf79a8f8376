"""Which readings belong to one ion, and what is doubtful about them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from iondrift.core.checks import kelvin_doubt
from iondrift.core.units import Array
from iondrift.measure.formulas import Drifting
from iondrift.measure.readings import Readings

_SAME_MZ = 0.02
_WIDE_SCATTER = 0.05


def _named_by_mz(readings: Readings) -> Readings:
    values, which = np.unique(readings.mass_Da / np.abs(readings.charge), return_inverse=True)
    runs = np.cumsum(np.diff(values, prepend=-1) > _SAME_MZ) - 1
    names = [f"m/z {mz:.2f}" for mz in np.bincount(runs, values) / np.bincount(runs)]
    return replace(readings, name=np.array(names, dtype=object)[runs[which]])


def by_ion(readings: Readings, *, named: bool) -> list[Readings]:
    """Rows of one name, gas and charge. Without names, each m/z is an ion."""
    if not named and np.ptp(np.nan_to_num(readings.mass_Da)):
        readings = _named_by_mz(readings)
    seen: dict[tuple[str, str, float], int] = {}
    keys = zip(readings.name, readings.gas, readings.charge.tolist(), strict=True)
    groups = np.array([seen.setdefault(key, len(seen)) for key in keys])
    ions = map(readings.take, np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1]))
    states = Counter(key[:2] for key in seen)
    return [
        replace(ion, name=ion.name + f" {abs(charge):g}{'+' if charge > 0 else '-'}") if states[name, gas] > 1 else ion
        for ion, (name, gas, charge) in zip(ions, seen, strict=True)
    ]


def cautions(state: Drifting, scatter: Array) -> list[str]:
    """`scatter` is the relative standard deviation of K0 at each field."""
    notes, mass_Da = kelvin_doubt(float(np.min(state.temperature_K))), state.mass_Da
    if np.isnan(mass_Da[0]):
        notes.append("No mass is given, so there is no CCS. Add an m/z column, or `mass_Da=`.")
    elif np.ptp(mass_Da) > max(0.3, 2e-4 * mass_Da[0]):
        notes.append("These rows differ in mass, but share a name and were taken as one ion.")
    # From the densest metal cluster in helium to the most unfolded chain, with room to spare.
    size, area = mass_Da[0] ** (2 / 3), float(np.median(state.one_temperature_A2()[:1000]))
    if area < 0.2 * size or area > 500 * abs(state.charge[0]) + 20 * size:
        notes.append(
            f"A CCS of {area:,.4g} Å² is not plausible for this mass. Check the units, above all the pressure's."
        )
    if scatter.max() > _WIDE_SCATTER:
        notes.append(
            f"Readings at one field scatter by {scatter.max():.0%}. For a spectrum, head the signal `intensity`."
        )
    if np.ptp(state.temperature_K) > 0.03 * state.temperature_K[0]:
        notes.append("These rows span several temperatures, which the alpha series mixes. Give each its own name.")
    return notes
