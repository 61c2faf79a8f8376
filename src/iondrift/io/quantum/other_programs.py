"""Outputs of other quantum programs, through cclib.

cclib lists geometries and energies separately, and keeps one set of charges. So an energy is used only if there is one
for each geometry, and charges only if there is a single geometry.
"""

import contextlib
import io
import logging
import warnings
from typing import Any

import numpy as np

from iondrift.io.frame import Frame
from iondrift.io.quantum.centres import Centres
from iondrift.io.quantum.charges import match_net_charge
from iondrift.io.quantum.jobs import MULLIKEN, NO_ENERGY, NOT_CONVERGED, scan_warning
from iondrift.io.text import Text

_NEITHER = "this is neither a Gaussian nor an ORCA output"
_MAX_CORRELATION = 0.2  # as a fraction of the SCF energy
_SOURCES = {"esp": "ESP", "chelpg": "CHELPG", "resp": "RESP", "mulliken": "Mulliken"}


def _parse_with_cclib(text: Text) -> Any:
    """Parse an output with cclib, and check that it has a geometry."""
    try:
        from cclib.io.ccio import ccopen, guess_filetype
    except ImportError:
        raise text.error(
            None, f"{_NEITHER}. For other programs, install cclib or export the geometry as XYZ."
        ) from None
    content = "\n".join(text.lines) + "\n\n"
    data = None
    # cclib's parsers may raise any exception on an unexpected line.
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        if guess_filetype(text.lines):  # ccopen would log its failure to guess
            data = ccopen(io.StringIO(content), loglevel=logging.CRITICAL).parse()
    geometries = getattr(data, "atomcoords", [])
    atoms = len(getattr(data, "atomnos", []))
    if not len(geometries) or np.shape(geometries[-1]) != (atoms, 3):
        raise text.error(None, f"{_NEITHER}, and cclib finds no geometry in it. Export the geometry as XYZ.")
    return data


def _energy_eV(data: Any) -> float | None:
    """The last geometry's energy at the highest level of theory. None if it cannot be matched to that geometry."""
    steps = len(data.atomcoords)
    if len(getattr(data, "scfenergies", [])) != steps:
        return None
    scf_eV = float(data.scfenergies[-1])
    correlated = next((getattr(data, level) for level in ("ccenergies", "mpenergies") if hasattr(data, level)), None)
    if correlated is None:
        return scf_eV
    if len(correlated) != steps or not np.size(correlated[-1]):
        return None
    energy_eV = float(np.ravel(correlated[-1])[-1])
    # cclib converts some programs' correlated energies to eV twice.
    return energy_eV if abs(energy_eV - scf_eV) < _MAX_CORRELATION * abs(scf_eV) else None


def _assign_charges(frame: Frame, data: Any) -> None:
    """Set the frame's partial charges, if the output has a single geometry and a set that fits its net charge."""
    if len(data.atomcoords) > 1 or len(getattr(data, "scfenergies", [])) > 1:
        return
    for key, source in _SOURCES.items():
        charges = list(getattr(data, "atomcharges", {}).get(key, []))
        if len(charges) == len(frame.elements) and match_net_charge(charges, frame.charge):
            frame.partial_charges = charges
            frame.charge_source = source
            if source == "Mulliken":
                frame.warnings.append(MULLIKEN)
            return


def read_other_output(text: Text) -> list[Frame]:
    data = _parse_with_cclib(text)
    centres = Centres()
    for element, position_A in zip(data.atomnos, data.atomcoords[-1], strict=True):
        centres.add(text, 0, "atom" if element > 0 else "ghost", str(element), list(position_A))
    frame = centres.checked(text, 0).frame
    program = data.metadata.get("package", "program")
    frame.warnings.append(
        f"This {program} output was read by cclib, which does not tell jobs, fragments, "
        "ghost atoms or isotopes apart. Check the formula and the charge."
    )
    frame.charge = round(data.charge) if hasattr(data, "charge") else None
    frame.energy_eV = _energy_eV(data)
    _assign_charges(frame, data)
    if frame.energy_eV is None:
        frame.warnings.append(NO_ENERGY)
    if hasattr(data, "scancoords"):
        frame.warnings.append(scan_warning("a scan"))
    if not np.any(getattr(data, "optdone", True)):
        frame.warnings.append(NOT_CONVERGED)
    if not data.metadata.get("success"):
        frame.warnings.append("The job may not have finished normally. Its last geometry is used.")
    return [frame]
