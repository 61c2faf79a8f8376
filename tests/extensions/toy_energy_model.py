"""An energy model with no forces, whose charges follow electronegativity."""

from dataclasses import replace

import numpy as np

from iondrift.prepare.energy.model import EnergyModel

PAULING = {1: 2.20, 6: 2.55, 7: 3.04, 8: 3.44}


class Electronegativity(EnergyModel):
    name, key = "electronegativity", "pauling"

    def single_point(self, ion, molecule=None):
        """Its energy favours hydrogens on oxygen, as no real model's does."""
        values = np.array([PAULING[element] for element in ion.elements])
        charges = 0.3 * (values.mean() - values) + ion.charge / ion.atoms
        hydrogens, oxygens = (ion.positions_A[ion.elements == element] for element in (1, 8))
        hydroxyls = (np.linalg.norm(hydrogens[:, None] - oxygens, axis=2) < 1.2).sum()
        return replace(ion.with_partial_charges(charges, self.name), energy_eV=-2.0 * hydroxyls)
