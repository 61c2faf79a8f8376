"""Which of a command's settings apply, given its files and its other settings. Only those are shown and used."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from typing import NamedTuple

from iondrift.instruments.devices import DEVICES, SETTINGS
from iondrift.instruments.kinds import INSTRUMENTS
from iondrift.report.spelling import flag_of
from iondrift.scattering.methods import METHODS
from iondrift.transport.theories.theory import THEORIES
from iondrift.web.forms.controls import Control, controls_of
from iondrift.web.forms.wording import PASTED, TYPED

Values = Mapping[str, str | bool]  # by control, without those that are at their default

_DEVICE_FLAGS = frozenset(map(flag_of, SETTINGS))
_METHOD_SETTINGS = frozenset(name for method in METHODS.values() for name in method.settings)


class Situation(NamedTuple):
    """What decides which settings apply."""

    command: str
    values: Values
    # What the input is: the way that it is typed, or the kinds of its files. Also the controls that hold files.
    inputs: frozenset[str]

    def has(self, *inputs: str) -> bool:
        return not self.inputs.isdisjoint(inputs)

    def gives(self, *names: str) -> bool:
        return any(self.values.get(name) or name in self.inputs for name in names)

    def choice(self, name: str) -> str:
        return str(self.values.get(name) or controls_of(self.command)[name].default)

    @property
    def builds_molecules(self) -> bool:
        is_peptide = self.has("sequence") and not self.gives("unfolded")
        has_adduct = self.has("neutral molfile") and self.gives("adduct")
        return is_peptide or has_adduct or self.has("smiles", "lipid", "polymer", PASTED, "table", "drawing")

    @property
    def is_ideal(self) -> bool:
        return self.has("sphere", "ccs_law")

    @property
    def has_modifier(self) -> bool:
        return self.gives("modifier", "clusters")


Rule = Callable[[Situation], bool]


def _rules(rules: Mapping[str, Rule]) -> dict[str, Rule]:
    return {name: rule for names, rule in rules.items() for name in names.split()}


_OF_IONS = _rules(
    {
        "adduct": lambda now: now.builds_molecules or now.has("neutral molfile"),
        "charge": lambda now: now.has("sequence", "polymer") or not now.builds_molecules,
        "effort protocol calculator all_parts": lambda now: now.builds_molecules,
        "fixed_modifications": lambda now: now.has("sequence", PASTED, "table"),
        "repeat_units": lambda now: now.has("polymer"),
        "mass": lambda now: now.is_ideal,
        "charges scale isotopes all_conformers vibrations": lambda now: not now.is_ideal,
        "ensemble stride": lambda now: now.has("structure"),
        "assembly": lambda now: now.has("assemblies"),
        "chains min_plddt": lambda now: now.has("entry"),
        "gas_phase water ligands": lambda now: now.has("residues"),
        "topology select": lambda now: now.has("trajectory"),
        "unfolded": lambda now: now.has("sequence", "entry", "fasta"),
        "disulfides": lambda now: now.gives("unfolded"),
        "modifier_percent modifier_ppm populations quasi_harmonic save_clusters": lambda now: now.has_modifier,
        "order": lambda now: THEORIES[now.choice("theory")].highest_order is not None,
        "inelastic_loss": lambda now: now.choice("theory") == "two-temperature",
        "measured_error": lambda now: now.gives("measured"),
        "model_error": lambda now: now.gives("measured", "resolving_power"),
    }
)
_OF_RUNS = _rules({"mz targets ppm retention polarity": lambda now: now.has("raw run")})
_BY_COMMAND = {
    "predict": _OF_IONS
    | _rules({"adduct": lambda now: True, "charge": lambda now: now.has("sequence", PASTED, "table")}),
    "mobility": _OF_IONS | _rules({"pressure length": lambda now: now.has_modifier}),
    "dms": _OF_IONS
    | _rules(
        {
            "frequency": lambda now: now.choice("populations") == "kinetic",
            "terms": lambda now: now.gives("measured", "curve"),
        }
    ),
    "spectrum": _OF_IONS | _rules({"instrument": lambda now: not now.gives("calibration")}),
    "simulate": _OF_IONS | _rules({"frequency": lambda now: now.gives("waveform")}),
    "prepare": _OF_IONS | _rules({"level": lambda now: now.choice("output").endswith((".inp", ".gjf"))}),
    "ccs": _OF_IONS,
    "shift": _OF_IONS,
    "drift": _OF_RUNS | _rules({"dead_time": lambda now: not now.gives("stepped_field")}),
    "calibrate": _OF_RUNS
    | _rules(
        {
            "instrument gas temperature field save": lambda now: not now.has("saved calibration"),
            "edc": lambda now: bool(INSTRUMENTS[now.choice("instrument")].usual_edc),
            "set": lambda now: now.has("sets"),
        }
    ),
    "convert": _rules({"k k0 inverse_k0 ccs diameter dma_diameter": lambda now: not now.has("table")}),
}


def _device_has(now: Situation, flag: str) -> bool:
    if now.gives("calibration"):
        return flag == "--resolving-power"
    return flag in {flag_of(item.name) for item in fields(DEVICES[now.choice("instrument")])}


def _applies(now: Situation, control: Control) -> bool:
    controls = controls_of(now.command)
    if control.name in TYPED and "smiles" in controls:
        return now.has(control.name)
    if now.command == "spectrum" and control.flag in _DEVICE_FLAGS:
        return _device_has(now, control.flag)
    if control.name in _METHOD_SETTINGS and "method" in controls:
        return control.name in METHODS[str(now.values.get("method") or "tm")].settings
    rule = _BY_COMMAND.get(now.command, {}).get(control.name)
    return rule is None or rule(now)


def applicable(now: Situation, also: Collection[str] = ()) -> set[str]:
    """The names of the controls that apply, and of those `also` wanted. The value of any other counts for nothing."""
    while True:
        names = {name for name, one in controls_of(now.command).items() if name in also or _applies(now, one)}
        if now.values.keys() <= names:
            return names
        now = now._replace(values={name: value for name, value in now.values.items() if name in names})
