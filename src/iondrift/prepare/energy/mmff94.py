"""MMFF94 (Halgren, J. Comput. Chem. 1996, 17, 490) as an energy model: it adds only its charges to the search."""

from dataclasses import replace
from typing import Any

import numpy as np

from iondrift.chemistry.perception import mmff94_properties, perceive
from iondrift.core.errors import InputError
from iondrift.model.ion import Ion
from iondrift.prepare.energy.model import EnergyModel
from iondrift.prepare.energy.xtb import XTB, has_xtb


def _untyped(ion: Ion, *, from_smiles: bool) -> InputError:
    """The error for an ion that MMFF94 has no atom types for."""
    if from_smiles:
        remedy = XTB.why_missing() or "Use `calculator='xtb'`."
        return InputError(f"MMFF94 cannot type {ion.formula}. {remedy} Or give a structure file.")
    remedy = f"Check `charge=`, or use `charges='{'xtb' if has_xtb() else 'even'}'`."
    return InputError(f"MMFF94 cannot type {ion.name} with charge {ion.charge:+d}. {remedy}")


class Mmff94(EnergyModel):
    name, key = "MMFF94", "mmff94"
    ranks_protomers = False

    def single_point(self, ion: Ion, molecule: Any | None = None) -> Ion:
        """The ion with MMFF94's bond-increment charges. Its energy stays as it is."""
        properties = mmff94_properties(molecule or perceive(ion))
        if not properties and molecule and ion.atoms == 1:
            return ion.with_partial_charges([ion.charge], self.name)
        if not properties:
            raise _untyped(ion, from_smiles=molecule is not None)
        charges = np.array([properties.GetMMFFPartialCharge(index) for index in range(ion.atoms)])
        # MMFF94 gives neutral types to radical ions, carbocations and some charged rings.
        unplaced = ion.charge - charges.sum()
        if abs(unplaced) > 0.01:  # it may be a fraction, if only some atoms of a resonant group have a charged type
            charges += unplaced / ion.atoms
            warning = (
                f"MMFF94 has no atom type for {unplaced:+.2g} of the charge, so that is spread evenly over the atoms."
            )
            ion = replace(ion, notes=(*ion.notes, warning))
        return ion.with_partial_charges(charges, self.name)
