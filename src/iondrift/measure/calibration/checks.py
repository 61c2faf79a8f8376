"""What makes a set of calibrants useless, or doubtful."""

from pathlib import Path

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.measure.calibration import scales
from iondrift.measure.calibration.ions import IonReadings
from iondrift.measure.calibration.law_fit import WRONG_SLOPE
from iondrift.measure.calibration.scales import Setup, device_of
from iondrift.measure.plausibility import is_implausible_ccs

_POOR_RESIDUAL_PERCENT = 2.0
_LEAST_CORRELATION = 0.5  # of the readings with the sizes. Any true calibration has over 0.9.
_LEAST_SPREAD = 0.1  # of the times, over that of the sizes. A drift tube has about 1, and a travelling wave more.


def _check_trend(setup: Setup, ions: IonReadings, path: Path) -> None:
    """On the readings themselves, since the delay alone would make equal ones differ."""
    size = scales.reference_size(setup, ions)
    least = len(device_of(setup).parameters) + 1
    distinct = min(len(np.unique(ions.reading)), len(np.unique(size.round(9))))
    if distinct < least:
        problem = f"this calibration needs at least {least} different calibrants and readings, not {distinct}."
        raise InputError(f"{path}: {problem} Add some.")
    correlation = np.corrcoef(ions.reading, size)[0, 1]
    is_voltage = not (device_of(setup).reads_time or setup.reads_inverse_k0)
    if not (abs(correlation) if is_voltage else correlation) > _LEAST_CORRELATION:
        raise InputError(f"{path}: {WRONG_SLOPE}")
    if not is_voltage and np.ptp(ions.reading) / ions.reading.max() < _LEAST_SPREAD * np.ptp(size) / size.max():
        raise InputError(f"{path}: the readings hardly differ, though the calibrants do. Check the column of readings.")


def _implausible_references(setup: Setup, ions: IonReadings) -> list[str]:
    ion_share = ions.mass_Da / (ions.mass_Da + setup.gas_mass_Da)
    ccs_A2 = scales.reference_size(setup, ions) * np.abs(ions.charge) / np.sqrt(ion_share)
    implausible = is_implausible_ccs(ccs_A2, ions.mass_Da)
    if not implausible.any():
        return []
    row = implausible.argmax()
    problem = f"The calibrant {ions.name[row]} has a CCS of {ccs_A2[row]:.4g} Å², which is not plausible for its mass."
    if np.isnan(ions.k0[row]) and not is_implausible_ccs(100 * ccs_A2[row], ions.mass_Da[row]):
        return [f"{problem} No ion is so small. If the values are in nm², head the column 'CCS (nm²)'."]
    return [f"{problem} Check its reference value and m/z."]


def check_calibrants(setup: Setup, ions: IonReadings, path: Path) -> None:
    def refuse(bad: Array, problem: str) -> None:
        if bad.any():
            raise InputError(f"{path}, line {ions.line[bad.argmax()]}: {problem}")

    refuse(np.isnan(scales.reference_size(setup, ions)), "a calibrant with a CCS needs its m/z. Add it.")
    if device_of(setup).reads_time:
        refuse(scales.x_of(setup, ions) <= 0, "the arrival time, less any delay, must be above zero. Correct it.")
    if setup.field_Td:
        refuse(np.isnan(ions.alphas[:, 0]), "with `field_Td=`, each calibrant needs alpha2. Add that column.")
    too_high = scales.field_factor(setup, ions) < 0.1
    refuse(too_high, "this calibrant's alpha series does not reach so high a field. Lower `field_Td=`.")
    size = scales.reference_size(setup, ions)
    refuse((size < 1e-6) | (size > 1e9), "no ion has this reference value and mass. Correct them.")
    _check_trend(setup, ions, path)


def doubts(setup: Setup, ions: IonReadings, deviations_percent: Array) -> list[str]:
    warnings = _implausible_references(setup, ions)
    x = scales.x_of(setup, ions)
    size = scales.reference_size(setup, ions)
    order = np.argsort(x)
    same_reading = np.diff(x[order]) == 0
    other_size = np.abs(np.diff(np.log(size[order]))) > 1e-6
    if (same_reading & other_size).any():
        warnings.append("Different calibrants have the same reading. Check the table for a copied cell.")
    if (np.abs(scales.size_of_ccs(setup, ions) / size - 1) > 0.02).any():
        warnings.append("The calibrants' CCS and K0 disagree by over 2% at this temperature, and K0 is used.")
    off_percent = np.nan_to_num(np.abs(deviations_percent))
    worst = off_percent.argmax()
    if off_percent[worst] > _POOR_RESIDUAL_PERCENT:
        warnings.append(f"The calibrant {ions.name[worst]} is {off_percent[worst]:.1f}% off the calibration. Check it.")
    elif (is_lost := np.isnan(deviations_percent)).any():
        warnings.append(f"The calibrant {ions.name[is_lost.argmax()]} is far off the calibration. Check it.")
    return warnings
