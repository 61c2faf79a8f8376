"""Plots on the page. They show their values on hovering, and can be zoomed."""

from typing import NamedTuple

from nicegui import ui

from iondrift.report import plots
from iondrift.report.document import Document
from iondrift.web.views.traces import Chart, charts_of

_MOST_IN_A_LEGEND = 12
_HEIGHT_PX, _ROW_PX, _MARGINS_PX = 320, 22, 110
_AXIS = {"gridcolor": "rgba(140, 140, 140, 0.25)", "zeroline": False, "automargin": True, "exponentformat": "power"}
_LAYOUT = {
    "paper_bgcolor": "rgba(0, 0, 0, 0)",
    "plot_bgcolor": "rgba(0, 0, 0, 0)",
    "margin": {"l": 10, "r": 10, "t": 28, "b": 10},
    "hovermode": "closest",
    "hoverlabel": {"namelength": -1},
    "legend": {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"},
    "modebar": {"bgcolor": "rgba(0, 0, 0, 0)", "color": "#8a93a0", "activecolor": "#3f87d6"},
}
_CONFIG = {"displaylogo": False, "modeBarButtons": [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]]}


class Plot(NamedTuple):
    title: str
    charts: list[Chart]


def plot_of(document: Document) -> Plot:
    if not plots.can_draw(document):
        return Plot("", [])
    figure = plots.figure_of(document)
    titles = [part.get_suptitle() for part in (figure, *figure.subfigs)]
    return Plot(". ".join(filter(None, titles)), charts_of(figure))


def _chart(chart: Chart) -> None:
    named = sum(bool(trace.get("showlegend")) for trace in chart.traces)
    has_legend = 1 < named <= _MOST_IN_A_LEGEND
    rows = len(chart.y_axis.get("tickvals", ()))
    height = max(_MARGINS_PX + rows * _ROW_PX, _HEIGHT_PX * (0.6 if rows else 1)) + has_legend * named * _ROW_PX / 2
    layout = _LAYOUT | {"xaxis": chart.x_axis | _AXIS, "yaxis": chart.y_axis | _AXIS, "showlegend": has_legend}
    is_wide = rows or chart.traces[0].get("type") == "heatmap"
    with ui.column().classes("gap-0 items-stretch chart" + " wide" * bool(is_wide)):
        if chart.title:
            ui.label(chart.title).classes("text-sm wraps")
        drawn = ui.plotly({"data": chart.traces, "layout": layout, "config": _CONFIG}).style(f"height: {height}px")
        drawn.props["role"] = "img"
        drawn.props["aria-label"] = f"{chart.y_axis['title']['text']} against {chart.x_axis['title']['text']}"


def show(plot: Plot) -> None:
    if not plot.charts:
        return
    if plot.title:
        ui.label(plot.title).classes("font-medium wraps")
    with ui.element().classes("charts"):
        for chart in plot.charts:
            _chart(chart)
    ui.label("Point at a value to read it. Drag to zoom, and double-click to go back.").classes("text-xs muted")
