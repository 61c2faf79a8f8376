"""An ion under the force field of the conformer search, with its real masses, ready to meet a gas."""

import numpy as np

from iondrift.chemistry.perception import perceive, quiet_rdkit
from iondrift.compute.lanes import WIDTH
from iondrift.core.errors import InputError
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.mechanics.field import MolecularMechanics, hessian_eV_per_A2, lane_array
from iondrift.mechanics.forces import Terms
from iondrift.mechanics.replicas import Replicas
from iondrift.mechanics.terms import COHESION, no_terms, with_slack_hydrogens
from iondrift.model.ion import Ion
from iondrift.scattering.flexible import collision_kernel as kernels
from iondrift.scattering.rotor.method import RotorTrajectories
from iondrift.scattering.trajectory.forces import CORE, DECAY, REPULSION

MAX_ATOMS = 300
CLASSICAL = (
    "The vibrations are classical, so the ion holds more heat than a real one and its stiff bonds take part. "
    "See docs/dynamics.md."
)

_RADIANS_A_STEP = 0.4  # of the fastest vibration. At 0.55 the error heats a weakly coupled ion by 5%.
_CORE_RADIANS_A_STEP = 0.75  # of the rattle against a core, which is rare
_STIFFER_FROM_K = 450  # a hot ion's bonds reach their steeper parts, and longer steps would heat it
_LONGEST_STEP = 0.25
_LONGEST_STAY, _MOST_STEPS = 1200, 15_000  # of one collision; the first is 12 ps
_WARMING_STEPS = 2000
_ROOM_TO_MOVE_A = 1.0
_PRESSED_EV = 0.5  # how far up its wall an atom is pressed by a molecule that it attracts


def _field_of(ion: Ion) -> MolecularMechanics:
    if ion.atoms > MAX_ATOMS:
        raise InputError(f"A vibrating ion may have {MAX_ATOMS} atoms. Treat this one as rigid.")
    with quiet_rdkit():
        molecule = perceive(ion)
        field = molecule and MolecularMechanics.of(molecule, ion.positions_A, COHESION)
    if not field:
        raise InputError(
            f"MMFF94 cannot describe {ion.name}, so it cannot vibrate. Check `charge=`, or treat it as rigid."
        )
    return field


def _stiffened(terms: Terms, factor: float) -> Terms:
    scale = np.float32(factor)
    angles = terms.angles.copy()
    angles[:, [0, 2, 4]] *= scale
    pairs = terms.pairs * np.array([1, scale, scale], np.float32)
    return terms._replace(
        bonds=terms.bonds * np.array([scale, 1], np.float32),
        angles=angles,
        planes=scale * terms.planes,
        torsions=scale * terms.torsions,
        pairs=pairs,
    )


def _core_frequency(atoms: Array, masses_Da: Array) -> float:
    """Of the fastest rattle against a hard core, among the atoms whose soft wall does not stop the gas first."""
    pressed_A = (atoms[CORE].astype(float) / _PRESSED_EV) ** (1 / 18)
    soft_eV = atoms[REPULSION] * 2 ** (-atoms[DECAY] * pressed_A)
    is_bare = (pressed_A > 0) & (soft_eV < _PRESSED_EV)
    curvatures = 18 * 19 * _PRESSED_EV / pressed_A[is_bare] ** 2
    return float(np.sqrt(curvatures / masses_Da[is_bare]).max(initial=0))


class FlexibleIon:
    """`stiffening` multiplies every force within the ion, which tends to the rigid one."""

    def __init__(self, rotor: RotorTrajectories, stiffening: float = 1.0) -> None:
        ion = rotor.ion
        assert isinstance(ion, Ion)
        self.rotor, self.ion, self._stiffening = rotor, ion, stiffening
        self._field = _field_of(ion) if ion.atoms > 1 else None
        terms, step = no_terms(), _LONGEST_STEP
        if self._field:
            terms = _stiffened(with_slack_hydrogens(self._field.soft_terms, ion.elements), stiffening)
            root_masses = np.repeat(np.sqrt(ion.masses_Da), 3)
            weighted = hessian_eV_per_A2(terms, ion.positions_A) / np.outer(root_masses, root_masses)
            own_frequency = np.sqrt(np.linalg.eigvalsh(weighted)[-1])
            step = min(_RADIANS_A_STEP / own_frequency, step)
            if core_frequency := _core_frequency(rotor.partners.atoms, ion.masses_Da):
                step = min(_CORE_RADIANS_A_STEP / core_frequency, step)
        self._colliders = kernels.Colliders(
            terms=terms,
            masses=ion.masses_Da.astype(np.float32),
            atoms=rotor.partners.atoms,
            probe=rotor.partners.probe,
            reduced_mass=np.float32(rotor.partners.reduced_mass),
            rotor_inertia=np.float32(rotor.rotor_inertia),
            step=np.float32(step),
            most_steps=np.float32(min(_LONGEST_STAY / step, _MOST_STEPS)),
        )

    def colliders(self, internal_K: float) -> kernels.Colliders:
        shortening = min(_STIFFER_FROM_K * self._stiffening / internal_K, 1) ** 0.4
        return self._colliders._replace(step=np.float32(shortening * self._colliders.step))

    def check_whole(self, state: kernels.CollisionState) -> None:
        if not np.isfinite(state.velocities).all():
            raise InputError(f"The collisions are too hard for {self.ion.name} to vibrate soundly. Use a lower field.")

    def cutoffs_A(self, energies_eV: Array) -> Array:
        return self.rotor.cutoffs_A(energies_eV) + _ROOM_TO_MOVE_A

    def state(self, temperature_K: float, random: np.random.Generator) -> kernels.CollisionState:
        """Sixteen ions at a temperature, with no gas on its way."""
        rows = 3 * self.ion.atoms
        state = kernels.CollisionState(
            *(lane_array(count) for count in (rows, rows, rows, kernels.GAS_ROWS, rows, rows))
        )
        state.gas[kernels.STEPS] = kernels.IDLE
        state.gas[kernels.PLACE] = 100
        state.gas[kernels.AXIS] = 1
        if self._field:
            field = self._field._replace(soft_terms=with_slack_hydrogens(self._field.soft_terms, self.ion.elements))
            replicas = Replicas(field, self.ion.positions_A[None], random)
            replicas.run(temperature_K / self._stiffening, temperature_K / self._stiffening, _WARMING_STEPS)
            state.positions[:] = replicas.positions_A.reshape(WIDTH, rows).T
            speeds = np.sqrt(BOLTZMANN_EV_PER_K * temperature_K / np.repeat(self.ion.masses_Da, 3))
            state.velocities[:] = speeds[:, None] * random.standard_normal((rows, WIDTH))
        return state
