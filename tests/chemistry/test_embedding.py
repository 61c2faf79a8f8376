import pytest
from rdkit import Chem

from iondrift.chemistry.embedding import embed


@pytest.mark.parametrize("sequence", ["ADSGEGDFLAEGGGVRKLVFA", "G" * 40, "A" * 28])
def test_a_chain_of_nearly_300_atoms_gets_every_shape(sequence):
    assert len(embed(Chem.MolFromSequence(sequence), 3)) == 3
