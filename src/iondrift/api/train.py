"""A descriptor model, trained on measurements."""

from collections.abc import Mapping, Sequence

from iondrift.api.keywords import as_tuple
from iondrift.core.errors import emit
from iondrift.core.progress import Progress, watched
from iondrift.descriptors.model import DescriptorModel
from iondrift.descriptors.training import TrainingSettings, train_model
from iondrift.io.tables.table import TableSource
from iondrift.model.settings import Run


def train(
    table: TableSource,
    *,
    gas: str | None = None,
    citations: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    seed: int = 0,
    progress: bool | Progress | None = None,
) -> DescriptorModel:
    """A model for `predict`, from your own measured cross sections.

    Parameters
    ----------
    table : path, DataFrame or dict of columns
        Columns `smiles`, `adduct` and `ccs`, for at least 20 molecules and at most 30,000 rows.
    gas : str, optional
        That the cross sections were measured in. By default the table's, or N2.
    citations : sequence of str
        The sources of the data, which each prediction will list.
    columns : dict, optional
        The heading of a table's column for any role, where we do not know it: ``{"smiles": "Structure"}``.
    seed : int
        For sharing the molecules among the folds.
    progress : bool or callable, optional
        True for a bar, or a function that takes the fraction done.

    Returns
    -------
    DescriptorModel
        Its `facts` tell what it was trained on and how well it does, and `save` writes it. A row that cannot be used is
        left out, with a warning.

    Notes
    -----
    The model is a kernel ridge regression of ln CCS on RDKit descriptors and the adduct. Its errors and intervals come
    from five-fold cross-validation, in which all rows that share a skeleton are left out together.

    Examples
    --------
    >>> carbons = range(4, 30)
    >>> amines = {
    ...     "smiles": ["C" * n + "N" for n in carbons],
    ...     "adduct": ["[M+H]+" for n in carbons],
    ...     "ccs": [20 * (14 * n + 18) ** 0.4 for n in carbons],
    ... }
    >>> model = train(amines)
    >>> model.facts["molecules"], model.facts["median_error_percent"] < 1
    (26, True)
    """
    settings = TrainingSettings(gas=gas, citations=as_tuple(citations), columns=columns)
    with watched(progress) as report:
        model, notes = train_model(table, settings, Run.checked(seed=seed, progress=report))
    emit(notes)
    return model
