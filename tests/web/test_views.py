"""What the page's tables and plots are given. These need no browser."""

import numpy as np
import pytest
from helpers import EXAMPLES, run_json
from hypothesis import given
from hypothesis import strategies as st

from iondrift.core.columns import table
from iondrift.report.plots import figure_of
from iondrift.web.views.rows import Rows
from iondrift.web.views.traces import charts_of

AREAS = st.lists(st.none() | st.integers(50, 500).map(float), min_size=1).filter(any)


@given(areas=AREAS, limit=st.integers(50, 500), descending=st.booleans())
def test_filtering_and_sorting_agree_with_the_obvious_way(areas, limit, descending):
    rows = Rows(table([{"name": f"F{n}", "ccs_A2": area} for n, area in enumerate(areas)], ("name", "ccs_A2")))
    found = rows.found("", {"ccs_A2": f">= {limit}"}, "ccs_A2", descending)
    assert [areas[index] for index in found] == sorted((a for a in areas if a and a >= limit), reverse=descending)
    by_name = rows.found("f", {}, "name", descending).tolist()
    assert by_name == sorted(range(len(areas)), reverse=descending)


def test_a_percentage_is_filtered_as_it_is_shown():
    rows = Rows(table([{"name": "a", "probability": 0.4}, {"name": "b", "probability": 0.9}], ("name", "probability")))
    assert rows.found("", {"probability": ">50%"}, None).tolist() == [1]


@pytest.mark.parametrize(
    "command",
    [
        "ccs choline.xyz tetramethylammonium.xyz --method pa --measured 70 --resolving-power 50",
        "ccs choline.xyz --temperature 250,300 --precision 9",
        "dms --alpha 8e-6,-3e-10",
        "drift drift-times.csv",
        "calibrate calibrants.csv unknowns.csv",
        "match features.csv candidates.csv",
        "extract sample.mzML.gz",
        "shift tetramethylammonium.xyz --versus H:D --gas He --precision 2",
        "simulate choline.xyz --gas He --field 60 --precision 20",
    ],
)
def test_a_chart_has_every_line_of_the_figure(command, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    figure = figure_of(run_json(*command.split()))
    charts = charts_of(figure)
    drawn = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    assert len(charts) == len(drawn)
    for chart, axes in zip(charts, drawn, strict=True):
        given = [np.array([trace["x"], trace["y"]], dtype=float).T for trace in chart.traces if "z" not in trace]
        for line in axes.lines:
            if line.get_transform() is axes.transData and line.get_marker() not in ("_", "|") and len(line.get_xdata()):
                assert any(np.array_equal(points, line.get_xydata(), equal_nan=True) for points in given)
