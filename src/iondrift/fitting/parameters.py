"""The numbers of a force field that a fit may move, as logarithms of their ratio to the starting values."""

import copy
from typing import Any, NamedTuple

import numpy as np

from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.fitting.cases import Case
from iondrift.model.ensemble import conformers_of
from iondrift.model.forcefield import STEEPNESS_RANGE, USUAL_STEEPNESS, ForceField
from iondrift.model.gas import Gas

_FORMS = ("12-6", "exp-6")
_EXP6_DEPTH = 1.1195  # over its ε; its well lies at r*


class Parameter(NamedTuple):
    owner: str  # an element, or "mmff94" for that form's two scales
    key: str

    @property
    def is_depth(self) -> bool:
        return self.key in ("epsilon_meV", "energy_scale")

    @property
    def step(self) -> float:
        """For differences. Trajectories are chaotic, so a small step would give only noise."""
        return 0.6 if self.is_depth else 0.1

    @property
    def doubt(self) -> float:
        """The width of the pull towards the starting value."""
        return 1.0 if self.is_depth else 0.15


def _in_form(entry: dict[str, Any], form: str) -> dict[str, Any]:
    """The entry of another form that has the same well."""
    entry = dict(entry)
    if form == "exp-6" and "sigma_A" in entry:
        entry |= {"epsilon_meV": entry["epsilon_meV"] / _EXP6_DEPTH, "r_star_A": entry.pop("sigma_A") * 2 ** (1 / 6)}
    elif form == "12-6" and "r_star_A" in entry:
        entry |= {"epsilon_meV": entry["epsilon_meV"] * _EXP6_DEPTH, "sigma_A": entry.pop("r_star_A") / 2 ** (1 / 6)}
        entry.pop("steepness", None)
    return {"steepness": USUAL_STEEPNESS} | entry if form == "exp-6" else entry


class Space:
    """The parameters that some cases depend on."""

    def __init__(
        self, start: ForceField, gas: Gas, cases: list[Case], elements: list[str] | None, form: str | None
    ) -> None:
        if form not in (None, *_FORMS):
            raise unknown("form", str(form), _FORMS)
        self.start, self.gas, self.section = start, gas, copy.deepcopy(start.section(gas))
        owners = [set(conformers_of(case.ion)[0].symbols) for case in cases]
        if self.section["form"] == "mmff94":
            if elements or form:
                raise InputError(f"{start.name} has two scales for all atoms. Leave out `elements=` and `form=`.")
            self.parameters = [Parameter("mmff94", key) for key in ("energy_scale", "distance_scale")]
            self.used = np.ones((len(cases), 2), dtype=bool)
            return
        present = sorted(set().union(*owners))
        for symbol in set(elements or ()) - set(present):
            raise unknown("element of these ions", symbol, present)
        entries = self.section["elements"] | {symbol: start.entry(symbol, gas) for symbol in present}
        self.section["form"] = form = form or self.section["form"]
        self.section["elements"] = {symbol: _in_form(entry, form) for symbol, entry in entries.items()}
        keys = ("epsilon_meV", "sigma_A") if form == "12-6" else ("epsilon_meV", "r_star_A", "steepness")
        self.parameters = [Parameter(symbol, key) for symbol in dict.fromkeys(elements or present) for key in keys]
        self.used = np.array([[parameter.owner in symbols for parameter in self.parameters] for symbols in owners])

    def _entry(self, section: dict[str, Any], parameter: Parameter) -> dict[str, Any]:
        entry: dict[str, Any] = section.get("elements", section)[parameter.owner]
        return entry

    def values(self, moves: Array) -> Array:
        values = np.exp(moves) * [self._entry(self.section, one)[one.key] for one in self.parameters]
        return np.where([one.key == "steepness" for one in self.parameters], values.clip(*STEEPNESS_RANGE), values)

    def document(self, moves: Array, tested: Array | None = None) -> dict[str, Any]:
        """The whole force field. An element that is `tested` loses any mark of being unfitted."""
        section = copy.deepcopy(self.section)
        for index, (parameter, value) in enumerate(zip(self.parameters, self.values(moves), strict=True)):
            self._entry(section, parameter)[parameter.key] = float(f"{value:.5g}")
            if tested is not None and tested[index]:
                self._entry(section, parameter).pop("fitted", None)
        others = {
            name: one for name, one in self.start.document["gas"].items() if name.lower() != self.gas.name.lower()
        }
        return self.start.document | {"gas": others | {self.gas.name: section}}
