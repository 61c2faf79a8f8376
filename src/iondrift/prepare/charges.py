"""Partial charges from a chosen source."""

from dataclasses import replace
from typing import Any

import numpy as np

from iondrift.chemistry.perception import mmff94_properties, perceive, quiet_rdkit
from iondrift.core.errors import InputError, unknown
from iondrift.model.ensemble import Ensemble, conformers_of
from iondrift.model.ion import Ion
from iondrift.model.settings import Run
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.xtb import has_xtb, require_xtb

SOURCES = ("file", "xtb", "mmff94", "sites", "even")


def with_mmff94_charges(ion: Ion, molecule: Any | None) -> Ion | None:
    """The ion with the charges of its RDKit molecule, or None if MMFF94 cannot type that."""
    properties = mmff94_properties(molecule)
    if not properties:
        return None
    charges = np.array([properties.GetMMFFPartialCharge(index) for index in range(ion.atoms)])
    # MMFF94 gives neutral types to radical ions, carbocations and some charged rings.
    unplaced = ion.charge - charges.sum()
    if abs(unplaced) > 0.01:  # it may be a fraction, if only some atoms of a resonant group have a charged type
        charges += unplaced / ion.atoms
        warning = f"MMFF94 has no atom type for {unplaced:+.2g} of the charge, so that is spread evenly over the atoms."
        ion = replace(ion, notes=(*ion.notes, warning))
    return ion.with_partial_charges(charges, "MMFF94")


def _mmff94(ion: Ion) -> Ion:
    charged = with_mmff94_charges(ion, perceive(ion))
    if charged is None:
        remedy = f"Check `charge=`, or use `charges='{'xtb' if has_xtb() else 'even'}'`."
        raise InputError(f"MMFF94 cannot type {ion.name} with charge {ion.charge:+d}. {remedy}")
    return charged


def _xtb(ion: Ion) -> Ion:
    from iondrift.prepare.electronic import Engine  # ASE is slow to import

    return replace(Engine().single_point(ion), energy_eV=ion.energy_eV)


def _sites(ion: Ion) -> Ion:
    charged = replace(ion, charge_source="sites").with_charge(ion.charge)
    if charged.charge_source != "sites":
        raise InputError(f"{ion.name} has too few ionisable residues for {ion.charge:+d}. Use `charges='even'`.")
    return charged


def _even(ion: Ion) -> Ion:
    return ion.with_partial_charges([ion.charge / ion.atoms] * ion.atoms, "even")


def _own(ion: Ion) -> Ion:
    if ion.charge_source in ("even", "sites", "none"):
        raise InputError(f"{ion.name} has no partial charges of its own. Choose other `charges=`.")
    return ion


_ASSIGNERS = {"file": _own, "xtb": _xtb, "mmff94": _mmff94, "sites": _sites, "even": _even}


def assign_charges(ion: Ion | Ensemble, source: str, run: Run) -> Ion | Ensemble:
    """The ion with the same net charge, and partial charges from one of the `SOURCES`."""
    if source not in SOURCES:
        raise unknown("source of charges", source, SOURCES)
    if not isinstance(ion, Ion | Ensemble):
        raise InputError("Partial charges need a structure. Give a file or a SMILES.")
    if source == "xtb":
        require_xtb("for these charges", "use `charges='mmff94'`")

    def assigned(conformer: Ion) -> Ion:
        return replace(_ASSIGNERS[source](conformer), charge_assumed=conformer.charge_assumed)

    with quiet_rdkit():  # here, since its switch is one for all threads
        conformers = in_parallel(assigned, conformers_of(ion), run.workers.threads)
    if isinstance(ion, Ensemble):
        return replace(ion, conformers=tuple(conformers))
    return conformers[0]
