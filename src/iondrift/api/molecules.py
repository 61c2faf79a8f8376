"""Public functions."""

from iondrift.prepare.charges import with_charges as with_charges
from iondrift.prepare.search import from_smiles as from_smiles
from iondrift.prepare.vibration import snapshots as snapshots
