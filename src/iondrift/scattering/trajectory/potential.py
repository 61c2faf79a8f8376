"""An ion, a gas and a force field, as the arrays that the force kernels read."""

import math
from dataclasses import replace

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import BOLTZMANN_EV_PER_K, COULOMB_EV_A, Array
from iondrift.forcefields.pairs import PairParameters, exp6_shape
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion
from iondrift.scattering.scatterer import Recipe
from iondrift.scattering.trajectory import forces, integrator
from iondrift.scattering.trajectory.forces import Probe
from iondrift.scattering.trajectory.mesh import build_mesh, node_count

# Exp-6 turns over near 0.29·r* and falls to −∞. This much of ε(r*/r)¹⁸ keeps the repulsion rising, and
# moves it by less than 0.01% at energies below 300·ε, which is about 1 eV.
CORE_GUARD = 1e-6

_FORCES = ("auto", "direct", "mesh")
_MIN_MESH_ATOMS, _MIN_CUTOFF_A = 600, 7.0
_CUTOFF_FACTORS = (1, 1.5, 2, 3)
_NODES_PER_ATOM, _MAX_NODES = 200, 1e8


def atom_array(ion: Ion, pairs: PairParameters) -> Array:
    """The atoms about the centre of mass, in the rows that `forces` names."""
    atoms = np.zeros((forces.ATOM_ROWS, ion.atoms), dtype=np.float32)
    atoms[forces.X : forces.Z + 1] = ion.centred_A().T
    atoms[forces.CHARGE] = ion.partial_charges
    epsilon = pairs.epsilon_eV
    sixth = pairs.length_A**6
    if pairs.exponential:
        repulsion, london = exp6_shape(pairs.steepness)
        atoms[forces.REPULSION] = repulsion * epsilon
        atoms[forces.DECAY] = pairs.steepness / math.log(2) / pairs.length_A
        atoms[forces.DISPERSION] = london * epsilon * sixth
        atoms[forces.CORE] = CORE_GUARD * epsilon * sixth**3 + pairs.core_eV_A18
    else:
        atoms[forces.REPULSION] = 4 * epsilon * sixth**2
        atoms[forces.DISPERSION] = 4 * epsilon * sixth
    return atoms


def _mesh_cutoff_A(choice: str, atoms: Array, least_A: float, nodes: int) -> float | None:
    """The cut-off for the mesh, or None to sum the forces directly. A sparse ion needs a coarser mesh to fit."""
    if choice not in _FORCES:
        raise unknown("way to sum the forces", choice, _FORCES)
    if choice == "direct" or (choice == "auto" and atoms.shape[1] < _MIN_MESH_ATOMS):
        return None
    most_nodes = min(_NODES_PER_ATOM * atoms.shape[1], _MAX_NODES) + 1e6
    for factor in _CUTOFF_FACTORS:
        if node_count(atoms, factor * least_A, nodes) < most_nodes:
            return factor * least_A
    if choice == "mesh":
        raise InputError(
            "This ion is too sparse or too large for the mesh. Use `forces='direct'`, or a hard-sphere `method=`."
        )
    return None


def lane_state() -> Array:
    """One thread's scratch space."""
    return np.zeros((integrator.STATE_ROWS, WIDTH), dtype=np.float32)


class Potential:
    """The ion-gas potential, about an ion whose centre of mass is the origin."""

    def __init__(self, ion: Ion, gas: Gas, pairs: PairParameters, recipe: Recipe, orientation_K: float) -> None:
        gas = pairs.gas or replace(gas, anisotropy_A3=0.0)
        site_charge_e = gas.site_charge_e if recipe.quadrupole else 0.0
        probe = Probe(
            exponential=pairs.exponential,
            half_bond=np.float32(gas.bond_A / 2),
            site_charge=np.float32(COULOMB_EV_A * site_charge_e),
            polarizability=np.float32(COULOMB_EV_A * gas.polarizability_A3),
            kT=np.float32(BOLTZMANN_EV_PER_K * orientation_K),
            anisotropy=np.float32(COULOMB_EV_A * gas.anisotropy_A3),
            has_one_orientation=pairs.gas is not None and gas.sites > 1,
        )
        induction = 0.5 * float(probe.polarizability) * float(ion.partial_charges.sum()) ** 2
        atoms = atom_array(ion, pairs)
        cutoff_A = max(2.3 * float(pairs.length_A.max()), _MIN_CUTOFF_A) + gas.bond_A
        nodes = 5 if probe.site_charge else 4  # a quadrupole's force needs the mesh's third derivatives
        used_A = _mesh_cutoff_A(recipe.forces, atoms, cutoff_A, nodes)
        mesh = build_mesh(atoms, used_A, nodes, induction) if used_A else None
        self.model = integrator.ForceModel(atoms, probe, induction, integrator.PRECISE, mesh)
        self.forces = "mesh" if mesh else "direct"

    def evaluate(self, points_A: Array, axes: Array | None = None) -> tuple[Array, Array]:
        """The energy in eV and the force in eV/Å. The rows of `axes` are a two-site gas's three orientations."""
        columns = WIDTH * math.ceil(len(points_A) / WIDTH)
        padded = np.zeros((3, columns), dtype=np.float32)
        padded[:, : len(points_A)] = points_A.T
        if axes is None:
            axes = np.eye(3)
        state = lane_state()
        state[integrator.AXES : integrator.AXES + 9] = axes.reshape(9, 1)
        out = np.empty((4, padded.shape[1]), dtype=np.float32)
        integrator.evaluate(padded, self.model, state, out)
        values = out[:, : len(points_A)].astype(float)
        return values[0], values[1:].T
