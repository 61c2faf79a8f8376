"""Flags that take a list: a,b,c or start:stop:step."""

import math

from iondrift.model.errors import MAX_LIST_POINTS, InputError, number
from iondrift.model.units import ZERO_CELSIUS_K


def words(text: str) -> list[str]:
    return list(dict.fromkeys(word.strip().lower() for word in text.split(",")))


def number_list(flag: str, text: str) -> list[float]:
    """A range includes its stop."""
    values: list[float] = []
    for item in text.split(","):
        parts = [number(f"value of {flag}", part.strip()) for part in item.split(":")]
        if len(parts) == 1:
            values += parts
            continue
        if len(parts) != 3 or parts[2] == 0 or (steps := (parts[1] - parts[0]) / parts[2]) < 0:
            raise InputError(f"Cannot read {flag} {item}. Write a,b,c or start:stop:step, such as 0:100:10.")
        if len(values) + steps >= MAX_LIST_POINTS:
            raise InputError(f"{flag} {item} has more than the limit of {MAX_LIST_POINTS:,} points. Use a larger step.")
        values += [float(f"{parts[0] + i * parts[2]:.12g}") for i in range(math.floor(steps + 1e-9) + 1)]
    return values


def temperature_list(text: str) -> list[float]:
    """In kelvin, but for an item that ends in C."""
    return [
        value + ZERO_CELSIUS_K * item.endswith("C")
        for item in text.upper().replace(" ", "").split(",")
        for value in number_list("--temperature", item.rstrip("K°C"))
    ]
