"""Settings show in help(), are named in each front's own way, and are never ignored in silence."""

import inspect
import re

import pytest
from helpers import EXAMPLES, messages, run, run_json, warned
from released import interface

import iondrift
from iondrift.report.spelling import CALL, SETTING, flag_of

SPHERE = iondrift.Sphere(radius_A=5, mass_Da=120)
CURVE = iondrift.alpha_curve([5e-6])
CHOLINE = EXAMPLES / "choline.xyz"
FUNCTIONS = [one for one in map(iondrift.__getattr__, iondrift.__all__) if inspect.isfunction(one)]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_help_shows_every_keyword_and_an_example(function):
    parameters = inspect.signature(function).parameters.values()
    assert all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters)
    assert ">>>" in function.__doc__ or function is iondrift.serve


def test_no_message_names_a_flag():
    flag = re.compile(r"(?<![\w-])--(?!\w+--)[a-zX]")  # a marker like Gaussian's --link1-- is none
    assert [text for text in messages() if flag.search(text)] == []


def test_every_setting_that_a_message_names_is_a_keyword_and_a_flag():
    keywords = {name for arguments in interface.calls().values() for name in arguments}
    flags = {flag for command in interface.flags().values() for flag in command}
    named = {found[1] for text in messages() for found in SETTING.finditer(text)}
    assert len(named) > 25
    assert named - keywords == set()
    assert {name for name in named if flag_of(name) not in flags} <= {"name"}
    assert {found[1] for text in messages() for found in CALL.finditer(text)} <= set(iondrift.__all__)


def test_each_front_spells_a_warning_its_own_way(write):
    path = write("argon.xyz", "1\n\nAr 0 0 0\n")
    assert warned(iondrift.ccs(path, method="pa")[0], "Set it with `charge=`")
    for paths in ([path], [path, CHOLINE]):  # in memory, and through a store
        assert "Set it with --charge" in run_json("ccs", *paths, "--method", "pa")["results"][0]["warnings"][0]


@pytest.mark.parametrize(
    ("call", "source", "keywords"),
    [
        (iondrift.dispersion, SPHERE, {"modifier_percent": 5}),
        (iondrift.dispersion, SPHERE, {"modifier_percent": 1.5}),
        (iondrift.dispersion, SPHERE, {"populations": "kinetic"}),
        (iondrift.dispersion, SPHERE, {"quasi_harmonic": True}),
        (iondrift.dispersion, SPHERE, {"frequency_MHz": 3}),
        (iondrift.dispersion, SPHERE, {"terms": 3}),
        (iondrift.dispersion, SPHERE, {"effort": "thorough"}),
        (iondrift.dispersion, CURVE, {"theory": "monte-carlo"}),
        (iondrift.dispersion, CURVE, {"forcefield": "mobcal-mpi"}),
        (iondrift.dispersion, CURVE, {"vibrations": True}),
        (iondrift.dispersion, CURVE, {"seed": 3}),
        (iondrift.ccs, SPHERE, {"forcefield": "mobcal-mpi"}),
        (iondrift.ccs, SPHERE, {"radii": "vdw"}),
        (iondrift.ccs, SPHERE, {"all_conformers": True}),
        (iondrift.read, CHOLINE, {"water": True}),
        (iondrift.read, CHOLINE, {"ligands": False}),
    ],
)
def test_a_keyword_without_effect_warns(call, source, keywords):
    (name,) = keywords
    assert [note for note in call(source, **keywords).warnings if f"`{name}=`" in note and "no effect" in note]


def test_the_dry_curve_is_not_given_in_silence():
    with pytest.warns(iondrift.IondriftWarning, match="the gas is dry"):
        iondrift.dispersion(SPHERE, modifier_percent=5)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("ccs", CHOLINE, "--method", "pa", "--effort", "thorough"), 0),
        (("ccs", CHOLINE, "--method", "pa", "--water"), 0),
        (("ccs", CHOLINE, "--gas", "He", "--precision", 9, "--no-quadrupole"), 0),
        (("ccs", "--sphere", 5, "--mass", 120, "--stride", 2), 0),
        (("predict", EXAMPLES / "library.csv", "--adduct", "[M+K]+"), 0),
        (("dms", "--alpha", 1e-6, "--terms", 3), 0),
        (("dms", "--alpha", 1e-6, "--order", 2, "--theory", "two-temperature"), 2),
        (("dms", CHOLINE, "--modifier-percent", 5), 2),
        (("simulate", CHOLINE, "--frequency", 2), 2),
    ],
)
def test_a_flag_without_effect_is_named(arguments, status):
    flag = [word for word in map(str, arguments) if word.startswith("--")][-1].replace("--no-", "--")
    result = run(*arguments)
    assert (result.exit_code, f"{flag} has no effect" in result.stderr) == (status, True)
