"""Convert ASE's `Atoms` to a frame."""

from typing import Any

import numpy as np

from iondrift.core.errors import InputError
from iondrift.io.frame import Frame

_GEOMETRY_CHANGES = {"positions", "cell", "pbc"}  # changes that leave the net charge as it was
_STALE = "The atoms have changed since their calculator ran, so its charges and energy are not used. Run it again."


def frame_of_atoms(atoms: Any) -> Frame:
    if not atoms.numbers.all():
        raise InputError(f"Atom {atoms.numbers.argmin() + 1} is a dummy, X. Remove it, or give it an element.")
    results = getattr(atoms.calc, "results", {})
    has_results = "charges" in results or "energy" in results
    changes = set(atoms.calc.check_state(atoms)) if has_results and hasattr(atoms.calc, "check_state") else set()
    frame = Frame(
        elements=atoms.get_atomic_numbers(),
        positions_A=atoms.get_positions(),
        cell_A=atoms.cell.array * atoms.pbc[:, None],
        charge=atoms.info.get("charge", atoms.info.get("total_charge")),
        isotope_masses_Da=dict(enumerate(atoms.get_masses())) if atoms.has("masses") else {},
    )
    if changes:
        frame.warnings.append(_STALE)
        if changes <= _GEOMETRY_CHANGES and np.any(results.get("charges", 0)):
            frame.partial_charges = results["charges"]
            frame.forget_partial_charges()
        results = {}
    charges = results.get("charges", atoms.get_initial_charges())
    frame.partial_charges = charges if np.any(charges) else None
    frame.charge_source = "given"
    frame.energy_eV = results.get("energy")
    return frame
