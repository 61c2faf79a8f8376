"""CCS from molecular descriptors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, overload
from warnings import catch_warnings

from iondrift.api.keywords import as_tuple
from iondrift.api.running import with_warnings
from iondrift.api.sources import flattened, is_smiles_table
from iondrift.batch.inputs import files_of
from iondrift.batch.jobs import Failure
from iondrift.batch.store import Store
from iondrift.chemistry.adducts import protonation
from iondrift.core.checks import whole_number
from iondrift.core.decoding import unzipped
from iondrift.core.errors import InputError, IondriftWarning, emit
from iondrift.core.progress import Progress, silent, watched
from iondrift.descriptors.choice import predictor_for
from iondrift.descriptors.model import DescriptorModel
from iondrift.descriptors.peptides.model import PeptideModel
from iondrift.descriptors.prediction import Prediction
from iondrift.descriptors.predictor import CcsPredictor
from iondrift.io.reading import SUFFIXES as STRUCTURE_SUFFIXES
from iondrift.io.structures.drawings import is_molfile
from iondrift.io.tables.accounts import accounted
from iondrift.io.tables.molecule_rows import MoleculeRow
from iondrift.io.tables.roles import ColumnChoices
from iondrift.io.tables.smiles_lists import read_smiles_list
from iondrift.io.tables.table import TableSource
from iondrift.report.document import Report
from iondrift.report.results import ResultList, Results, StoredResults

_STORED_TOGETHER, _MOST_IN_MEMORY = 50, 50_000


def _is_list(source: object) -> bool:
    return isinstance(source, Path) or is_smiles_table(source) or is_molfile(source)


def _is_structure_file(path: Path) -> bool:
    return unzipped(path).suffix.lower() in STRUCTURE_SUFFIXES


def _lists_in(source: Any, columns: ColumnChoices | None) -> list[Any]:
    if isinstance(source, Path) and source.is_dir():
        return [path for path in files_of(source, columns) if is_smiles_table(path) or is_molfile(path)]
    if isinstance(source, Path) and not is_molfile(source) and _is_structure_file(source):
        problem = (
            "a prediction needs a molecule, as a SMILES, a list or a .mol file, and this file has only coordinates"
        )
        raise InputError(f"{source}: {problem}. For its CCS, use `iondrift.ccs()`.")
    return [source]


def entries_of(
    sources: list[object],
    warnings: list[str],
    *,
    columns: ColumnChoices | None = None,
    adducts: tuple[str, ...] = (),
    gas: str | None = None,
    fixed: str | None = None,
) -> Sequence[MoleculeRow]:
    """The molecules of some lists and SMILES. The keywords are those of `read_smiles_list`."""
    parts: list[Sequence[MoleculeRow]] = []
    for place, source in enumerate(sources, start=1):
        if _is_list(source):
            for one in _lists_in(source, columns):
                rows, table_warnings = read_smiles_list(one, columns, adducts, gas, fixed)
                parts.append(rows)
                warnings += table_warnings
        elif isinstance(source, str):
            parts.append(MoleculeRow(source, source, "", "").with_lipids())
        else:
            parts.append([MoleculeRow(f"molecule {place}", "", "", "", f"{source!r} is not a SMILES. Give text.")])
    return parts[0] if len(parts) == 1 else [entry for part in parts for entry in part]


def _each(
    predictor: CcsPredictor, entries: Sequence[MoleculeRow], report: Report, threads: int | None, progress: Progress
) -> Results[Prediction]:
    """Predict every row. A long list's results wait on the disk."""
    store = Store(None) if len(entries) > _MOST_IN_MEMORY else None
    kept: list[Prediction] = []
    for place, (predictions, failures, _) in enumerate(predictor.chunks(entries, threads, progress)):
        report.failures += [Failure(*failure) for failure in failures]
        if store is None:
            kept += predictions
            continue
        for part in range(0, len(predictions), _STORED_TOGETHER):
            store.want(key := f"{place} {part}".encode())
            store.put(key, [one.to_dict() for one in predictions[part : part + _STORED_TOGETHER]])
    return ResultList(kept, report) if store is None else StoredResults(store, Prediction, report)


def _refined(prediction: Prediction, threads: int | None) -> Prediction:
    from iondrift.api.ccs import ccs  # the trajectory method is slow to import
    from iondrift.api.molecules import from_smiles
    from iondrift.descriptors.blend import blended
    from iondrift.prepare.energy.xtb import has_xtb

    try:
        if not prediction.smiles:
            raise InputError("no structure is known for its modifications.")
        with catch_warnings(action="ignore", category=IondriftWarning):  # the result carries them
            found = ccs(from_smiles(prediction.smiles, prediction.adduct, threads=threads), threads=threads)
    except InputError as error:
        return with_warnings(prediction, [f"This is not refined: {error}"])
    if found.ccs_high_90_A2 is None:
        reason = "its trajectories have no interval" if has_xtb() else "that needs GFN2-xTB"
        return with_warnings(prediction, [f"This is not refined, since {reason}."])
    return blended(prediction, found)


def _each_refined(predictions: Results[Prediction], threads: int | None, progress: Progress) -> Iterator[Prediction]:
    for done, prediction in enumerate(predictions):
        progress(done / len(predictions))
        yield _refined(prediction, threads)


@overload
def predict(  # type: ignore[overload-overlap]
    smiles: str,
    adduct: str | None = None,
    *,
    name: str | None = None,
    model: DescriptorModel | PeptideModel | str | Path | None = None,
    instrument: str | None = None,
    library: TableSource | None = None,
    refine: bool = False,
) -> Prediction: ...
@overload
def predict(
    smiles: object = None,
    adduct: str | Iterable[str] | None = None,
    *,
    sequence: str | Iterable[str] | None = None,
    charge: int | Iterable[int] | None = None,
    fixed_modifications: str | None = None,
    model: DescriptorModel | PeptideModel | str | Path | None = None,
    instrument: str | None = None,
    library: TableSource | None = None,
    refine: bool = False,
    columns: Mapping[str, str] | None = None,
    threads: int | None = None,
    progress: bool | Progress | None = None,
) -> Results[Prediction]: ...
@accounted
def predict(
    smiles: Any = None,
    adduct: str | Iterable[str] | None = None,
    *,
    sequence: str | Iterable[str] | None = None,
    charge: int | Iterable[int] | None = None,
    fixed_modifications: str | None = None,
    name: str | None = None,
    model: DescriptorModel | PeptideModel | str | Path | None = None,
    instrument: str | None = None,
    library: TableSource | None = None,
    refine: bool = False,
    columns: Mapping[str, str] | None = None,
    threads: int | None = None,
    progress: bool | Progress | None = None,
) -> Prediction | Results[Prediction]:
    """The CCS that measurements of similar ions suggest, in milliseconds and with a 90% interval.

    Parameters
    ----------
    smiles
        One molecule: a SMILES, a CXSMILES, an InChI or a lipid's name, such as "PC 34:1". Or many: a range like
        "PC 30-40:0-6", a list, an SDF file, or a table file or DataFrame with a column `smiles`,
        and perhaps `adduct` and `name`.
    adduct
        Such as "[M+H]+", for each molecule that has none of its own. Several give a result each.
    sequence
        Peptides, beside `smiles` or in its place, in ProForma or as a search engine spells them: "AM[Oxidation]DLK/2".
        A table may have these too. With 5 to 60 residues and 1 to 5 protons, the peptide model predicts them.
    charge
        For peptides, in place of `adduct`: the number of protons. Several give a result each.
    fixed_modifications
        Those that every peptide has, such as "Carbamidomethyl@C" or "Carbamidomethyl@C;TMTpro@K,N-term".
    name
        For one molecule's result. By default its SMILES.
    model
        Your own from `train`, or its file. By default ours, which is for N2 at room temperature.
    instrument
        "drift-tube", "travelling-wave" or "tims". Predictions are shifted to what laboratories with one usually read.
        By default they are on the model's own scale, and ours is the drift tubes'.
    library
        A table of your own measurements, with `smiles`, `adduct` and `ccs`. Predictions are shifted by its offset from
        the model, and name its nearest ion. A table of sequences gives an offset for each charge.
    refine
        Also run `ccs` on each ion, which takes seconds, and give the weighted mean of the two. It helps most where the
        `similarity` is low.
    columns
        The heading of a table's column for any role, where we do not know it: ``{"smiles": "Structure"}``.
    threads
        The most cores for a long list. By default, all.
    progress
        True shows a bar. A function is called with the fraction done.

    Returns
    -------
    Prediction or Results
        Among many, a molecule that fails is listed in `failures` and does not stop the rest.

    Notes
    -----
    docs/descriptors.md and docs/peptides.md give the models, their training data and their errors.

    Examples
    --------
    >>> round(predict("Cn1cnc2c1c(=O)n(C)c(=O)n2C", "[M+H]+").ccs_A2, -1)
    140.0
    """
    if charge is not None and adduct is not None:
        raise InputError("`charge=` stands for an `adduct=`. Give one of them.")
    adducts = as_tuple(adduct) or tuple(protonation(whole_number("charge", one, 1, 99)) for one in as_tuple(charge))
    warnings: list[str] = []
    predictor = predictor_for(model, instrument, library, fixed_modifications, warnings)._replace(adducts=adducts)
    if refine and predictor.gas != "N2":
        raise InputError("`refine=True` is tested in N2 only, and this model is for another gas. Leave it out.")
    ignored_columns = ["`columns=` has no effect without a table."] if columns else []
    is_one = isinstance(smiles, str) and not _is_list(smiles) and isinstance(adduct, str | None)
    if is_one and not (sequence or charge or fixed_modifications) and len(named := entries_of([smiles], [])) == 1:
        entry = named[0]._replace(name=name or named[0].name)
        predictions, failures, _ = predictor.of_entries([entry])
        if failures:
            raise InputError(failures[0][1])
        (alone,) = predictions
        prediction: Prediction = with_warnings(
            _refined(alone, threads) if refine else alone, warnings + ignored_columns
        )
        emit(prediction.warnings)
        return prediction
    sources = [] if smiles is None else list(flattened([smiles]))
    tables = [source for source in sources if _is_list(source)]
    record = {
        "table": next((table for table in tables if isinstance(table, str | Path)), None),
        "smiles": [source for source in sources if isinstance(source, str) and not _is_list(source)] or None,
        "adduct": adducts or None,
        "model": model if isinstance(model, str | Path) else None,
        "instrument": instrument,
        "library": library if isinstance(library, str | Path) else None,
        "refine": refine,
        "gas": predictor.gas,
    }
    of_peptides = {"sequence": as_tuple(sequence), "fixed_modifications": fixed_modifications}
    report = Report("predict", record | {key: value for key, value in of_peptides.items() if value})
    report.warnings += warnings
    entries = entries_of(sources, report.warnings, columns=columns, adducts=adducts, fixed=fixed_modifications)
    typed = [MoleculeRow.of_sequence(one, fixed_modifications)._replace(place=one) for one in as_tuple(sequence)]
    entries = [*entries, *typed] if typed else entries
    if fixed_modifications and not any(entry.peptide or entry.problem for entry in entries):
        report.warnings.append("`fixed_modifications=` has no effect without peptides.")
    if not entries:
        raise InputError("No molecule is given. Name a table, or use `smiles=`.")
    if name and len(entries) == 1:
        entries = [entries[0]._replace(name=name)]
    if not tables:
        report.warnings += ignored_columns
    if name and len(entries) > 1:
        report.warnings.append("`name=` has no effect on several molecules. Give a table with a column of names.")
    if adducts and all(entry.adduct for entry in entries):
        report.warnings.append("`adduct=` has no effect on a table whose rows all have their own.")
    with watched(progress) as tell:
        results = _each(predictor, entries, report, threads, silent if refine else tell)
        if refine:
            results = ResultList(list(_each_refined(results, threads, tell)), report)
    if not results and len(report.failures) == 1 and not tables:
        raise InputError(report.failures[0].error)
    emit(results.warnings)
    return results
