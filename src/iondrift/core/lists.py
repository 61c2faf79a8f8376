"""Lists that people type: a,b,c or start:stop:step."""

import math

from iondrift.core.checks import MAX_LIST_POINTS, number
from iondrift.core.errors import InputError
from iondrift.core.units import ZERO_CELSIUS_K


def words(text: str) -> list[str]:
    """The distinct comma-separated words, in lower case."""
    return list(dict.fromkeys(word.strip().lower() for word in text.split(",")))


def number_list(keyword: str, text: str) -> list[float]:
    """Parse a setting's numbers and ranges. A range includes its stop."""
    setting = f"`{keyword}=`"
    values: list[float] = []
    for item in text.split(","):
        parts = [number(f"value of {setting}", part.strip()) for part in item.split(":")]
        if len(parts) == 1:
            values += parts
            continue
        steps = (parts[1] - parts[0]) / parts[2] if len(parts) == 3 and parts[2] else -1
        if steps < 0:
            raise InputError(f"Cannot read {setting} {item}. Write a,b,c or start:stop:step, such as 0:100:10.")
        if len(values) + steps >= MAX_LIST_POINTS:
            raise InputError(
                f"{setting} {item} has more than the limit of {MAX_LIST_POINTS:,} points. Use a larger step."
            )
        values += [float(f"{parts[0] + i * parts[2]:.12g}") for i in range(math.floor(steps + 1e-9) + 1)]
    return values


def optional_numbers(keyword: str, text: str | None) -> list[float] | None:
    return None if text is None else number_list(keyword, text)


def without_unit(temperature: str) -> tuple[str, float]:
    """Split a temperature such as 298, 298K or 25C into the number's text and the offset to kelvin."""
    text = temperature.upper().strip()
    return text.rstrip("K°C "), ZERO_CELSIUS_K * text.endswith("C")


def temperature_list(text: str) -> list[float]:
    items = map(without_unit, text.replace(" ", "").split(","))
    return [value + offset for bare, offset in items for value in number_list("temperature_K", bare)]
