"""Conformers' energies, from the comment lines of XYZ files and the properties of SDF records."""

import math
import re
from collections.abc import Mapping

import numpy as np

from iondrift.core.units import HARTREE_EV, KCAL_PER_MOL_EV
from iondrift.io.frame import Frame
from iondrift.io.text import quoted, to_float

_KJ_PER_MOL_EV = KCAL_PER_MOL_EV / 4.184
_UNITS_EV = {
    **dict.fromkeys(("hartree", "hartrees", "eh", "ha", "au", "a.u."), HARTREE_EV),
    "ev": 1.0,
    "mev": 1e-3,
    "kcal": KCAL_PER_MOL_EV,
    "kj": _KJ_PER_MOL_EV,
}
_PER_MOLE = r"[/_ ·]?(?:per_)?mole?(?:\^?-1|⁻¹)?"
_UNIT = rf"(?<![a-z])({'|'.join(map(re.escape, _UNITS_EV))})(?:{_PER_MOLE})?(?![a-z])"
_NUMBER = r"[+-]?\d*[.,]?\d+(?:[eEdD][+-]?\d+)?"
_NEGATIVE = r"-\d*[.,]\d+(?:[eEdD][+-]?\d+)?"
_POPULATION = r"\d*\.\d+(?:[ed][+-]?\d+)?"
_METHOD = (
    r"(?:r|u|ro)?(?:hf|scf|dft|mp[234]|ccsd|b3lyp|pbe\w*|tpss\w*|m06\w*|w?b97\w*|r2scan\w*|pm[367]|am1|xtb|gfn\w*)"
)
_SYMBOL = rf"[dΔ]?[EG](?:_?(?:rel|tot|pot)|\({_METHOD}[\w/+*-]*\))?"
_LABEL = rf"(?:^|[\s,;])(?:(?:rel|total|free)_)?(?:energy|SCF Done|CONF\d+(?=\s)|{_SYMBOL})"


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.ASCII)


_WITH_UNIT = (
    _pattern(rf"(?:^|{_LABEL}\s*[=:]?)\s*(?P<value>{_NUMBER})\s*[(\[]?(?P<unit>{_UNIT})"),
    _pattern(rf"{_LABEL}\s*[(\[/_]\s*(?P<unit>{_UNIT})[)\]]?\s*[=:]?\s*(?P<value>{_NUMBER})"),
    _pattern(rf"^(?=.*\benergy_units?=\"?(?P<unit>{_UNIT})).*?(?<!\w)energy=\"?(?P<value>{_NUMBER})"),
)
_IN_EV = _pattern(rf"(?:^|\s)energy\s*=\s*\"?({_NUMBER})")  # extended XYZ
_IN_HARTREE = (
    _pattern(rf"^\s*({_NEGATIVE})(?:\s+{_POPULATION})?(?:\s+\d+)?(?:\s*$|\s+converged|\s*!)"),  # CREST, GOAT
    _pattern(rf"(?:^\s*energy:(?=.*(?:gnorm|xtb))|ORCA-job.*\sE)\s+({_NEGATIVE})"),
    _pattern(rf"G\(CENSO\)\s*=\s*({_NUMBER})"),
)
_WITHOUT_UNIT = _pattern(rf"{_LABEL}\s*[=:]?\s*{_NUMBER}")
_MAX_RELATIVE_HARTREE = 0.05  # 31 kcal/mol: a wider window of conformers is in some other unit
_ADD_A_UNIT = "Write each with its unit, like 1.2 kcal/mol."

# A property is a conformer's energy only if its name has no other word: not HOMO, solvation or collision.
_FREE = {"g", "dg", "grel", "gtot", "gibbs", "free"}
_ENERGY = _FREE | {"e", "de", "erel", "etot", "energy"}
_QUALIFIER = re.compile(
    rf"{_METHOD}|rel|relative|delta|tot|total|abs|absolute|potential|electronic|final|single|point|sp|min|minimi[sz]ed|in|"
    r"conf|conformer|qm|mm|ff|def2|[stq]z?vp+|d[34](?:bj)?|censo|crest|mmff\w*|uff|opls\w*|s|pubchem|r|mmod|\d+"
)
_CUSTOMARY_EV = {"mmod": _KJ_PER_MOL_EV, "mmff": KCAL_PER_MOL_EV}  # MacroModel; PubChem and RDKit


def _unit_eV(text: str) -> float | None:
    found = _pattern(_UNIT).search(text)
    return _UNITS_EV[found[1].lower()] if found else None


def _finite(energy_eV: float) -> float | None:
    return energy_eV if math.isfinite(energy_eV) else None


def read_comment_energy(comment: str, frame: Frame) -> None:
    """Set the frame's energy from a comment line, if its unit is stated or follows from the program's format."""
    for pattern in _WITH_UNIT:
        if found := pattern.search(comment):
            frame.energy_eV = _finite(to_float(found["value"]) * (_unit_eV(found["unit"]) or math.nan))
            return
    if found := _IN_EV.search(comment):
        frame.energy_eV = _finite(to_float(found[1]))
        if not _pattern("(Properties|Lattice|pbc)=").search(comment):
            frame.weighting_warning = f"The energies have no unit, and are taken as eV. If they are not: {_ADD_A_UNIT}"
        return
    for pattern in _IN_HARTREE:
        if found := pattern.search(comment):
            frame.energy_eV = _finite(to_float(found[1]) * HARTREE_EV)
            return
    if _WITHOUT_UNIT.search(comment):
        frame.weighting_warning = f"The energies on the comment lines have no unit, so they are not used. {_ADD_A_UNIT}"


def read_bare_energies(comments: list[str], frames: list[Frame]) -> None:
    """Decide from all frames whether bare numbers are energies in hartree, not times, frame numbers or kcal/mol."""
    values = np.array([to_float(comment.strip()) for comment in comments])
    if len(values) < 2 or not np.isfinite(values).all() or not (values % 1).any():
        return
    if values.max() < 0:  # total energies, which have been read already
        if np.ptp(values) > _MAX_RELATIVE_HARTREE:
            frames[0].weighting_warning = (
                "The bare numbers on the comment lines are taken as hartree, though they then span over "
                f"30 kcal/mol. If they are not: {_ADD_A_UNIT}"
            )
        return
    evenly_spaced = len(values) > 2 and np.allclose(np.diff(values), values[1] - values[0])
    in_hartree = np.abs(values).max() < _MAX_RELATIVE_HARTREE and not evenly_spaced
    for frame, value in zip(frames, values.tolist(), strict=True):
        frame.energy_eV = value * HARTREE_EV if in_hartree else None
        frame.weighting_warning = (
            "The bare numbers on the comment lines are taken as relative energies in hartree."
            if in_hartree
            else f"The bare numbers on the comment lines do not look like energies in hartree. {_ADD_A_UNIT}"
        )


def _words(name: str) -> set[str]:
    """The lower-case words of a property's name, without any unit."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", _pattern(_UNIT).sub(" ", name))
    return set(re.findall(r"[a-z0-9]+", spaced.lower()))


def _property_eV(name: str, value: str) -> float | None:
    """A property's value in eV. None unless it is a conformer's energy in a known unit."""
    if not all(_QUALIFIER.fullmatch(word) for word in _words(name) - _ENERGY):
        return None
    customary_eV = next((unit for word, unit in _CUSTOMARY_EV.items() if word in name.lower()), math.nan)
    unit_eV = _unit_eV(value) or _unit_eV(name) or customary_eV
    return _finite(to_float(_pattern(_UNIT).sub("", value).strip()) * unit_eV)


def read_property_energy(properties: Mapping[str, str], frame: Frame) -> None:
    """Set the frame's energy from the first property that is an energy in a known unit. A free energy is preferred."""
    names = [name for name in properties if _words(name) & _ENERGY]
    for name in sorted(names, key=lambda name: not _words(name) & _FREE):
        if (energy_eV := _property_eV(name, properties[name])) is not None:
            frame.energy_eV = energy_eV
            frame.weighting_warning = f"The conformers' energies are from the property {quoted(name)}."
            return
    if names and frame.energy_eV is None:
        frame.weighting_warning = (
            f"The property {quoted(names[0])} is not known to be a conformer's energy in a known unit, so it is "
            "not used. If it is one, name it like 'energy (kcal/mol)'."
        )
