import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem

from iondrift.core.units import BOLTZMANN_EV_PER_K, COULOMB_EV_A, KCAL_PER_MOL_EV
from iondrift.mechanics.field import MolecularMechanics, energies_and_forces, hessian_eV_per_A2
from iondrift.mechanics.replicas import Replicas
from iondrift.mechanics.terms import terms_of

MOLECULES = [
    "C[NH+](C)CCc1ccc(C#N)cc1OC",
    "NC(=[NH2+])NCCC[C@H](NC(C)=O)C(=O)O",
    "[O-]P(=O)(O)OCC1CC1S(=O)(=O)C=CC(F)(F)Cl",
    "Cn1c[nH+]c2c1c(=O)n(C)c(=O)n2C",
]


def embedded(smiles, count=1, shake_A=0.0):
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    AllChem.EmbedMultipleConfs(molecule, count, randomSeed=1)
    positions = np.array([conformer.GetPositions() for conformer in molecule.GetConformers()])
    return molecule, positions + np.random.default_rng(0).normal(0, shake_A, positions.shape)


def evaluated(molecule, positions, **settings):
    return energies_and_forces(terms_of(molecule, **settings)[0], positions)


def rdkit_field(molecule):
    return AllChem.MMFFGetMoleculeForceField(molecule, AllChem.MMFFGetMoleculeProperties(molecule))


@pytest.mark.parametrize("smiles", MOLECULES)
def test_plain_mmff94_is_rdkits(smiles):
    molecule, positions = embedded(smiles, 3, shake_A=0.05)
    energies, forces = evaluated(molecule, positions, induction=False)
    field = rdkit_field(molecule)
    for lane, conformer in enumerate(positions):
        flat = conformer.ravel().tolist()
        assert energies[lane] == pytest.approx(KCAL_PER_MOL_EV * field.CalcEnergy(flat), abs=2e-3)
        assert forces[lane].ravel() == pytest.approx(-KCAL_PER_MOL_EV * np.array(field.CalcGrad(flat)), abs=5e-3)


@pytest.mark.parametrize("smiles", MOLECULES)
def test_forces_are_the_slope_of_the_whole_energy(smiles):
    molecule, (positions,) = embedded(smiles, shake_A=0.03)
    added = []
    for settings in ({"cohesion": 2.0}, {"induction": False}):  # their difference isolates what we add to MMFF94
        ways = np.random.default_rng(1).normal(0, 0.002, (7, *positions.shape))
        lanes = np.concatenate([positions + ways, positions - ways, positions[None]])
        energies, forces = evaluated(molecule, lanes, **settings)
        added.append((energies[7:14] - energies[:7], 2 * (ways * forces[14]).sum(axis=(1, 2))))
    (fall, work), (plain_fall, plain_work) = added
    assert np.abs(work - plain_work).max() > 2e-4
    assert fall - plain_fall == pytest.approx(work - plain_work, abs=3e-5)


def test_a_distant_atom_is_polarised_as_a_point_charge_would():
    molecule = Chem.AddHs(Chem.MolFromSmiles("[Na+].[Cl-]"))
    positions = np.array([[[0, 0, 0], [0, 0, 9.0]]])
    whole, plain = (evaluated(molecule, positions, induction=on)[0][0] for on in (True, False))
    assert whole - plain == pytest.approx(-0.5 * COULOMB_EV_A * (0.2 + 2.5) / 9**4, rel=0.01)


def test_a_minimum_is_one_for_rdkit_too():
    molecule, positions = embedded(MOLECULES[3], shake_A=0.1)
    plain = MolecularMechanics.of(molecule, positions[0], 1.0)._replace(terms=terms_of(molecule, induction=False)[0])
    replicas = Replicas(plain, positions, np.random.default_rng(0))
    energy = replicas.minimise(3000, 1e-3)[0]
    molecule.GetConformer().SetPositions(replicas.positions_A[0])
    field = rdkit_field(molecule)
    field.Minimize(2000)
    assert energy == pytest.approx(KCAL_PER_MOL_EV * field.CalcEnergy(), abs=2e-3)
    curvatures = np.linalg.eigvalsh(hessian_eV_per_A2(terms_of(molecule, induction=False)[0], replicas.positions_A[0]))
    assert np.abs(curvatures[:6]).max() < 0.02 < curvatures[12]


def test_dynamics_shares_the_energy_equally_among_the_modes():
    molecule, positions = embedded("c1ccc2[nH+]cccc2c1")
    field = MolecularMechanics.of(molecule, positions[0], 1.0)
    replicas = Replicas(field, positions, np.random.default_rng(0))
    lowest = replicas.minimise(2000)[0]
    replicas.run(200, 200, 1000)
    samples = []
    for _ in range(60):
        replicas.run(200, 200, 100)
        samples.append(energies_and_forces(field.soft_terms, replicas.positions_A)[0] - lowest)
    each_lane = np.mean(samples, axis=0) / (0.5 * BOLTZMANN_EV_PER_K * 200 * (positions.size - 6))
    # Long steps overheat the stiff vibrations a little, and not the soft ones that decide the shape.
    assert 0.97 < each_lane.mean() < 1.25


def test_united_groups_keep_a_chains_cohesion_with_far_fewer_pairs():
    molecule, _ = embedded("CCCCCCCCCC.CCCCCCCCCC")
    _, (chain,) = embedded("CCCCCCCCCC")
    order = np.argsort(np.concatenate(Chem.GetMolFrags(molecule)))
    normal = np.linalg.svd(chain - chain.mean(axis=0))[2][2]
    apart = np.array([np.vstack([chain, chain + gap * normal])[order] for gap in (8, 90)])
    full, quick = terms_of(molecule, cohesion=2.0)
    binding = [np.subtract(*energies_and_forces(terms, apart)[0]) for terms in (full, quick)]
    assert binding[0] < 0
    assert binding[1] == pytest.approx(binding[0], rel=0.3)
    assert len(quick.pairs) < 0.45 * len(full.pairs)
