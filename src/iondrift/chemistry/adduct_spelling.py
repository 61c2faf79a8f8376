"""Write an adduct so that MS-DIAL or Skyline finds its mass and its charge.

The rules follow each program's parser: AdductIonParser.cs in MS-DIAL, and Adduct.cs in Skyline. docs/identifying.md
names the versions.
"""

from collections.abc import Iterable, Iterator

from iondrift.chemistry.adducts import Adduct, Change, charge_text
from iondrift.chemistry.formulas import Composition, in_hill_order, parse_formula
from iondrift.model.elements import hill_formula

# MS-DIAL counts each element of a formula once, unless it knows the formula by heart. So one that repeats an element is
# here only if MS-DIAL knows it, and CF3COO goes out in Hill order.
_USUAL_FORMULAS = "NH4 NH3 OH HCl HBr HF HCN HCO3 HNO3 HSO4 H2SO4 H2PO4 H3PO4 SO2 SO3"
_KNOWN_TO_MS_DIAL = "HCOO HCOOH CH3COO CH3COOH CF3COOH CH3OH CH3CN C3H7OH"
_USUAL_SPELLING = {in_hill_order(formula): formula for formula in f"{_USUAL_FORMULAS} {_KNOWN_TO_MS_DIAL}".split()}

_MS_DIAL_IN_FORMULAS = {"C", "H", "N", "O", "S", "P", "F", "Cl", "Br", "I"}
_MS_DIAL_ALONE = (
    "Li Be Na Mg Al K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge Se Kr Rb Sr Zr Nb Mo Ru Pd Ag Cd In Sn Sb Cs Ba La"
)

_SKYLINE_CHARGES = {"H": 1, "Li": 1, "Na": 1, "K": 1, "NH4": 1, "F": -1, "Cl": -1, "Br": -1, "HCOO": -1, "CH3COO": -1}
# Formulas that Skyline would take for one atom of an isotope, and another way to write each.
_SKYLINE_ISOTOPES = {"H2": "HH", "H3": "H2H", "C13": "C12C", "C14": "C13C"}

Term = tuple[str, int]  # a formula as it is written, and how many times it is gained


def _terms(changes: Iterable[Change]) -> Iterator[Term]:
    """The gains and losses as plain formulas. A metal stands alone, since MS-DIAL sees none within a formula."""
    for formula, times, *_ in changes:
        atoms: Composition = parse_formula(formula) or {}
        together = {symbol: count for symbol, count in atoms.items() if symbol in _MS_DIAL_IN_FORMULAS}
        yield from ((symbol, times * count) for symbol, count in atoms.items() if symbol not in together)
        if rest := hill_formula(together):
            yield _USUAL_SPELLING.get(rest, rest), times


def _count_text(count: int) -> str:
    return "" if count == 1 else str(count)


def _written(adduct: Adduct, terms: Iterable[Term]) -> str:
    changes = "".join(f"{'+' if times > 0 else '-'}{_count_text(abs(times))}{formula}" for formula, times in terms)
    return f"[{_count_text(adduct.molecules)}M{changes}]{charge_text(adduct.charge)}"


def for_ms_dial(adduct: Adduct) -> str:
    """The adduct as MS-DIAL reads it.

    >>> from iondrift.chemistry.adducts import parse_adduct
    >>> for_ms_dial(parse_adduct("M+FA-")), for_ms_dial(parse_adduct("[M+NaCl+H]+"))
    ('[M+HCOO]-', '[M+Na+Cl+H]+')
    """
    return _written(adduct, _terms(adduct.changes))


def unknown_to_ms_dial(adduct: Adduct) -> list[str]:
    """The adduct's elements that MS-DIAL has no mass for."""
    known = _MS_DIAL_IN_FORMULAS.union(_MS_DIAL_ALONE.split())
    return [symbol for symbol in adduct.atoms if symbol not in known]


def _without_skyline_charge(formula: str) -> str:
    """Another spelling of a formula, in which Skyline sees no charge."""
    if formula not in _SKYLINE_CHARGES:
        return formula
    reordered = in_hill_order(formula) or formula
    return f"{formula}1" if reordered == formula else reordered


def for_skyline(adduct: Adduct) -> str:
    """The adduct as Skyline reads it.

    Skyline adds up the charges of the terms that it knows, and refuses an adduct whose stated charge is another.

    >>> from iondrift.chemistry.adducts import parse_adduct
    >>> [for_skyline(parse_adduct(text)) for text in ("m+na", "[M+Ca-H]+", "[M]2+")]
    ['[M+Na]+', '[M+Ca-H1]+', '[M+2]']
    """
    terms = [(_SKYLINE_ISOTOPES.get(formula, formula), times) for formula, times in _terms(adduct.changes)]
    if not terms and abs(adduct.charge) > 1:  # it would read [M]2+ as singly charged
        return f"[{_count_text(adduct.molecules)}M{adduct.charge:+d}]"
    if sum(_SKYLINE_CHARGES.get(formula, 0) * times for formula, times in terms) != adduct.charge:
        terms = [(_without_skyline_charge(formula), times) for formula, times in terms]
    return _written(adduct, terms)
