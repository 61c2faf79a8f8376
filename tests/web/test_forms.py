"""The forms against the commands that they are built from. These need no browser."""

import shlex
from pathlib import Path

import pytest
from helpers import EXAMPLES, messages, run_json
from hypothesis import given
from hypothesis import strategies as st
from released import interface
from typer.main import get_command

from iondrift.cli import app
from iondrift.core.errors import InputError
from iondrift.report.spelling import SETTING, flag_of
from iondrift.web.forms import relevance, wording
from iondrift.web.forms.controls import controls_of
from iondrift.web.forms.relevance import Situation, applicable
from iondrift.web.forms.request import InputFile, Request, as_typed
from iondrift.web.forms.spelling import control_named, with_labels
from iondrift.web.forms.uploads import Uploads, safe_name

EVERY_CONTROL = [(command, control) for command in wording.TITLES for control in controls_of(command).values()]


def shown(command, *inputs, **values):
    return applicable(Situation(command, values, frozenset(inputs)))


def test_every_command_has_a_form_and_every_flag_a_control():
    flags = interface.flags()
    assert set(wording.TITLES) == set(flags) - {"serve"}
    for command in wording.TITLES:
        named = {flag[2:].removeprefix("no-").replace("-", "_") for flag in flags[command] if flag.startswith("--")}
        assert named - set(controls_of(command)) <= set(wording.NOT_ON_THE_PAGE)


def test_every_setting_that_a_message_names_has_a_control():
    named = {found[1] for text in messages() for found in SETTING.finditer(text)}
    assert len(named) > 80
    # Python alone can give a name, and the page uses no cluster. Their messages only refuse one that was given.
    assert {name for name in named if not control_named(flag_of(name), "ccs")} == {"name", "client"}


def test_no_help_or_label_speaks_of_the_terminal():
    for command, control in EVERY_CONTROL:
        text = f"{control.label} {with_labels(control.help, command)}"
        assert "--" not in text
        assert "INPUT" not in text


def test_the_forms_wording_names_only_real_flags():
    real = {key for command, control in EVERY_CONTROL for key in (control.name, f"{command} {control.name}")}
    tables = (wording.LABELS, wording.HELP, wording.CHOICES, wording.SUGGESTIONS, wording.KEPT_FILES)
    assert {key for table in (*tables, wording.UNIT_CHOICES, *relevance._BY_COMMAND.values()) for key in table} <= real
    assert {f"{command} {name}" for command, names in wording.MAIN.items() for name in names} <= real


def test_a_number_has_its_unit_on_the_page():
    has_unit = [one for _, one in EVERY_CONTROL if one.placeholder in (*wording.UNITS, "PA", "CM", "VALUE")]
    assert len(has_unit) > 40
    assert [one.name for one in has_unit if not (one.units or one.label.endswith(")"))] == []


@pytest.mark.parametrize("command", wording.TITLES)
@given(text=st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1).filter(lambda one: one.strip()))
def test_what_is_typed_reaches_its_own_flag_and_no_other(command, text):
    typed = [one for one in controls_of(command).values() if one.kind == "text" and one.name not in wording.SEPARATORS]
    request = Request(command, {one.name: text for one in typed if not one.is_number}, {})
    words = shlex.split(as_typed(request.words(str)))[2:]
    parser = get_command(app).commands[command]
    values, _, _ = parser.make_parser(parser.context_class(parser)).parse_args(words)
    given = [value for value in values.values() if value in (text, [text])]
    assert len(given) == len(request.values)


@pytest.mark.parametrize("name", ["../../up.xyz", "C:\\folder\\a.xyz", "..", "a\0b", "é" * 300 + ".xyz"])
def test_an_uploads_name_cannot_leave_its_folder(name):
    uploads = Uploads()
    (place := uploads.place_for(name)).touch()
    assert list(place.parent.iterdir()) == [place.parent / safe_name(name)]
    uploads.close()


def test_a_files_name_cannot_pass_for_a_flag_and_a_typed_path_is_refused():
    request = Request("ccs", {}, {"inputs": [InputFile(Path(), "--output=a")]})
    assert request.words(lambda file: file.name) == ["ccs", "./--output=a"]
    for name in ("gas", "forcefield", "radii", "measured"):
        with pytest.raises(InputError, match="takes no path"):
            Request("ccs", {"smiles": "C", name: "../other.toml"}, {}).check()
    assert controls_of("ccs")["calculator"].kind == "choice"  # so no Python file can be run


def test_several_values_and_a_decimal_comma():
    values = {"smiles": "CN", "adduct": "[M+H]+, [M+Na]+", "gas": "He N2:0.6,He:0.4", "precision": "2,5"}
    assert as_typed(Request("ccs", values | {"ligands": False}, {}).words(str)) == (
        "iondrift ccs --smiles CN --adduct '[M+H]+' --adduct '[M+Na]+' --no-ligands --gas He --gas N2:0.6,He:0.4"
        " --precision 2.5"
    )


def test_only_what_applies_is_shown():
    assert {"adduct", "effort", "forcefield"} <= shown("ccs", "smiles")
    assert not {"charge", "assembly", "radii", "sequence", "mass"} & shown("ccs", "smiles")
    assert {"radii", "accommodation", "charge"} <= shown("ccs", "structure", method="dhss")
    assert not {"adduct", "forcefield"} & shown("ccs", "structure", method="dhss")
    assert "disulfides" in shown("ccs", "sequence", unfolded=True)
    assert "disulfides" not in shown("ccs", "smiles", unfolded=True)  # whose switch is out of sight
    assert "edc" not in shown("calibrate", "table", instrument="tims")
    assert shown("spectrum", "smiles", instrument="tims") - shown("spectrum", "smiles") == {
        *("ramp_time", "ramp_range", "gas_speed")
    }


@pytest.mark.parametrize("instrument", ["drift-tube", "travelling-wave", "tims", "dma", "dms"])
def test_an_instruments_required_settings_are_in_sight(instrument):
    from dataclasses import MISSING, fields

    from iondrift.instruments.devices import DEVICES, SETTINGS

    needed = [one.name for one in fields(DEVICES[instrument]) if one.name in SETTINGS and one.default is MISSING]
    in_sight = shown("spectrum", "smiles", instrument=instrument) & set(wording.MAIN["spectrum"])
    assert {flag_of(name)[2:].replace("-", "_") for name in needed} <= in_sight


def test_a_forms_stated_defaults_are_the_commands():
    settings = run_json("dms", EXAMPLES / "choline.xyz", "--sv", 100, "--precision", 9)["settings"]
    for keyword in ("gas", "temperature_K", "gap_mm", "pressure_Pa", "waveform", "theory", "seed"):
        used = settings[keyword]
        assert control_named(flag_of(keyword), "dms").control.default == (
            used if isinstance(used, str) else f"{used:g}"
        )


@pytest.mark.parametrize(
    ("command", "name", "text"), [("dms", "modifier_percent", "1,5"), ("convert", "mass", "200,125")]
)
def test_a_comma_that_could_mean_two_things_is_refused(command, name, text):
    with pytest.raises(InputError, match="could mean several things"):
        Request(command, {name: text} | ({"smiles": "CN"} if command == "dms" else {}), {}).check()


def test_a_setting_has_a_name_or_a_file_but_not_both():
    with pytest.raises(InputError, match="both a name and a file"):
        Request("ccs", {"smiles": "CN", "forcefield": "iondrift-2"}, {"forcefield": [InputFile(Path(), "a")]}).check()
