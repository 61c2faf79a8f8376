"""CCS from molecular descriptors."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, overload

from iondrift.api.keywords import as_tuple
from iondrift.api.running import with_notes
from iondrift.api.sources import flattened, is_smiles_table
from iondrift.batch.inputs import files_of
from iondrift.batch.jobs import Failure
from iondrift.core.errors import InputError, emit
from iondrift.core.progress import Progress, watched
from iondrift.descriptors import model as descriptors
from iondrift.descriptors.model import DescriptorModel, Prediction
from iondrift.io.structures.drawings import is_molfile
from iondrift.io.tables.roles import ColumnChoices
from iondrift.io.tables.smiles_lists import Entry, read_smiles_list
from iondrift.report.document import Report
from iondrift.report.results import Listed


def _is_list(source: object) -> bool:
    return isinstance(source, Path) or is_smiles_table(source) or is_molfile(source)


def _listed_entries(source: Any, columns: ColumnChoices | None, notes: list[str]) -> Iterator[Entry]:
    lists = [source]
    if isinstance(source, Path) and source.is_dir():
        lists = [path for path in files_of(source, columns) if is_smiles_table(path) or is_molfile(path)]
    for one in lists:
        rows, table_notes = read_smiles_list(one, columns)
        notes += table_notes
        yield from rows


def _entries(
    sources: list[object], sequences: tuple[str, ...], columns: ColumnChoices | None, notes: list[str]
) -> list[Entry]:
    entries: list[Entry] = []
    for place, source in enumerate(sources, start=1):
        if _is_list(source):
            entries += _listed_entries(source, columns, notes)
        elif isinstance(source, str):
            entries.append(Entry(source, source, "", ""))
        else:
            entries.append(Entry(f"molecule {place}", "", "", "", f"{source!r} is not a SMILES. Give text."))
    entries += [Entry.of_sequence(sequence)._replace(place=sequence) for sequence in sequences]
    if not entries:
        raise InputError("No molecule is given. Name a table, or use `smiles=`.")
    return entries


@overload
def predict(  # type: ignore[overload-overlap]
    smiles: str,
    adduct: str | None = None,
    *,
    name: str | None = None,
    model: DescriptorModel | str | Path | None = None,
) -> Prediction: ...
@overload
def predict(
    smiles: object = None,
    adduct: str | Iterable[str] | None = None,
    *,
    sequence: str | Iterable[str] | None = None,
    model: DescriptorModel | str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    progress: bool | Progress | None = None,
) -> Listed[Prediction]: ...
def predict(
    smiles: Any = None,
    adduct: str | Iterable[str] | None = None,
    *,
    sequence: str | Iterable[str] | None = None,
    name: str | None = None,
    model: DescriptorModel | str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    progress: bool | Progress | None = None,
) -> Prediction | Listed[Prediction]:
    """The CCS that measurements of similar ions suggest, in milliseconds and with a 90% interval.

    Parameters
    ----------
    smiles
        One molecule: a SMILES, a CXSMILES or an InChI. Or many: a list of those, an SDF file, or a table file or
        DataFrame with a column `smiles`, and perhaps `adduct` and `name`.
    adduct
        Such as "[M+H]+", for each molecule that has none of its own. Several give a result each.
    sequence
        Peptides, such as "GRGDS", beside `smiles` or in its place.
    name
        For one molecule's result. By default its SMILES.
    model
        Your own from `train`, or its file. By default ours, which is for N2 at room temperature.
    columns
        The heading of a table's column for any role, where we do not know it: ``{"smiles": "Structure"}``.
    progress
        True shows a bar. A function is called with the fraction done.

    Returns
    -------
    Prediction or Results
        Among many, a molecule that fails is listed in `failures` and does not stop the rest.

    Notes
    -----
    docs/descriptors.md gives the model, its training data and its errors.

    Examples
    --------
    >>> round(predict("Cn1cnc2c1c(=O)n(C)c(=O)n2C", "[M+H]+").ccs_A2, -1)
    140.0
    """
    own = DescriptorModel.load(model) if isinstance(model, str | Path) else model
    if not isinstance(own, DescriptorModel | None):
        raise InputError("The `model=` must come from `iondrift.train()`, or be its file.")
    chosen = own or descriptors.shipped_model()
    adducts = as_tuple(adduct)
    idle_columns = ["`columns=` has no effect without a table."] if columns else []
    if isinstance(smiles, str) and not _is_list(smiles) and isinstance(adduct, str | None) and not sequence:
        prediction: Prediction = with_notes(chosen._predicted(smiles, adduct, name), idle_columns)
        emit(prediction.warnings)
        return prediction
    sources = [] if smiles is None else list(flattened([smiles]))
    tables = [source for source in sources if _is_list(source)]
    record = {
        "table": next((table for table in tables if isinstance(table, str | Path)), None),
        "smiles": [source for source in sources if isinstance(source, str) and not _is_list(source)] or None,
        "adduct": adducts or None,
        "model": model if isinstance(model, str | Path) else None,
        "gas": chosen.facts["gas"],
    }
    report = Report("predict", record | ({"sequence": as_tuple(sequence)} if sequence else {}))
    entries = _entries(sources, as_tuple(sequence), columns, report.notes)
    if not tables:
        report.notes += idle_columns
    if name and len(entries) > 1:
        report.notes.append("`name=` has no effect on several molecules. Give a table with a column of names.")
    if adducts and all(entry.adduct for entry in entries):
        report.notes.append("`adduct=` has no effect on a table whose rows all have their own.")
    results: Listed[Prediction] = Listed([], report)
    with watched(progress) as tell:
        for done, entry in enumerate(entries):
            tell(done / len(entries))
            if entry.problem:
                report.failures.append(Failure(entry.place, entry.problem))
                continue
            label = name if name and len(entries) == 1 else entry.name
            for one in entry.adducts(adducts):
                try:
                    prediction = chosen._predicted(entry.smiles, one, label)
                    results.append(replace(prediction, own_columns=dict(entry.own_columns)))
                except InputError as error:
                    report.failures.append(Failure(entry.place, str(error)))
    if not results and len(report.failures) == 1 and not tables:
        raise InputError(report.failures[0].error)
    emit(results.warnings)
    return results
