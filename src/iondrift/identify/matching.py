"""Annotate features from a list of candidates, by m/z and CCS. Only what matches by mass is predicted."""

import contextlib
import functools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem.rdMolDescriptors import CalcExactMolWt

from iondrift.chemistry.adducts import Adduct, charge_text, parse_adduct
from iondrift.chemistry.molecules import neutralised, parts_of
from iondrift.chemistry.salts import main_part
from iondrift.chemistry.species import species_of
from iondrift.compute.processes import in_processes
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress, subprogress
from iondrift.core.records import Record
from iondrift.core.units import Array, mason_schamp, reduced_mass_Da
from iondrift.descriptors.prediction import Prediction
from iondrift.descriptors.predictor import CcsPredictor, processes_for
from iondrift.identify.features import Features
from iondrift.identify.likelihood import SCALE_PER_SIGMA, T_95_PERCENT, density, scale_of, temper_isomers
from iondrift.io.tables.charges import adducts_in
from iondrift.io.tables.smiles_lists import MoleculeRow

_INTERLABORATORY_PERCENT = 1.5  # the standard deviation of a library's measured value from the user's
_LISTED_WEIGHT = 0.1  # the prior of an adduct that only the library names: that of the rarest usual one
_MOST_SPREAD = 1.06  # of one ion's library values: nearly three deviations of a difference
_MASS_CHUNK_SIZE = 2000
_MASS_STEP_FRACTION = 0.3  # of the progress


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Match(Record):
    """A feature with one of its candidates. A feature that has none is one row, with no `candidate`."""

    _SHOWN = ("name", "mz", "ccs_A2", "rank", "candidate", "adduct", "mz_error_ppm", "deviation_percent", "probability")

    name: str
    mz: float
    ccs_A2: float | None
    rank: int | None = None
    candidate: str | None = None
    smiles: str | None = None
    adduct: str | None = None
    formula: str | None = None
    candidate_mz: float | None = None
    mz_error_ppm: float | None = None  # of the feature from the candidate
    candidate_ccs_A2: float | None = None
    candidate_ccs_error_A2: float | None = None
    ccs_source: str | None = None  # "library" or "predicted"
    deviation_percent: float | None = None  # of the candidate's CCS from the feature's
    probability: float | None = None  # if one of this feature's candidates is right
    fits: bool | None = None  # the feature's CCS is within the candidate's 95% interval
    warnings: tuple[str, ...] = ()
    own_columns: dict[str, str] = field(default_factory=dict)


class MatchSettings(NamedTuple):
    ppm: float
    top: int
    measured_error_percent: float
    temperature_K: float  # for a 1/K0
    gas_Da: float
    threads: int | None
    has_chosen_adducts: bool


class _Hit(NamedTuple):
    """A library molecule and adduct that match a feature by m/z, with the adduct's prior weight."""

    molecule: int
    adduct: Adduct
    weight: float


def _parent(text: str) -> Any:
    """The parent compound: a salt's main part, neutralised."""
    return neutralised(main_part(parts_of(text)))


@functools.lru_cache(100_000)
def _parent_smiles(text: str) -> str:
    """The canonical SMILES of the parent compound."""
    return str(Chem.MolToSmiles(_parent(text)))


def exact_masses_and_charges(molecules: Sequence[str]) -> list[tuple[float, int] | str]:
    """Each molecule's monoisotopic mass and permanent charge, or an error message if it cannot be read."""
    found: list[tuple[float, int] | str] = []
    for text in molecules:
        try:
            molecule = _parent(text)
            found.append((CalcExactMolWt(molecule), Chem.GetFormalCharge(molecule)))
        except InputError as error:
            found.append(str(error))
    return found


class LibraryMolecules:
    """The library's molecules, each once, and its measured cross sections."""

    def __init__(self, entries: list[MoleculeRow], threads: int | None, progress: Progress) -> None:
        first_entries: dict[str, MoleculeRow] = {}
        for entry in (entry for entry in entries if not entry.problem):
            first_entries.setdefault(entry.smiles, entry)
        self.entries = list(first_entries.values())
        self._labelled = [place for place, smiles in enumerate(first_entries) if re.search(r"\[\d|/i", smiles)]
        self._problems: dict[str, str] = {}  # by SMILES
        self.masses_Da, self.charges = self._compute_masses(threads, progress)
        self.failures: list[tuple[str, str]] = []
        self._measured: dict[tuple[int, str], list[float]] = defaultdict(list)
        self._listed: dict[str, tuple[Adduct, set[int]]] = {}  # the molecules that each adduct is listed with
        molecules = {smiles: molecule for molecule, smiles in enumerate(first_entries)}
        for entry in entries:
            problem = (
                entry.problem or self._problems.get(entry.smiles) or self._add_ions(molecules[entry.smiles], entry)
            )
            if problem:
                self.failures.append((entry.place, problem))
            if entry.row:
                entry.row.enter(used=not problem)

    def disagreements(self, hits: list[list[_Hit]]) -> list[str]:
        """A warning for each ion that was hit, and whose library values are too far apart to be averaged."""
        found = []
        for hit in (hit for own in hits for hit in own):
            values = self._measured.get((hit.molecule, hit.adduct.key), [1.0])
            if max(values) > _MOST_SPREAD * min(values):
                entry = self.entries[hit.molecule]
                ion = f"{entry.name or entry.smiles} {hit.adduct.text}"
                found.append(f"The library has {min(values):g} to {max(values):g} Å² for {ion}. Their median is used.")
        return found

    def _add_ions(self, molecule: int, entry: MoleculeRow) -> str | None:
        """Note a row's adducts and cross sections. Returns the problem, if they cannot be read."""
        try:
            adducts = adducts_in(entry.adduct)
            for value in entry.measured:
                adducts.append(parse_adduct(value.adduct))
                self._measured[molecule, adducts[-1].key].append(value.ccs_A2)
        except InputError as error:
            return str(error)
        for adduct in adducts:
            self._listed.setdefault(adduct.key, (adduct, set()))[1].add(molecule)
        return None

    def _compute_masses(self, threads: int | None, progress: Progress) -> tuple[Array, Array]:
        texts = [entry.smiles for entry in self.entries]
        parts = [texts[start : start + _MASS_CHUNK_SIZE] for start in range(0, len(texts), _MASS_CHUNK_SIZE)]
        found: list[tuple[float, int] | str] = []
        for chunk in in_processes(exact_masses_and_charges, parts, processes_for(len(texts) // 4, threads)):
            found += chunk
            progress(len(found) / len(texts))
        self._problems = {text: one for text, one in zip(texts, found, strict=True) if isinstance(one, str)}
        masses_Da, charges = np.reshape([(math.nan, 0) if isinstance(one, str) else one for one in found], (-1, 2)).T
        return masses_Da, charges

    def measured_A2(self, molecule: int, adduct: Adduct) -> float | None:
        """The median of the library's measured CCS for this ion, if it has any."""
        values = self._measured.get((molecule, adduct.key))
        return float(np.median(values)) if values else None

    def _by_mz(self, adduct: Adduct, molecules: Array, mz: Array, ppm: float) -> list[list[int]]:
        """For each m/z, those of the molecules that give it as this adduct."""
        if adduct.changes:
            eligible, each_mz = self.charges == 0, np.asarray(adduct.mz(self.masses_Da))  # type: ignore[arg-type]
        else:
            eligible, each_mz = self.charges == adduct.charge, self.masses_Da / abs(adduct.charge)
        for molecule in self._labelled if min(adduct.atoms.values(), default=0) < 0 else ():
            with contextlib.suppress(InputError):  # the adduct may take a label with it
                each_mz[molecule] = species_of(self.entries[molecule].smiles, adduct.text).mz
        molecules = molecules[(eligible & np.isfinite(each_mz))[molecules]]
        molecules = molecules[np.argsort(each_mz[molecules], kind="stable")]
        bounds = np.searchsorted(each_mz[molecules], np.outer(mz, 1 + np.array([-1e-6, 1e-6]) * ppm))
        return [molecules[low:high].tolist() for low, high in bounds.tolist()]

    def hits(self, features: Features, ppm: float) -> list[list[_Hit]]:
        """For each feature, the ions that match it by m/z. A permanent ion is tried without an adduct."""
        tried: dict[Adduct, dict[int, float]] = defaultdict(dict)
        for row, adducts in enumerate(features.adducts):
            bare = {parse_adduct(f"[M]{charge_text(adduct.charge)}"): 1.0 for adduct in adducts}
            for adduct, weight in (bare | adducts).items():
                tried[adduct][row] = weight
        hits: list[list[_Hit]] = [[] for _ in features.adducts]
        for adduct, weights in tried.items():
            matching = self._by_mz(adduct, np.arange(len(self.entries)), features.mz[list(weights)], ppm)
            for (row, weight), molecules in zip(weights.items(), matching, strict=True):
                hits[row] += [_Hit(molecule, adduct, weight) for molecule in molecules]
        return hits

    def listed_hits(self, features: Features, ppm: float, hits: list[list[_Hit]]) -> list[list[_Hit]]:
        """For each feature, the further ions that match it as the adduct that the library lists them with."""
        further: list[list[_Hit]] = [[] for _ in hits]
        for adduct, listed in self._listed.values():
            for row, molecules in enumerate(self._by_mz(adduct, np.array(sorted(listed)), features.mz, ppm)):
                if not molecules or features.charge_sizes[row] not in (0, abs(adduct.charge)):
                    continue
                if any(one.charge * adduct.charge > 0 for one in features.adducts[row]):
                    known = {hit.molecule for hit in hits[row] if hit.adduct.key == adduct.key}
                    further[row] += [_Hit(one, adduct, _LISTED_WEIGHT) for one in molecules if one not in known]
        return further


def _predictions(
    candidates: LibraryMolecules,
    hits: list[list[_Hit]],
    predictor: CcsPredictor,
    threads: int | None,
    progress: Progress,
) -> dict[tuple[str, str], Prediction]:
    """Predict every hit, keyed by SMILES and adduct. An impossible adduct, such as some losses of water, is absent."""
    wanted = sorted({(hit.molecule, hit.adduct.text) for own in hits for hit in own})
    entries = [MoleculeRow("", candidates.entries[molecule].smiles, adduct, "") for molecule, adduct in wanted]
    chunks = predictor.chunks(entries, threads, progress)
    return {(one.smiles, one.adduct): one for part in chunks for one in part.predictions}


def _feature_ccs_A2(features: Features, row: int, charge: int, settings: MatchSettings) -> float:
    """A feature's CCS, converted from its 1/K0 at this charge if necessary."""
    if not features.inverse_k0_Vs_per_cm2[row] > 0:
        return float(features.ccs_A2[row])
    reduced_Da = reduced_mass_Da(features.mz[row] * abs(charge), settings.gas_Da)
    k0 = 1 / features.inverse_k0_Vs_per_cm2[row]
    return float(mason_schamp(k0, charge=charge, reduced_Da=reduced_Da, temperature_K=settings.temperature_K))


class _Scored(NamedTuple):
    score: float
    hit: _Hit
    prediction: Prediction
    library_A2: float | None
    feature_A2: float
    deviation: float  # in ln CCS; NaN for a feature without one
    scale: float
    error_ppm: float


def _scored(
    features: Features, row: int, hit: _Hit, prediction: Prediction, library_A2: float | None, settings: MatchSettings
) -> _Scored:
    """Score a hit: its adduct's prior weight, times the likelihoods of its m/z error and its CCS deviation."""
    candidate_scale = scale_of(prediction.ccs_low_90_A2, prediction.ccs_high_90_A2)
    if library_A2:
        candidate_scale = SCALE_PER_SIGMA * _INTERLABORATORY_PERCENT / 100
    scale = math.hypot(candidate_scale, SCALE_PER_SIGMA * settings.measured_error_percent / 100)
    feature_A2 = _feature_ccs_A2(features, row, hit.adduct.charge, settings)
    deviation = math.log((library_A2 or prediction.ccs_A2) / feature_A2)
    error_ppm = 1e6 * (float(features.mz[row]) / (prediction.mz or math.nan) - 1)
    mass_likelihood = math.exp(
        -2 * min(abs(error_ppm) / settings.ppm, 2) ** 2
    )  # the tolerance is two standard deviations
    ccs_likelihood = 1.0 if math.isnan(deviation) else float(density(deviation, scale))
    return _Scored(
        hit.weight * mass_likelihood * ccs_likelihood,
        hit,
        prediction,
        library_A2,
        feature_A2,
        deviation,
        scale,
        error_ppm,
    )


def _distinct(scored: list[_Scored]) -> list[_Scored]:
    """Merge entries that are one ion, as another salt or SMILES. One with a measured CCS is preferred."""
    groups: dict[object, list[_Scored]] = defaultdict(list)
    for one in sorted(scored, key=lambda one: one.library_A2 is None):
        groups[one.hit.adduct.key, round(one.prediction.ccs_A2, 2)].append(one)
    kept: list[_Scored] = []
    for group in groups.values():
        first_entries: dict[str, _Scored] = {}
        for one in group:
            first_entries.setdefault(_parent_smiles(one.prediction.smiles) if len(group) > 1 else "", one)
        kept += first_entries.values()
    return kept


def _tempered(scored: list[_Scored]) -> list[_Scored]:
    """Temper the scores within each group of isomers whose CCS is predicted."""
    isomers: dict[object, list[_Scored]] = defaultdict(list)
    for one in scored:
        if not one.library_A2:
            isomers[one.hit.adduct.key, one.prediction.formula].append(one)
    found = [one for one in scored if one.library_A2]
    for group in isomers.values():
        scores = temper_isomers(np.array([one.score for one in group])).tolist()
        found += [one._replace(score=score) for one, score in zip(group, scores, strict=True)]
    return found


def _rows(
    features: Features, row: int, scored: list[_Scored], candidates: LibraryMolecules, settings: MatchSettings
) -> list[Match]:
    """The result rows for one feature: its best candidates, with their posterior probabilities."""
    name, mz = features.names[row], float(features.mz[row])
    own = {heading: cells[row] for heading, cells in features.own_columns.items()}
    if not scored:
        area_A2 = _feature_ccs_A2(
            features, row, next(iter(features.adducts[row]), parse_adduct("[M]+")).charge, settings
        )
        return [Match(name=name, mz=mz, ccs_A2=area_A2 if area_A2 > 0 else None, own_columns=own)]
    total_score = sum(one.score for one in scored)
    rows = []
    for rank, one in enumerate(sorted(scored, key=lambda one: -one.score)[: settings.top], start=1):
        entry, prediction, has_ccs = candidates.entries[one.hit.molecule], one.prediction, one.feature_A2 > 0
        measured_error_A2 = one.library_A2 and one.library_A2 * _INTERLABORATORY_PERCENT / 100
        label = entry.name or entry.smiles
        match = Match(
            name=name,
            mz=mz,
            ccs_A2=one.feature_A2 if has_ccs else None,
            rank=rank,
            candidate=label,
            smiles=entry.smiles,
            adduct=one.hit.adduct.text,
            formula=prediction.formula,
            candidate_mz=prediction.mz,
            mz_error_ppm=one.error_ppm,
            candidate_ccs_A2=one.library_A2 or prediction.ccs_A2,
            candidate_ccs_error_A2=measured_error_A2 or prediction.ccs_error_A2,
            ccs_source="library" if one.library_A2 else "predicted",
            deviation_percent=100 * math.expm1(one.deviation) if has_ccs else None,
            probability=one.score / total_score,
            fits=abs(one.deviation) < T_95_PERCENT * one.scale if has_ccs else None,
            warnings=() if one.library_A2 else tuple(f"{label}: {warning}" for warning in prediction.warnings),
            own_columns=own,
        )
        rows.append(match)
    return rows


def matches(
    features: Features, entries: list[MoleculeRow], predictor: CcsPredictor, settings: MatchSettings, progress: Progress
) -> tuple[list[Match], list[tuple[str, str]]]:
    """Match all features. Return the rows in the features' order, and the library's rows that could not be read."""
    candidates = LibraryMolecules(entries, settings.threads, subprogress(progress, 0, _MASS_STEP_FRACTION))
    hits = candidates.hits(features, settings.ppm)
    further = candidates.listed_hits(features, settings.ppm, hits)
    if not settings.has_chosen_adducts:
        hits = [usual + listed for usual, listed in zip(hits, further, strict=True)]
    elif untried := sorted({hit.adduct.text for own in further for hit in own}):
        problem = f"The library has ions that match by m/z as {', '.join(untried)}"
        features.table.warnings.append(f"{problem}, which `adduct=` leaves out.")
    features.table.warnings += candidates.disagreements(hits)
    predictions = _predictions(
        candidates, hits, predictor, settings.threads, subprogress(progress, _MASS_STEP_FRACTION, 1)
    )
    found = []
    for row in np.flatnonzero(features.table.is_valid()).tolist():
        scored = []
        for hit in hits[row]:
            if prediction := predictions.get((candidates.entries[hit.molecule].smiles, hit.adduct.text)):
                library_A2 = candidates.measured_A2(hit.molecule, hit.adduct)
                scored.append(_scored(features, row, hit, prediction, library_A2, settings))
        found += _rows(features, row, _tempered(_distinct(scored)), candidates, settings)
        features.table.account.use(features.table.lines[row])
    return found, candidates.failures
