"""The protocol that a calculation really followed."""

from dataclasses import replace

from iondrift.forcefields.loading import default_forcefield
from iondrift.model.ion import Ion
from iondrift.model.protocol import Protocol, load_protocol
from iondrift.scattering.scatterer import Scatterer


def protocol_used(protocol: Protocol, scatterers: list[Scatterer]) -> Protocol:
    """The ion's protocol, with the force field of the first scatterer whose parameters are not the protocol's."""
    own_charges = load_protocol(protocol.name).charges
    for scatterer in scatterers:
        used = scatterer.forcefield
        if used is None or not isinstance(scatterer.ion, Ion):
            continue
        expected = default_forcefield(replace(scatterer.ion, charge_source=own_charges), scatterer.gas)
        if not used.is_same_as(expected, scatterer.gas):
            return protocol.with_parts(forcefield=used.name + (" (edited)" if used.name == protocol.forcefield else ""))
    return protocol
