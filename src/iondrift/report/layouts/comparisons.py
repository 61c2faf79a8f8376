"""The paragraphs and tables that compare a report's ions with each other, or with a measurement."""

from iondrift.core.columns import Block, table, with_error
from iondrift.core.records import JsonObject
from iondrift.report.document import Document, rankings_of

_MOST_PAIRS = 45
_EXPECTED_DIFFERENCE = ("difference_low_90_percent", "difference_high_90_percent")
_PAIR_KEYS = (
    "first",
    "second",
    "difference_percent",
    *_EXPECTED_DIFFERENCE,
    "resolution",
    "power_needed",
    "power_range",
)
# By the key of a curve's axis: how a point on it reads, what is compared, and the key and unit of the difference.
_AXES = {"field_Td": ("{} Td", "K0", "difference_percent", "%"), "sv_V": ("SV {} V", "CV", "difference_V", " V")}


def modifier_text(percent: float) -> str:
    return f"{1e4 * percent:g} ppm" if 0 < percent < 0.1 else f"{percent:g}%"


def _gas_conditions(condition: JsonObject) -> str:
    percent = condition["modifier_percent"]
    modifier = "" if percent is None else f" with {modifier_text(percent)} of modifier"
    return f"in {condition['gas']} at {condition['temperature_K']:g} K{modifier}"


def _tied_conditions(best: JsonObject, axis: str) -> str:
    points: dict[str, list[float]] = {}
    for tie in best["equally_good"]:
        points.setdefault(_gas_conditions(tie), []).append(tie[axis])
    listed = {gas: ", ".join(f"{point:g}" for point in own) for gas, own in points.items()}
    return "; ".join(f"{_AXES[axis][0].format(own)} {gas}" for gas, own in listed.items())


def _separation_text(best: JsonObject) -> str:
    axis = next(key for key in _AXES if key in best)
    point, quantity, key, unit = _AXES[axis]
    gap, error = best[key], best[key.replace("difference", "difference_error")]
    difference = (with_error(gap, error) if error else f"{gap:.2f}") + unit
    if not best["resolved"]:
        remedy = " A finer precision, or common random numbers, may resolve them." if error else ""
        return f"Not resolved at this precision. The widest difference in {quantity} is {difference}.{remedy}"
    where = f"{point.format(f'{best[axis]:g}')} {_gas_conditions(best)}"
    ties = f"\n  About as good: {_tied_conditions(best, axis)}." if best["equally_good"] else ""
    return f"Best separated at {where}, where {quantity} differs by {difference}.{ties}"


def separation_blocks(document: Document) -> list[Block]:
    """The best condition for each pair of ions, and for all of them together."""
    if not (best := document.get("separation")):
        return []
    pairs = best["pairs"]
    lines = [f"{pair['first']} and {pair['second']}: {_separation_text(pair)}" for pair in pairs[:_MOST_PAIRS]]
    if len(pairs) > _MOST_PAIRS:
        lines.append(f"... and {len(pairs) - _MOST_PAIRS} more pairs. The JSON has them all.")
    if len(pairs) > 1:
        lines.append(
            f"All together, of which {best['first']} and {best['second']} are closest: {_separation_text(best)}"
        )
    return ["\n".join([*lines, "These differences have the model's own error too, which is not in their ±."])]


def answer_blocks(document: Document) -> list[Block]:
    """The paragraphs and tables of a ranking and of a resolution, if the report has them."""
    blocks: list[Block] = []
    for ranking in rankings_of(document):
        keys = ("rank", "name", "ccs_A2", "deviation_percent", "probability", "fits")
        against = f"Against the measured {ranking['measured_A2']:g} Å² ± {ranking['measured_error_percent']:g}%"
        blocks += [table(ranking["candidates"], keys, against), ranking["verdict"]]
    if "assignment" in document:
        blocks.append(_assignment_text(document["assignment"]))
    if resolution := document.get("resolution"):
        pairs = [pair | {"power_range": _power_range(pair)} for pair in resolution["pairs"]]
        blocks += [
            table(pairs, _PAIR_KEYS, f"At a resolving power of {resolution['resolving_power']:g}"),
            "Peaks are apart from a resolution of 1. Here ± and the range are one standard error of the model.\n"
            "Expect from, to: where 9 in 10 measured differences fall. Below zero the order is reversed.",
            resolution["verdict"],
        ]
    return blocks


def verdicts_of(document: Document) -> list[str]:
    """The sentences among `answer_blocks` that answer the user's question."""
    verdicts = [ranking["verdict"] for ranking in rankings_of(document)]
    verdicts += [_assignment_text(document["assignment"])] if "assignment" in document else []
    return verdicts + ([document["resolution"]["verdict"]] if "resolution" in document else [])


def _assignment_text(assigned: JsonObject) -> str:
    pairs = zip(assigned["measured_A2"], assigned["names"], strict=True)
    peaks = ", ".join(f"{area:g} Å² is {name}" for area, name in pairs)
    return (
        f"If each peak is another of these isomers, then {peaks}, with a probability of {assigned['probability']:.0%}."
    )


def _power_range(pair: JsonObject) -> str:
    high = pair["power_needed_high"]
    return f"{pair['power_needed_low']:.0f} " + (f"to {high:.0f}" if high else "or more")
