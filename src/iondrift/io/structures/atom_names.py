"""Elements from the atom names of PDB and PQR files, where no column gives them."""

import functools
import re

import gemmi

from iondrift.model.elements import atomic_number

UNKNOWN = "UNK"  # an unidentified amino acid in the PDB, but any ligand to LigParGen and many others

# CHARMM's names for ions, which do not start with their symbols.
_IONS = {"SOD": "NA", "POT": "K", "CLA": "CL", "CAL": "CA", "CES": "CS", "LIT": "LI", "RUB": "RB", "BAR": "BA"}

# Within a ligand these mean the two-letter element. CA, NA, CD, CO, HG and the like do not:
# they also name a carbon, nitrogen or hydrogen by its position in the residue.
_UNAMBIGUOUS = ("CL", "BR", "FE", "ZN", "MG", "MN", "CU", "SE", "SI", "LI", "AL", "AS", "AG", "AU", "PT", "MO", "RU")

# Amber, CHARMM and GROMACS names for protonation states, caps, nucleotides and water.
_VARIANTS = re.compile(r"HI[DEP]|HS[DEP]|CY[XM]|ASH|GLH|LYN|ACE|NME|[RD]?[ACGTU][35N]?|SOL|TIP3?")


@functools.cache
def is_standard(residue: str) -> bool:
    """Whether a residue is an amino acid, a nucleotide or water."""
    if residue == UNKNOWN:
        return False
    names = [residue]
    if len(residue) == 4 and residue[0] in "NC":  # Amber's name for a terminal residue
        names.append(residue[1:])
    for name in names:
        known = gemmi.find_tabulated_residue(name)
        if _VARIANTS.fullmatch(name) or (known and (known.is_standard() or known.is_water())):
            return True
    return False


@functools.lru_cache(maxsize=65536)
def element_symbol(name: str, residue: str, alone: bool) -> str | None:
    """Infer an atom's element from its name, its residue and whether it is `alone` there. None if that fails."""
    found = re.match(r"\d*([A-Za-z]+)", name)
    if found is None:
        return None
    letters = found[1].upper()
    standard = is_standard(residue.upper()) or (residue.upper(), name) == (UNKNOWN, "CA")
    if alone and not standard:
        letters = _IONS.get(letters, letters)
    is_title_case = found[1][:2].istitle() and name[:2] != name[:2].upper()
    two_letters = not standard and (alone or is_title_case or letters[:2] in _UNAMBIGUOUS)
    substituent = letters in ("SE", "BR") or (is_title_case and letters == "CL")  # even in a standard residue
    if (two_letters or substituent) and atomic_number(letters[:2]):
        return letters[:2]
    if letters[0] in ("HDCNOSP" if standard else "HDBCNOFPSKIVWU"):
        return letters[0]
    return letters[:2] if not standard and atomic_number(letters[:2]) else None


def guess_warning(guesses: dict[str, str]) -> list[str]:
    """A warning that lists guessed elements. `guesses` maps "residue atom" to the symbol."""
    if not guesses:
        return []
    shown = [f"{atom} as {symbol.title()}" for atom, symbol in guesses.items()]
    shown.sort(key=lambda guess: len(guess.rpartition(" ")[2]), reverse=True)  # two-letter guesses first
    more = f" and {len(shown) - 6} more" if len(shown) > 6 else ""
    return [f"Outside the standard residues, atom names were read as: {', '.join(shown[:6])}{more}."]
