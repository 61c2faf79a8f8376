"""A rigid ion: its atoms, where they are, and their charges."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from iondrift.core.checks import whole_number
from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.model.elements import AVERAGE_MASS_DA, SYMBOLS, atomic_number, formula, isotope_mass_Da
from iondrift.model.geometry import check_distinct
from iondrift.model.sites import place_charge

MAX_ATOMS = 20_000_000
MAX_CHARGE = 100_000
MAX_COORDINATE_A = 1e5


@dataclass(frozen=True)
class Conditions:
    """Run settings that came with the structure. Any setting that the user gives overrides them."""

    gas: str | None = None
    temperature_K: float | None = None
    forcefield: str | None = None
    empirical_correction: bool = False  # MobCal-MPI's switch, which is reported but never obeyed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ion:
    """One rigid structure. Make one with `iondrift.read` or `Ion.build`."""

    name: str
    elements: Array  # atomic numbers
    positions_A: Array
    masses_Da: Array
    charge: int
    partial_charges: Array
    charge_source: str
    charge_assumed: bool = False
    mmff94: Array | None = None  # α, N, A and G for each atom
    radii_A: Array | None = None  # of beads, or from a PQR file
    sites_eV: Array | None = None  # how readily each atom of a biopolymer takes a charge; see model.sites
    energy_eV: float | None = None
    frequencies_per_cm: Array | None = None  # an imaginary one is negative
    symmetry_number: int = 1
    conditions: Conditions = field(default_factory=Conditions)
    notes: tuple[str, ...] = ()

    @classmethod
    def build(
        cls,
        elements: Sequence[str] | Sequence[int] | Array,
        positions_A: Any,
        *,
        charge: int | None = None,
        partial_charges: Any = None,
        masses_Da: Any = None,
        name: str | None = None,
    ) -> "Ion":
        """A checked ion, from element symbols or atomic numbers, and coordinates in Å.

        Without `partial_charges` the charge is spread evenly, and without either it is taken as +1.
        Masses default to the elements' average masses.

        >>> Ion.build(["O", "O"], [[0, 0, 0], [0, 0, 1.116]], charge=1)
        Ion('O2', O2, charge +1, 32.00 Da)
        """
        numbers = _atomic_numbers(elements)
        positions = _checked("coordinates", positions_A, (len(numbers), 3), MAX_COORDINATE_A)
        check_distinct(positions)
        masses = AVERAGE_MASS_DA[numbers]
        if masses_Da is not None:
            masses = _checked("masses", masses_Da, numbers.shape, 1e15)
            if masses.min() <= 0:
                raise InputError(f"The mass of atom {masses.argmin() + 1} must be positive.")
        ion = cls(
            name=name or formula(numbers),
            elements=numbers,
            positions_A=positions,
            masses_Da=masses,
            charge=1,
            partial_charges=np.full(len(numbers), 1 / len(numbers)),
            charge_source="even",
            charge_assumed=True,
        )
        if partial_charges is not None:
            ion = ion.with_partial_charges(partial_charges, "given")
        return ion if charge is None else ion.with_charge(charge)

    def with_partial_charges(self, partial_charges: Any, source: str) -> "Ion":
        """This ion with other partial charges, whose sum becomes its charge."""
        charges = _checked("partial charges", partial_charges, self.elements.shape, MAX_CHARGE)
        total = float(charges.sum())
        excess = total - round(total)
        if abs(excess) > min(0.05 + 0.003 * math.sqrt(self.atoms), 0.35):
            raise InputError(
                f"The partial charges add up to {total:.3f}, which is not a whole charge. "
                "Check for missing atoms, or remove the charges and give `charge=`."
            )
        note = f"The partial charges add up to {total:.3f}; they were shifted to make {round(total):+d}."
        return replace(
            self,
            charge=round(total),
            partial_charges=charges - excess / self.atoms,
            charge_source=source,
            charge_assumed=False,
            notes=(*self.notes, note) if abs(excess) > 0.01 else self.notes,
        )

    def with_charge(self, charge: int) -> "Ion":
        """This ion with a stated net charge, which must agree with any partial charges that it has."""
        charge = whole_number("charge", charge, -MAX_CHARGE, MAX_CHARGE)
        if self.charge_source == "none":
            return replace(self, charge=charge, charge_assumed=False)
        if self.charge_source in ("even", "sites") or not self.partial_charges.any():
            if (
                self.sites_eV is not None
                and (placed := place_charge(self.sites_eV, self.positions_A, charge)) is not None
            ):
                return self.with_partial_charges(placed, "sites")
            even = np.full(self.atoms, charge / self.atoms)
            return replace(self, charge=charge, partial_charges=even, charge_source="even", charge_assumed=False)
        if charge != self.charge:
            raise InputError(
                f"The partial charges add up to {self.charge:+d}, but the charge is given as {charge:+d}. "
                "Leave out `charge=`, or replace them with `charges=`."
            )
        return self

    def with_isotopes(self, labels: str) -> "Ion":
        """This ion with isotopes such as "1:13C,5-7:D", which counts atoms from 1, or "H:D" for all of an element."""
        masses = self.masses_Da.copy()
        for item in labels.replace(" ", "").split(","):
            found = re.fullmatch(
                r"(?:(\d{1,9})(?:-(\d{1,9}))?|([A-Za-z]{1,2})):(\d{1,3})([A-Za-z]{1,2})", re.sub(":D$", ":2H", item)
            )
            element = found and atomic_number(found[5])
            if not found or not element or not (mass := isotope_mass_Da(element, int(found[4]))):
                raise InputError(
                    f"Cannot read the isotope {item!r}. Write atoms and an isotope, like 1:13C, 5-7:D or H:D."
                )
            if found[3]:
                chosen = np.flatnonzero(self.elements == atomic_number(found[3]))
            else:
                chosen = np.arange(int(found[1]) - 1, min(int(found[2] or found[1]), self.atoms + 1))
            if (
                not len(chosen)
                or not 0 <= chosen[0] <= chosen[-1] < self.atoms
                or (self.elements[chosen] != element).any()
            ):
                raise InputError(f"In {item!r}, the atoms are not all {SYMBOLS[element]}. Atoms are counted from 1.")
            masses[chosen] = mass
        return replace(self, masses_Da=masses)

    @property
    def atoms(self) -> int:
        return len(self.elements)

    @property
    def symbols(self) -> list[str]:
        return [SYMBOLS[number] for number in self.elements]

    @property
    def formula(self) -> str:
        return formula(self.elements)

    @property
    def mass_Da(self) -> float:
        return float(self.masses_Da.sum())

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed in reading or building this ion."""
        assumed = []
        if self.charge_assumed:
            assumed.append("No charge is given, so +1 is assumed. Set it with `charge=`.")
        if self.charge_source == "even" and self.charge and self.atoms > 1:
            assumed.append("The charge is spread evenly over the atoms. For real partial charges use `charges='xtb'`.")
        if self.charge_source == "sites":
            assumed.append("No partial charges are given, so the net charge is placed on ionisable residues.")
        if self.charge_source == "none":
            assumed.append("The file switches the charges off, so the gas feels van der Waals forces only.")
        return (*self.notes, *assumed)

    def centred_A(self) -> Array:
        """The positions about the centre of mass."""
        return self.positions_A - self.masses_Da @ self.positions_A / self.mass_Da

    def __repr__(self) -> str:
        return f"Ion({self.name!r}, {self.formula}, charge {self.charge:+d}, {self.mass_Da:.2f} Da)"


def _atomic_numbers(elements: Any) -> Array:
    given = np.asarray(list(elements) if isinstance(elements, str) else elements)
    if given.ndim != 1 or not 0 < len(given) <= MAX_ATOMS:
        raise InputError(f"An ion needs a list of between 1 and {MAX_ATOMS:,} atoms.")
    numbers = given if given.dtype.kind in "iu" else np.array([atomic_number(str(s)) or -1 for s in given])
    if len(bad := np.flatnonzero((numbers < 0) | (numbers >= len(SYMBOLS)))):
        raise InputError(f"Atom {bad[0] + 1} has the unknown element '{given[bad[0]]}'. Use a symbol such as C.")
    return numbers.astype(np.uint8)


def _checked(what: str, values: Any, shape: tuple[int, ...], limit: float) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {what} must be numbers.") from None
    if array.shape != shape:
        raise InputError(f"The {what} must have the shape {shape} to match the atoms, not {array.shape}.")
    if not np.abs(array).max() <= limit:
        atom = np.argwhere(~(np.abs(array) <= limit))[0, 0]
        raise InputError(f"The {what} must be finite and at most {limit:g}, but atom {atom + 1} has {array[atom]}.")
    return array
