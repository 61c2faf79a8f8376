"""The ion that a molecule and an adduct name together."""

import functools
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from rdkit import Chem

from iondrift.chemistry.adducts import Adduct, Change, charge_text, parse_adduct, partner
from iondrift.chemistry.formulas import average_mass_Da, monoisotopic_mass_Da
from iondrift.chemistry.molecules import atom_kinds, composition, neutralised, parts_of
from iondrift.chemistry.salts import is_acid_or_base, main_part
from iondrift.core.errors import InputError
from iondrift.model.elements import hill_formula
from iondrift.model.isotopes import mz_of

_MAX_ELECTRONS_TRANSFERRED = 2


@dataclass(frozen=True)
class Species:
    """An ion as `adduct.molecules` × `molecule`, with the adduct's gains and losses. Do not edit the molecule."""

    molecule: Any
    adduct: Adduct
    warnings: tuple[str, ...]

    @functools.cached_property
    def own_atoms(self) -> Counter[str]:
        """The composition of one molecule M, without the adduct."""
        return composition(self.molecule)

    @functools.cached_property
    def atoms(self) -> dict[str, int]:
        """The composition of the whole ion."""
        atoms = {symbol: count * self.adduct.molecules for symbol, count in self.own_atoms.items()}
        for symbol, count in self.adduct.atoms.items():
            atoms[symbol] = atoms.get(symbol, 0) + count
        return {symbol: count for symbol, count in atoms.items() if count}

    @property
    def formula(self) -> str:
        return hill_formula(self.atoms)

    @functools.cached_property
    def _labels(self) -> list[tuple[str, float]]:
        """The element and the mass of each isotopically labelled atom."""
        labelled = [(index, kind) for index, kind in enumerate(atom_kinds(self.molecule)) if kind.isotope]
        return [(kind.symbol, self.molecule.GetAtomWithIdx(index).GetMass()) for index, kind in labelled]

    def _mass_Da(self, of_composition: Any) -> float:
        isotope_shift_Da = sum(mass_Da - of_composition({symbol: 1}) for symbol, mass_Da in self._labels)
        return float(of_composition(self.atoms) + self.adduct.molecules * isotope_shift_Da)

    @property
    def mass_Da(self) -> float:
        """The ion's average mass."""
        return self._mass_Da(average_mass_Da)

    @property
    def mz(self) -> float:
        """The ion's monoisotopic m/z."""
        return mz_of(self._mass_Da(monoisotopic_mass_Da), self.adduct.charge)


def _with_change(adduct: Adduct, formula: str, times: int) -> Adduct:
    """The adduct with `formula` gained `times` more times, or lost if that is negative."""
    return _with_partner(adduct, Change(formula, times))


def _with_partner(adduct: Adduct, added: Change) -> Adduct:
    """The adduct with one more change. A formula that it names already takes the structure of that."""
    changes = list(adduct.changes)
    for place, one in enumerate(changes):
        is_isomer = one.smiles and added.smiles and Chem.CanonSmiles(one.smiles) != Chem.CanonSmiles(added.smiles)
        if one.formula == added.formula and not is_isomer:
            changes[place] = (added if added.smiles else one)._replace(times=one.times + added.times)
            break
    else:
        changes.append(added)
    return adduct._replace(changes=tuple(one for one in changes if one.times))


def _is_cluster(parts: list[Any], adduct: Adduct) -> bool:
    """Whether an adduct of a salt means a cluster of the whole salt, as [4M+Na]+ of sodium iodide does.

    A drug's salt does not: its M is the drug. But three or more of it, with one of its own ions, are a cluster too.
    """
    ions = [change for change in adduct.changes if change.formula != "H"]
    is_one_ion_left = adduct.molecules == 1 and all(change.times < 0 for change in ions)
    if (
        is_one_ion_left
        or not ions
        or sum(map(Chem.GetFormalCharge, parts))
        or not any(map(Chem.GetFormalCharge, parts))
    ):
        return False
    own = {hill_formula(composition(part)) for part in parts}
    is_large = adduct.molecules > 2 and any(change.formula in own for change in ions)
    return is_large or not any(map(is_acid_or_base, parts))


def _of_all_parts(parts: list[Any], adduct: Adduct) -> Species:
    """The species whose M is all the parts as they are drawn. The largest is the molecule, and the rest are partners."""
    main, *others = sorted(parts, key=lambda part: -part.GetNumHeavyAtoms())
    count, itself = adduct.molecules, Chem.MolToSmiles(main)
    for part in others:
        adduct = _with_partner(adduct, partner(Chem.MolToSmiles(part), count))
    for change in adduct.changes:
        if change.formula == hill_formula(composition(main)) and (
            not change.smiles or Chem.CanonSmiles(change.smiles) == itself
        ):
            adduct = _with_partner(adduct, change._replace(times=-change.times))._replace(
                molecules=count + change.times
            )
    if adduct.molecules < 1:
        raise InputError(f"The adduct {adduct.text} takes away more than the molecule has. Check both.")
    charges = [adduct.molecules * Chem.GetFormalCharge(main) + carried for carried in adduct.carried_charges]
    is_bare = not parse_adduct(adduct.text).changes
    if adduct.charge not in charges and not (
        is_bare and abs(adduct.charge - charges[0]) == 1
    ):  # which is a radical ion
        raise InputError(f"The parts and {adduct.text} add up to a charge of {charges[0]:+d}. Correct one of them.")
    return Species(main, adduct, ())


def _of_salt(parts: list[Any], adduct: Adduct) -> Species:
    """The species of a salt. M is the whole salt if the adduct removes a counter-ion, as in [M-Na]-, else one part."""
    remaining = list(parts)
    for part in sorted(parts, key=lambda part: part.GetNumHeavyAtoms())[:-1]:
        formula = hill_formula(composition(part))
        if any(change.formula == formula and change.times < 0 for change in adduct.changes):
            adduct = _with_change(adduct, formula, adduct.molecules)
            remaining.remove(part)
    is_whole_salt = len(remaining) < len(parts)
    main = main_part(remaining, 0 if adduct.changes else adduct.charge)
    remaining.remove(main)
    for part in list(remaining):
        if is_whole_salt and Chem.GetFormalCharge(part):
            adduct = _with_partner(adduct, partner(Chem.MolToSmiles(part), adduct.molecules))
            remaining.remove(part)
    warning = f"The SMILES has {len(parts)} parts; only {Chem.MolToSmiles(main)} is used."
    return Species(main, adduct, (warning,) if remaining else ())


def _charge_balanced(species: Species) -> Species:
    """Add or remove protons so that the species has the adduct's charge."""
    molecule, adduct, warnings = species.molecule, species.adduct, species.warnings
    drawn = Chem.GetFormalCharge(molecule)
    carried = adduct.carried_charges
    is_as_drawn = adduct.charge - adduct.molecules * drawn in carried
    if not adduct.changes and is_as_drawn:
        return species
    if is_as_drawn or adduct.charge in carried:
        neutral = neutralised(molecule)
        permanent = Chem.GetFormalCharge(neutral)
        protons = drawn - permanent if is_as_drawn else -permanent
        if not is_as_drawn:
            warnings += (
                f"The SMILES has a charge of {drawn:+d} already, so protons were adjusted to make {adduct.charge:+d}.",
            )
        return Species(neutral, _with_change(adduct, "H", adduct.molecules * protons), warnings)
    transfers_electrons = 0 in carried and abs(adduct.charge) <= _MAX_ELECTRONS_TRANSFERRED
    if not drawn and (transfers_electrons or adduct.loses_hydride):
        return species
    is_reduced = not adduct.changes and adduct.charge * drawn > 0 and abs(adduct.charge) == abs(drawn) - 1
    if is_reduced and "C" in species.own_atoms and Chem.GetFormalCharge(neutralised(molecule)) == drawn:
        radical = f"The SMILES has a charge of {drawn:+d}, so {adduct.text} is taken as its radical ion."
        return Species(molecule, adduct, (*warnings, radical))
    subject = "That" if warnings else "The SMILES"
    problem = f"{subject} has a charge of {drawn:+d}, so the charge of {adduct.text} does not match."
    raise InputError(" ".join([*warnings, problem, "Name each proton or ion that is gained or lost."]))


def as_neutral_with_protons(species: Species) -> Species:
    """Rewrite an ion drawn with its protons in place as the [M+H]+ or [M-H]- that tables of measurements name."""
    drawn = Chem.GetFormalCharge(species.molecule)
    if species.adduct.changes or not drawn:
        return species
    neutral = neutralised(species.molecule)
    protons = drawn - Chem.GetFormalCharge(neutral)
    return Species(neutral, _with_change(species.adduct, "H", species.adduct.molecules * protons), species.warnings)


def _default_adduct(charge: int) -> tuple[Adduct, tuple[str, ...]]:
    """The default adduct and any warning: a charged molecule as it is, and otherwise [M+H]+."""
    if charge:
        return parse_adduct("[M]" + charge_text(charge)), ()
    return parse_adduct("[M+H]+"), ("No adduct is given, so [M+H]+ is assumed. Set it with `adduct=`.",)


def species_of(molecule: str, adduct: str | None, *, all_parts: bool = False) -> Species:
    """Parse a molecule and an adduct. Without an adduct, a charged molecule is kept and a neutral one protonated."""
    parts = list(parts_of(molecule))
    drawn = sum(map(Chem.GetFormalCharge, parts if all_parts else [main_part(parts)]))
    wanted, assumed = (parse_adduct(adduct), ()) if adduct else _default_adduct(drawn)
    if len(parts) > 1 and (all_parts or _is_cluster(parts, wanted)):
        species = _of_all_parts(parts, wanted)
    else:
        species = _charge_balanced(_of_salt(parts, wanted) if len(parts) > 1 else Species(parts[0], wanted, ()))
    if assumed:
        species = replace(species, warnings=species.warnings + assumed)
    if min(species.atoms.values(), default=-1) < 0:
        raise InputError(f"The adduct {wanted.text} takes away more than the molecule has. Check both.")
    return species
