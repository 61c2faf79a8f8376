"""An ion as plain JSON values, for the files that iondrift writes."""

import dataclasses
from typing import Any

import numpy as np

from iondrift.core.checks import number, whole_number
from iondrift.model.ion import MAX_CHARGE, Conditions, Ion


def ion_to_record(ion: Ion) -> dict[str, Any]:
    record = {name: value for name, value in vars(ion).items() if value is not None}
    record["conditions"] = dataclasses.asdict(ion.conditions)
    return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in record.items()}


def ion_from_record(record: dict[str, Any]) -> Ion:
    """Raises KeyError, TypeError or ValueError for a damaged record."""
    ion = Ion.build(
        record["elements"],
        record["positions_A"],
        masses_Da=record["masses_Da"],
        partial_charges=record["partial_charges"],
        name=str(record["name"]),
    )
    arrays: dict[str, Any] = {"partial_charges": np.array(record["partial_charges"], dtype=float)}
    for name, shape in {
        "mmff94": (ion.atoms, 4),
        "radii_A": (ion.atoms,),
        "sites_eV": (ion.atoms,),
        "frequencies_per_cm": (-1,),
    }.items():
        if name in record:
            arrays[name] = np.array(record[name], dtype=float).reshape(shape)
            if not np.isfinite(arrays[name]).all():
                raise ValueError(f"{name} is not finite")
    return dataclasses.replace(
        ion,
        charge=whole_number("charge", record["charge"], -MAX_CHARGE, MAX_CHARGE),
        charge_source=str(record["charge_source"]),
        charge_assumed=bool(record["charge_assumed"]),
        energy_eV=number("energy", record["energy_eV"]) if "energy_eV" in record else None,
        symmetry_number=whole_number("symmetry number", record["symmetry_number"], 1),
        conditions=Conditions(**record["conditions"]),
        notes=tuple(map(str, record["notes"])),
        **arrays,
    )
