"""Parse a drift tube's conditions from text with units, like 306.5mm or 14mbar."""

from iondrift.io.tables import quantities as q

# Each keyword's quantity, and the unit of a bare number. A length has none, since mm and cm are both usual.
_CONDITIONS = {
    "length_cm": (q.LENGTH, None),
    "voltage_V": (q.VOLTAGE, "V"),
    "pressure_Pa": (q.PRESSURE, "Pa"),
    "temperature_K": (q.TEMPERATURE, "K"),
}


def parse_conditions(**texts: str | None) -> dict[str, float]:
    """Parse the conditions that are given, each into the unit that its keyword names."""
    values = {}
    for keyword, text in texts.items():
        quantity, default_unit = _CONDITIONS[keyword]
        if text is not None:
            values[keyword] = q.with_unit(quantity, text, default_unit)
    return values
