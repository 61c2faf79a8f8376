"""The kinds of instrument that measure a CCS, and what people call them."""

from iondrift.core.errors import unknown

_KINDS = ("drift-tube", "travelling-wave", "tims")
_OTHER_NAMES = {
    "dt": "drift-tube",
    "dtims": "drift-tube",
    "tw": "travelling-wave",
    "twims": "travelling-wave",
    "traveling-wave": "travelling-wave",
}


def plain_name(given: str) -> str:
    name = "-".join(given.lower().split())
    return _OTHER_NAMES.get(name, name)


def instrument_name(given: object) -> str:
    if (name := plain_name(str(given))) not in _KINDS:
        raise unknown("instrument", name, _KINDS)
    return name
