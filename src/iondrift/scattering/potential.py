"""An ion, a gas and a force field, as the arrays that the force kernels read."""

import math

import numpy as np

from iondrift.model.forcefield import PairParameters
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion
from iondrift.model.units import BOLTZMANN_EV_PER_K, COULOMB_EV_A, Array
from iondrift.scattering import forces
from iondrift.scattering.forces import Probe

# Exp-6 turns over near 0.29·r* and falls to −∞. This much of ε(r*/r)¹⁸ keeps the wall rising, and
# moves it by less than 0.01% at energies below 300·ε, which is about 1 eV.
CORE_GUARD = 1e-6


def atom_array(ion: Ion, pairs: PairParameters) -> Array:
    """The atoms about the centre of mass, in the rows that `forces` names."""
    atoms = np.zeros((forces.ATOM_ROWS, ion.atoms), dtype=np.float32)
    atoms[forces.X : forces.Z + 1] = ion.centred_A().T
    atoms[forces.CHARGE] = ion.partial_charges
    epsilon, sixth = pairs.epsilon_eV, pairs.length_A**6
    if pairs.exponential:
        atoms[forces.REPULSION] = 1.84e5 * epsilon
        atoms[forces.DECAY] = 12 / math.log(2) / pairs.length_A
        atoms[forces.DISPERSION] = 2.25 * epsilon * sixth
        atoms[forces.CORE] = CORE_GUARD * epsilon * sixth**3
    else:
        atoms[forces.REPULSION] = 4 * epsilon * sixth**2
        atoms[forces.DISPERSION] = 4 * epsilon * sixth
    return atoms


def probe_for(gas: Gas, *, exponential: bool, quadrupole: bool, orientation_K: float) -> Probe:
    return Probe(
        exponential,
        np.float32(gas.bond_A / 2),
        np.float32(COULOMB_EV_A * gas.site_charge_e * quadrupole),
        np.float32(COULOMB_EV_A * gas.polarizability_A3),
        np.float32(BOLTZMANN_EV_PER_K * orientation_K),
    )
