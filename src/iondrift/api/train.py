"""A descriptor model, trained on measurements."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from iondrift.api.keywords import as_tuple
from iondrift.core.errors import emit
from iondrift.core.progress import Progress, subprogress, watched
from iondrift.descriptors.examples import read_measured
from iondrift.descriptors.model import DescriptorModel, model_of
from iondrift.descriptors.training import train_model
from iondrift.io.tables.accounts import accounted
from iondrift.io.tables.table import TableSource
from iondrift.model.settings import Run


@accounted
def train(
    table: TableSource,
    *,
    gas: str | None = None,
    citations: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    start: DescriptorModel | str | Path | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | Progress | None = None,
) -> DescriptorModel:
    """A model for `predict`, from your own measured cross sections.

    Parameters
    ----------
    table : path, DataFrame or dict of columns
        Columns `smiles`, `adduct` and `ccs`, for at least 20 molecules and at most 200,000 rows. With a column
        `laboratory` each gets an offset, and the model is on the scale of the rows whose `instrument` is DT.
    gas : str, optional
        That the cross sections were measured in. By default the table's, or N2.
    citations : sequence of str
        The sources of the data, which each prediction will list.
    columns : dict, optional
        The heading of a table's column for any role, where we do not know it: ``{"smiles": "Structure"}``.
    start : "iondrift", DescriptorModel or path, optional
        Adjust our model, or another, to the table. That suits a few hundred measurements. By default, start afresh.
    seed : int
        For the folds and the networks.
    threads : int, optional
        The most to use. By default, every core.
    progress : bool or callable, optional
        True for a bar, or a function that takes the fraction done.

    Returns
    -------
    DescriptorModel
        Its `facts` tell what it was trained on and how well it does, and `save` writes it. A row that cannot be used is
        left out, with a warning.

    Notes
    -----
    The model is a linear trend in descriptors of the molecule and the adduct, and five small neural networks. Each
    leaves out a fifth of the skeletons, which give the errors and the intervals.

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
    first = None if start is None else model_of(start)
    name = Path(table).name if isinstance(table, str | Path) else "table"
    with watched(progress) as report:
        run = Run.checked(seed=seed, threads=threads, progress=report)
        measured = read_measured(table, gas, columns, subprogress(report, 0, 0.3))
        model, warnings = train_model(measured, name, as_tuple(citations), first, run)
    emit(warnings)
    return model
