import itertools
from xml.etree import ElementTree

import pytest
from helpers import run
from matplotlib.font_manager import fontManager

import iondrift
from iondrift import IondriftWarning

NO_FONT_HAS = "\U00030edd"  # a rare Chinese character, which Matplotlib's own fonts lack


def amines(names):
    return iondrift.predict({"name": names, "smiles": ["C" * (3 + size) + "N" for size in range(len(names))]}, "[M+H]+")


def test_a_control_character_in_a_name_leaves_an_svg_well_formed(tmp_path):
    name = "x\vy\x01"
    ions = amines([name, "z"])
    sphere = iondrift.Sphere(radius_A=5, mass_Da=120, name=name)
    for result in (iondrift.rank(ions, 125), iondrift.resolve(ions, 60), iondrift.ccs(sphere)):
        iondrift.export(result, tmp_path / "plot.svg")
        ElementTree.parse(tmp_path / "plot.svg")
        assert "x?y?" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("count", [10, 20, 40])
def test_every_peak_and_candidate_has_its_name_on_the_page(count):
    names = [f"a long name that many of these compounds share, {number}" for number in range(count)]
    figure = iondrift.plot(iondrift.resolve(iondrift.rank(amines(names), 150), 60))
    figure.draw_without_rendering()
    ranking, peaks = figure.axes
    peak_labels = figure.legends[0].get_texts() if figure.legends else peaks.get_yticklabels()[1:]
    assert [label.get_text().split()[-1] for label in peak_labels] == list(map(str, range(count)))
    for axes, labels in ((ranking, ranking.get_yticklabels()), (peaks, peak_labels)):
        boxes = [label.get_window_extent() for label in labels]
        assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
        assert not any(first.overlaps(second) for first, second in itertools.combinations([axes.bbox, *boxes], 2))
        assert axes.bbox.width > figure.bbox.width / 2


def test_no_two_curves_look_alike():
    curves = [iondrift.alpha_curve([step * 1e-6], name=f"ion {step}") for step in range(1, 26)]
    lines = iondrift.plot(curves).axes[0].lines
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 25


def test_a_character_that_no_font_has_is_a_warning(write, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(fontManager, "ttflist", [font for font in fontManager.ttflist if "matplotlib" in font.fname])
    table = write("ions.csv", f"name,smiles\n{NO_FONT_HAS},CCCCN\nother,CCCN\n")
    command = ("predict", table, "--adduct", "[M+H]+", "--measured", 120)
    said = run(*command, "--plot", tmp_path / "plot.png", "-o", tmp_path / "page.html").stderr
    assert f"Warning: The plot shows boxes for {NO_FONT_HAS}," in said
    assert not [record for record in caplog.records if record.name.startswith("matplotlib")]
    assert "shows boxes" in (tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.warns(IondriftWarning, match="shows boxes"):
        iondrift.plot(iondrift.rank(iondrift.predict(table, "[M+H]+"), 120))


@pytest.mark.filterwarnings("error:Glyph")
def test_a_character_that_another_font_has_is_drawn_with_that_font():
    figure = iondrift.plot(iondrift.rank(amines(["の", "other"]), 120))  # Matplotlib's own STIX font has it
    figure.draw_without_rendering()
    assert not figure.warnings
