"""Partial charges from a chosen source."""

from dataclasses import replace

from iondrift.chemistry.perception import mmff94_properties, perceive
from iondrift.compute.threads import thread_count
from iondrift.core.errors import InputError, unknown
from iondrift.model.ensemble import Ensemble, conformers_of
from iondrift.model.ion import Ion

SOURCES = ("file", "xtb", "mmff94", "sites", "even")


def _mmff94(ion: Ion) -> Ion:
    if not (properties := mmff94_properties(perceive(ion))):
        raise InputError(
            f"MMFF94 cannot type {ion.name} with charge {ion.charge:+d}. Check `charge=`, or use `charges='xtb'`."
        )
    return ion.with_partial_charges([properties.GetMMFFPartialCharge(i) for i in range(ion.atoms)], "MMFF94")


def _xtb(ion: Ion) -> Ion:
    from iondrift.prepare.electronic import Engine

    return replace(Engine().single_point(ion), energy_eV=ion.energy_eV)


def _assigned(ion: Ion, source: str) -> Ion:
    if source == "file":
        if ion.charge_source in ("even", "sites", "none"):
            raise InputError(f"{ion.name} has no partial charges of its own. Choose other `charges=`.")
        return ion
    if source == "sites":
        changed = replace(ion, charge_source="sites").with_charge(ion.charge)
        if changed.charge_source != "sites":
            raise InputError(f"{ion.name} has too few ionisable residues for {ion.charge:+d}. Use `charges='even'`.")
    elif source == "even":
        changed = ion.with_partial_charges([ion.charge / ion.atoms] * ion.atoms, "even")
    else:
        changed = _xtb(ion) if source == "xtb" else _mmff94(ion)
    return replace(changed, charge_assumed=ion.charge_assumed)


def with_charges(ion: Ion | Ensemble, source: str, *, threads: int | None = None) -> Ion | Ensemble:
    """The ion with the same net charge, and partial charges from "xtb", "mmff94", "sites" or "even".

    "sites" puts whole charges on a protein's or a nucleic acid's ionisable groups. "file" keeps the
    ion's own, and fails if it has none.
    """
    if source not in SOURCES:
        raise unknown("source of charges", source, SOURCES)
    if source == "xtb":
        from iondrift.prepare.electronic import in_parallel

        changed = in_parallel(lambda one: _assigned(one, source), conformers_of(ion), thread_count(threads))
    else:
        changed = [_assigned(one, source) for one in conformers_of(ion)]
    return replace(ion, conformers=tuple(changed)) if isinstance(ion, Ensemble) else changed[0]
