"""A report as a list of paragraphs and tables of text, ready for any display."""

from typing import Any, NamedTuple

from iondrift.report.columns import COLUMNS, cell, with_error

_MOST_CONFORMERS, _MOST_ROWS = 20, 500

_MOTION = ("field_Td", "k0_cm2_per_Vs", "alpha", "drift_velocity_m_per_s", "effective_temperature_K")
_SPREADING = (
    "field_Td",
    "ion_energy_eV",
    "longitudinal_temperature_K",
    "transverse_temperature_K",
    "longitudinal_diffusion_cm2_per_s",
    "transverse_diffusion_cm2_per_s",
)
_SHAPES = {"A": "rises", "B": "one hump", "C": "falls", "D": "two humps"}


class Table(NamedTuple):
    keys: list[str]
    rows: list[list[str]]


Block = str | Table


def table(rows: list[dict[str, Any]], keys: tuple[str, ...]) -> list[Block]:
    """The columns among `keys` that have a value in some row."""
    shown = rows[:_MOST_ROWS]
    used = [key for key in keys if any(row.get(key) is not None for row in shown)]
    more = [f"... and {len(rows) - len(shown):,} more rows. --output writes them all."] * (len(rows) > len(shown))
    return [Table(used, [[cell(row, key) for key in used] for row in shown]), *more]


def quantity(result: dict[str, Any], key: str) -> str:
    return f"{COLUMNS[key].heading} {cell(result, key)} {COLUMNS[key].unit}".strip()


def title(result: dict[str, Any]) -> str:
    return f"{result['name']}{f' in {gas}' if (gas := result.get('gas')) else ''} at {result['temperature_K']:g} K"


def theory_of(result: dict[str, Any]) -> str:
    return result["theory"] + (f", order {result['order']}" if result.get("order") else "")


def _conformers(result: dict[str, Any]) -> list[Block]:
    numbered = [one | {"conformer": i + 1} for i, one in enumerate(result.get("conformers", ()))]
    heaviest = sorted(numbered, key=lambda one: -one["weight"])[:_MOST_CONFORMERS]
    if not numbered:
        return []
    count = f"The {len(heaviest)} heaviest of {len(numbered)}" if len(heaviest) < len(numbered) else len(numbered)
    return [
        f"{count} conformer(s) of {title(result)}",
        *table(heaviest, ("conformer", "weight", "relative_energy_eV", "ccs_A2")),
    ]


def _model(results: list[dict[str, Any]]) -> str:
    def named(values: Any) -> str:
        return ", ".join(dict.fromkeys(str(value) for value in values if value))

    parts = ["± is one standard error"]
    if fields := named(result["settings"].get("forcefield") for result in results):
        parts.append(f"force field: {fields}")
    if radii := named(result["settings"].get("radii") for result in results):
        parts.append(f"radii: {radii}")
    if sources := named(result["charge_source"] for result in results if result["atoms"]):
        parts.append(f"charges: {sources}")
    return "; ".join(parts)


def _ccs(document: dict[str, Any]) -> list[Block]:
    results = document["results"]
    keys = ("name", "charge", "gas", "temperature_K", "method", "ccs_A2", "ccs_spread_A2", "k0_cm2_per_Vs")
    sized = any(result["pressure_Pa"] or result["method"] in ("dhss", "tdhss", "lxpa") for result in results)
    blocks = table(results, (*keys, "k_cm2_per_Vs", "mobility_diameter_nm") if sized else keys)
    for result in results[:_MOST_CONFORMERS]:
        blocks += _conformers(result)
        if integrals := result["integrals"]:
            ratios = ", ".join(quantity(integrals, key) for key in ("a_star", "b_star", "c_star"))
            blocks += [f"{title(result)}: {ratios}", *table(integrals["omega"], ("l", "s", "omega_A2"))]
        if drag := result["drag"]:
            principals = zip(drag["principal_A2"], drag["principal_error_A2"], drag["axes"], strict=True)
            rows = [
                {"principal_A2": v, "principal_error_A2": e, "axis": "{:+.3f} {:+.3f} {:+.3f}".format(*axis)}
                for v, e, axis in principals
            ]
            blocks += [
                f"{title(result)}, {result['method']}: {quantity(drag, 'happel_brenner_A2')}",
                *table(rows, ("principal_A2", "axis")),
            ]
    return [*blocks, _model(results)]


def _mobility(document: dict[str, Any]) -> list[Block]:
    blocks: list[Block] = []
    for result in document["results"]:
        shape = f", type {kind} ({_SHAPES[kind]})" if (kind := result["curve_type"]) else ""
        blocks += [f"{title(result)}, {theory_of(result)}\n{quantity(result, 'ccs_A2')}{shape}"]
        blocks += table(result["points"], _MOTION) + table(result["points"], _SPREADING) + _conformers(result)
    if best := document.get("separation"):
        gap, error = best["difference_percent"], best["difference_error_percent"]
        difference = with_error(gap, error) if error else f"{gap:.2f}"
        blocks.append(f"Best separated at {best['field_Td']:g} Td, where K0 differs by {difference}%.")
    return [*blocks, f"{_model(document['results'])}\nK0 and diffusion are at the standard gas density"]


def _prepare(document: dict[str, Any]) -> list[Block]:
    (result,) = document["results"]
    facts = f"{result['formula']}, charge {result['charge']:+d}, charges: {result['charge_source']}"
    return [*_conformers(result), f"Wrote {result['file']} ({facts})"]


_LAYOUTS = {"prepare": _prepare, "ccs": _ccs, "mobility": _mobility}


def blocks_of(document: dict[str, Any]) -> list[Block]:
    return _LAYOUTS[document["settings"]["command"]](document) if document["results"] else []
