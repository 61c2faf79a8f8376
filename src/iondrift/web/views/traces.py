"""A Matplotlib figure as Plotly charts, so that the page's plots are those of the files, but can be explored."""

from collections.abc import Iterator
from html import escape
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.container import ErrorbarContainer
from matplotlib.ticker import FixedLocator

from iondrift.core.records import JsonObject, plain
from iondrift.core.units import Array

_DASHES = {"--": "dash", ":": "dot", "-.": "dashdot"}
_SYMBOLS = {"s": "square", "^": "triangle-up", "D": "diamond", "v": "triangle-down", "x": "x", "+": "cross"}
_INTENSITIES = [[0, "rgba(63, 135, 214, 0.12)"], [0.6, "#3f87d6"], [1, "#f08c00"]]
_MID_GREY = 0.55  # which shows in both themes


class Chart(NamedTuple):
    """One pair of axes. A trace's `meta` is its series' colour, which its band and its error bars share."""

    title: str
    x_axis: JsonObject
    y_axis: JsonObject
    traces: list[JsonObject]


def _text(text: str) -> str:
    """Plotly reads tags, and templates after a percent sign."""
    return escape(text.strip(), quote=False).replace("%{", "%&#123;")


def _rgba(colour: Any, alpha: float | None = None) -> str:
    *rgb, alpha = to_rgba(colour, alpha)
    if max(rgb) == min(rgb) < _MID_GREY:
        rgb = [_MID_GREY] * 3
    return "rgba({}, {}, {}, {:g})".format(*(round(255 * part) for part in rgb), alpha)


def _trace(points: Any, colour: Any, label: str = "", **looks: object) -> JsonObject:
    name = "" if label.startswith("_") else _text(label)
    x, y = plain(np.asarray(points, dtype=float).T)
    return {"x": x, "y": y, "name": name, "showlegend": bool(name), "meta": _rgba(colour, 1), **looks}


def _line_trace(axes: Any, line: Any, label: str) -> JsonObject:
    points = line.get_xydata()
    is_guide = line.get_transform() is not axes.transData  # it spans the axes
    if is_guide:
        points = axes.transData.inverted().transform(line.get_transform().transform(points))
    has_line, has_markers = (style not in ("None", "") for style in (line.get_linestyle(), line.get_marker()))
    is_open = line.get_fillstyle() == "none" or line.get_markerfacecolor() == "white"
    colour = _rgba(line.get_color())
    trace = _trace(
        points,
        line.get_color(),
        label,
        mode="+".join(["lines"] * has_line + ["markers"] * has_markers) or "none",
        line={"color": colour, "width": line.get_linewidth() + 0.5, "dash": _DASHES.get(line.get_linestyle(), "solid")},
        marker={
            "color": colour,
            "size": max(line.get_markersize() + (-1 if line.get_marker() == "." else 2), 4),
            "symbol": _SYMBOLS.get(line.get_marker(), "circle") + "-open" * is_open,
        },
    )
    if names := getattr(line, "point_names", None):
        trace["text"] = list(map(_text, names))
    return trace | ({"hoverinfo": "skip"} if is_guide else {})


def _joined(pieces: list[Any]) -> Array:
    """Several runs of points as one, with a gap after each."""
    return np.concatenate([np.vstack([piece.reshape(-1, 2), [np.nan, np.nan]]) for piece in pieces])


def _collection_trace(collection: Any) -> JsonObject | None:
    if isinstance(collection, LineCollection) and len(collection.get_segments()):
        colour = collection.get_color()[0]
        line = {"color": _rgba(colour), "width": 1}
        return _trace(_joined(collection.get_segments()), colour, mode="lines", line=line, hoverinfo="skip")
    if isinstance(collection, PathCollection):
        colour = collection.get_facecolor()[0]
        marker = {"color": _rgba(colour), "size": (np.sqrt(collection.get_sizes()) + 2).tolist()}
        return _trace(collection.get_offsets(), colour, mode="markers", marker=marker)
    if isinstance(collection, PolyCollection) and collection.get_paths():
        colour, outline = collection.get_facecolor()[0], _joined([path.vertices for path in collection.get_paths()])
        area = _trace(outline, colour, str(collection.get_label()), fill="toself", fillcolor=_rgba(colour), mode="none")
        return area | (
            {"hoveron": "points", "mode": "lines", "line": {"width": 0}} if area["name"] else {"hoverinfo": "skip"}
        )
    return None


def _image_trace(image: Any) -> JsonObject:
    values = np.ma.filled(image.get_array().astype(float), np.nan)
    left, right, bottom, top = image.get_extent()
    return {
        "type": "heatmap",
        "x": np.linspace(left, right, values.shape[1] + 1).tolist(),
        "y": np.linspace(bottom, top, values.shape[0] + 1).tolist(),
        "z": plain(np.log10(np.where(values > 0, values, np.nan)).round(2)),
        "zmin": float(np.log10(image.norm.vmin)),
        "zmax": float(np.log10(np.nanmax(values))),
        "colorscale": _INTENSITIES,
        "colorbar": {"title": {"text": "log₁₀ intensity", "side": "right"}, "thickness": 10},
        "hoverongaps": False,
        "hovertemplate": "%{x:.6g}, %{y:.5g}<br>log₁₀ intensity %{z}<extra></extra>",
    }


def _traces(axes: Any) -> Iterator[JsonObject]:
    bars = [one for one in axes.containers if isinstance(one, ErrorbarContainer)]
    labels = {one.lines[0]: one.get_label() or "" for one in bars}
    caps = {cap for one in bars for cap in one.lines[1]}
    yield from map(_image_trace, axes.images)
    for bar in axes.patches:
        colour = bar.get_facecolor()
        yield _trace(bar.get_corners(), colour, fill="toself", fillcolor=_rgba(colour), mode="lines", hoveron="points")
    yield from filter(None, map(_collection_trace, axes.collections))
    for line in axes.lines:
        if line not in caps and len(line.get_xydata()):
            yield _line_trace(axes, line, labels.get(line, line.get_label()))


def _axis(axis: Any, limits: tuple[float, float], shared_label: str) -> JsonObject:
    described: JsonObject = {"title": {"text": _text(axis.get_label_text() or shared_label)}, "range": plain(limits)}
    if isinstance(axis.get_major_locator(), FixedLocator):
        names = [_text(label.get_text()) for label in axis.get_ticklabels()]
        described |= {"tickvals": plain(axis.get_majorticklocs()), "ticktext": names}
    return described


def _with_series_names(charts: list[Chart]) -> list[Chart]:
    """Give each trace what it tells on hovering. One without a name takes that of the series whose colour it has."""
    traces = [trace for chart in charts for trace in chart.traces if "meta" in trace]
    for trace in traces:
        names = {other["name"] for other in traces if other["meta"] == trace["meta"]} - {""}
        name = trace["name"] or (names.pop() if len(names) == 1 else "")
        trace["legendgroup"] = name
        if trace.get("hoverinfo") != "skip":
            point = "%{text}<br>" if "text" in trace else ""
            trace["hovertemplate"] = f"{point}%{{x:.7~g}}, %{{y:.7~g}}<extra>{name}</extra>"
    return charts


def charts_of(figure: Any) -> list[Chart]:
    charts = []
    for axes in figure.axes:
        x_axis = _axis(axes.xaxis, axes.get_xlim(), axes.figure.get_supxlabel())
        y_axis = _axis(axes.yaxis, axes.get_ylim(), axes.figure.get_supylabel())
        if axes.get_label() != "<colorbar>" and (traces := list(_traces(axes))):
            charts.append(Chart(axes.get_title() or axes.get_title("left"), x_axis, y_axis, traces))
    return _with_series_names(charts)


def _recoloured(trace: JsonObject, colour: str) -> JsonObject:
    parts = {part: trace[part] | {"color": _rgba(colour)} for part in ("line", "marker") if part in trace}
    return trace | parts | ({"fillcolor": _rgba(colour, 0.25)} if "fillcolor" in trace else {})


def overlaid(charts_by_name: dict[str, list[Chart]]) -> list[Chart]:
    """One chart for each pair of axes that several runs have, with each run's series in colours of their own."""
    by_axes: dict[tuple[str, str], dict[str, list[JsonObject]]] = {}
    for name, charts in charts_by_name.items():
        for chart in charts:
            labels = chart.x_axis["title"]["text"], chart.y_axis["title"]["text"]
            if all(labels) and "tickvals" not in chart.y_axis:
                own = [trace for trace in chart.traces if "meta" in trace]
                by_axes.setdefault(labels, {}).setdefault(_text(name), []).extend(own)
    colours: dict[tuple[str, str], str] = {}
    merged = []
    for (x_label, y_label), by_name in by_axes.items():
        traces, in_legend = [], set()
        for name, trace in ((name, trace) for name, own in by_name.items() for trace in own if len(by_name) > 1):
            series = ": ".join(filter(None, (name, trace["legendgroup"])))
            colour = colours.setdefault((name, trace["legendgroup"]), f"C{len(colours)}")
            is_data = trace.get("hoverinfo") != "skip"
            named = {"name": series, "meta": colour, "showlegend": is_data and series not in in_legend}
            traces.append(_recoloured(trace, colour) | named)
            in_legend |= {series} if is_data else set()
        if traces:
            merged.append(Chart("", {"title": {"text": x_label}}, {"title": {"text": y_label}}, traces))
    return _with_series_names(merged)
