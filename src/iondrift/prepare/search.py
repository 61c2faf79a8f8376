"""The search for an ion's protomers and conformers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iondrift.chemistry.editing import ProtomerCandidate
from iondrift.chemistry.perception import quiet_rdkit
from iondrift.chemistry.species import species_of
from iondrift.core.errors import InputError, unknown
from iondrift.core.progress import silent, stretch
from iondrift.model.ensemble import Ensemble
from iondrift.model.forcefield import NEWEST
from iondrift.model.ion import Conditions
from iondrift.model.settings import Run
from iondrift.prepare.conformers.annealing import Minima
from iondrift.prepare.conformers.generator import ConformerGenerator
from iondrift.prepare.electronic import CalculatorMaker, Engine
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.protomer_search import ProtomerSearch
from iondrift.prepare.protomers.candidates import candidate_forms
from iondrift.prepare.xtb import HOW_TO_INSTALL, has_xtb


class SearchEffort(NamedTuple):
    forms: int  # that get a first look
    window_eV: float  # of those, by rule
    shapes: int  # that RDKit builds to start from
    teams: int  # of sixteen copies
    length: float  # of each annealing, over the usual
    kept: int  # conformers of each populated protomer


EFFORTS = {"quick": SearchEffort(4, 0.65, 3, 2, 1.0, 6), "thorough": SearchEffort(12, 1.5, 16, 4, 3.0, 16)}
FELL_BACK = (
    "Without GFN2-xTB, the geometries, energies and charges are MMFF94's, and protons are placed by rule. "
    f"The CCS is less reliable. {HOW_TO_INSTALL}"
)
NOT_FOLDED = "MMFF94 cannot describe this ion, so its folds were not searched. The CCS may be too large."

_FIRST_LOOK = 0.2  # of an annealing
_POPULATED_EV = 0.08  # above the lowest protomer
_LISTED_EV = 1.0  # electrospray traps benzocaine's anilinium form, which GFN2-xTB puts 0.85 eV up
_KEPT_OF_MINOR = 2  # conformers
_STIFF_BONDS = 3  # up to this flexibility, one team finds every shape
_MOST_VALIDATED_MZ = 900


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    effort: str = "quick"
    name: str | None = None
    calculator: CalculatorMaker | None = None

    def __post_init__(self) -> None:
        if self.effort not in EFFORTS:
            raise unknown("effort", self.effort, EFFORTS)


def _energy_eV(protomer: ProtomerSearch) -> float:
    assert protomer.lowest is not None
    return protomer.lowest.energy_eV or 0.0


@dataclass(frozen=True)
class _Search:
    charge: int
    engine: Engine | None
    effort: SearchEffort
    run: Run

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.run.seed, *stream])

    def _annealed(self, generator: ConformerGenerator, start: float, stop: float) -> Minima:
        """By every team. The progress goes from `start` to `stop`."""
        teams = self.effort.teams if generator.flexibility > _STIFF_BONDS and generator.field else 1

        def anneal(team: int) -> Minima:
            progress = stretch(self.run.progress, start, stop) if team == teams - 1 else silent
            return generator.minima(self.effort.length, self._random(1, team), progress)

        found = in_parallel(anneal, range(teams), self.run.workers.threads)
        return Minima(*map(np.concatenate, zip(*found, strict=True)))

    def _first_look(self, form: ProtomerCandidate) -> ProtomerSearch:
        generator = ConformerGenerator.of(form.molecule, self.effort.shapes, self._random(0))
        minima = generator.minima(_FIRST_LOOK * self.effort.length, self._random(2))
        return ProtomerSearch(form, generator, self.charge, self.engine, minima).ranked(has_rivals=True)

    def _only(self, form: ProtomerCandidate) -> ProtomerSearch:
        generator = ConformerGenerator.of(form.molecule, self.effort.shapes, self._random(0))
        minima = self._annealed(generator, 0.05, 0.9)
        return ProtomerSearch(form, generator, self.charge, self.engine, minima).ranked(has_rivals=False)

    def protomers(self, forms: list[ProtomerCandidate]) -> list[ProtomerSearch]:
        """The lowest first. Those that are populated have had the whole search."""
        # MMFF94's energies cannot compare forms whose bonds differ, so without an engine the rules decide.
        if len(forms) == 1 or self.engine is None:
            return [one for one in [self._only(forms[0])] if one.lowest]
        looked = [one for one in in_parallel(self._first_look, forms, self.run.workers.threads) if one.lowest]
        ranked = sorted([one for one in looked if one.holds] or looked, key=_energy_eV)
        listed = [one for one in ranked if _energy_eV(one) < _energy_eV(ranked[0]) + _LISTED_EV]
        populated = [one for one in listed if _energy_eV(one) < _energy_eV(ranked[0]) + _POPULATED_EV]
        marks = np.linspace(0.3, 0.95, len(populated) + 1)
        for place, one in enumerate(populated):
            listed[place] = replace(one, minima=self._annealed(one.generator, marks[place], marks[place + 1]))
        return listed

    def ensemble(self, protomers: list[ProtomerSearch], name: str) -> Ensemble:
        def conformers(protomer: ProtomerSearch) -> Ensemble | None:
            is_minor = _energy_eV(protomer) >= _energy_eV(protomers[0]) + _POPULATED_EV
            ions = protomer.conformers(_KEPT_OF_MINOR if is_minor else self.effort.kept)
            return Ensemble.build(ions) if ions else None

        found = [one for one in in_parallel(conformers, protomers, self.run.workers.threads) if one]
        if not found:
            raise InputError(f"No calculation converged for {name}. Check the SMILES and the adduct.")
        by_xtb = self.engine is not None and self.engine.calculator is None
        suited = Conditions(forcefield=NEWEST if by_xtb else None)  # it was fitted to ions made that way
        ions = sorted(Ensemble.build(found).conformers, key=lambda ion: ion.energy_eV or 0.0)
        return Ensemble.build(replace(ion, name=name, conditions=suited) for ion in ions)


def search_conformers(smiles: str, adduct: str | None, settings: SearchSettings, run: Run) -> Ensemble:
    """An ion's likely protomers and conformers."""
    effort = EFFORTS[settings.effort]
    engine = Engine(settings.calculator) if has_xtb() or settings.calculator else None
    run.progress(0)
    with quiet_rdkit():
        species = species_of(smiles, adduct)
        candidates = candidate_forms(species, effort.forms, effort.window_eV)
        search = _Search(species.adduct.charge, engine, effort, run)
        protomers = search.protomers(candidates.forms)
        ensemble = search.ensemble(protomers, settings.name or f"{smiles.strip()} {adduct or ''}".strip())
    warnings = list(candidates.warnings)
    if engine is None:
        warnings.append(FELL_BACK)
    if protomers[0].generator.field is None and protomers[0].generator.flexibility > _STIFF_BONDS:
        warnings.append(NOT_FOLDED)
    if species.mz > _MOST_VALIDATED_MZ:
        warnings.append(f"The search and its interval are tested only up to m/z {_MOST_VALIDATED_MZ}.")
    return replace(ensemble, notes=tuple(warnings))
