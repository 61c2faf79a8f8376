"""The columns that tables of measurements have, under the headings and in the units that people use."""

import re
from dataclasses import replace

from iondrift.core.checks import number
from iondrift.core.errors import InputError
from iondrift.core.units import ATMOSPHERE_PA, ZERO_CELSIUS_K
from iondrift.io.tables.headings import Quantity, plain_key
from iondrift.io.text import to_float

_TORR = ATMOSPHERE_PA / 760
_MOBILITY = dict.fromkeys(("", "cm2vs", "cm2pervs", "cm2v1s1"), 1)
_TIMES = {"ms": 1, "s": 1e3, "sec": 1e3, "us": 1e-3, "msec": 1, "usec": 1e-3}
_TIMES |= {"seconds": 1e3, "milliseconds": 1, "microseconds": 1e-3}
_CELSIUS = (1, ZERO_CELSIUS_K)
_AREA_UNITS = {"": 1, "a2": 1, "sqa": 1, "ang2": 1, "angstrom2": 1, "nm2": 100}
_AREAS = {gas + unit: factor for gas in ("", "n2", "he") for unit, factor in _AREA_UNITS.items()}


def _keys(headings: str) -> tuple[str, ...]:
    """The `plain_key` of each heading in a comma-separated list."""
    return tuple(map(plain_key, headings.split(",")))


def _measured(name: str) -> str:
    """Variants of a heading, with the words that UNIFI, MetaboScape, Skyline, mzmine and MS-DIAL put around it."""
    before = ("observed", "obs", "measured", "experimental", "exp", "average", "row", "precursor", "explicit")
    after = ("meas", "measured", "observed", "obs")
    return ",".join([*(f"{word} {name}" for word in before), *(f"{name} {word}" for word in after)])


NAME = Quantity(
    "name",
    ("name",),
    other_names=_keys(
        "compound name, molecule name, component name, metabolite name, analyte name, ion name, cmpdname,"
        "compound, analyte, molecule, metabolite, component, species, ion, label, example, ion formula,"
        "precursor name, chemical name, lipid name, row identity (main ID), compound_db_identity:compound_name,"
        "peptide modified sequence, modified sequence, peptide, title, IUPAC name"
    ),
)
# The fallback for a row without a name. It may be only a row number, so it does not identify an ion.
ID = Quantity("id", ("id",), other_names=_keys("feature, feature ID, row ID, alignment ID, peak ID, compound CID, CID"))
SET = Quantity("set", ("set", "setid"))
ROLE = Quantity("role", ("role",))
GAS = Quantity("gas", ("gas", "driftgas", "buffergas", "carriergas", "carrier"))
SMILES = Quantity(
    "smiles",
    ("smiles",),
    other_names=_keys(
        "isomeric SMILES, isosmiles, smi, CXSMILES, SMILES string, SMILES code, molecule SMILES, absolute SMILES,"
        "compound_db_identity:smiles, canonical SMILES, connectivity SMILES"
    ),
)
INCHI = Quantity("InChI", ("inchi",), other_names=_keys("standard InChI, std InChI, InChI string, InChI code"))
SEQUENCE = Quantity(
    "sequence",
    ("sequence",),
    other_names=_keys("peptide sequence, stripped sequence, PEP.StrippedSequence, base sequence, annotated sequence"),
)
MODIFIED_SEQUENCE = Quantity(
    "modified sequence",
    ("modifiedsequence",),
    other_names=_keys(
        "FG.LabeledSequence, peptidoform, ProForma,"
        "peptide modified sequence, modified peptide, EG.ModifiedSequence, EG.ModifiedPeptide,"
        "modified peptide sequence, peptide modified sequence monoisotopic masses,"
        "peptide modified sequence Unimod IDs, full peptide name, Precursor.Id, EG.PrecursorId"
    ),
)
LIPID = Quantity("lipid", ("lipid",), other_names=_keys("lipid name, lipid species, shorthand, lipid molecule"))
ADDUCT = Quantity(
    "adduct",
    ("adduct", "adducts", "adducttype", "precursortype"),
    other_names=_keys(
        "precursor adduct, adduct ion, adduct ion name, adduct name, best ion, ion type, ion species, ion adduct,"
        "ion identity, ion_identities:ion_identities, ions"
    ),
)
STRUCTURE = Quantity("structure", ("structure", "structurefile", "file", "filename", "path"))
LABORATORY = Quantity("laboratory", ("laboratory", "lab"))
INSTRUMENT = Quantity("instrument", ("instrument",))
SKELETON = Quantity("skeleton", ("skeleton", "group"))

# Base units: ms, V, V/cm, Td, cm, Pa, K, Da and Å².
TIME = Quantity(
    "drift time (ms)",
    ("drifttime", "arrivaltime", "td", "dt", "ta"),
    _TIMES,
    "ms",
    other_names=_keys(f"{_measured('drift time')}, {_measured('drift')}, drift, time, t"),
)
# A drift time or a 1/K0, by the instrument. Its unit, if it has one, may be in a column of its own.
MOBILITY = Quantity(
    "mobility",
    ("mobility",),
    other_names=_keys(
        f"ion mobility, ion mobility MS1, EG.IonMobility, {_measured('ion mobility')}, {_measured('mobility')}, IM"
    ),
)
MOBILITY_UNIT = Quantity(
    "mobility unit",
    _keys("mobility unit, ion mobility unit, ion mobility units, row ion mobility unit, explicit ion mobility units"),
)
DEAD_TIME = Quantity("dead time (ms)", ("deadtime", "tfix", "t0"), _TIMES, "ms")
VOLTAGE = Quantity("voltage (V)", ("voltage", "driftvoltage", "v", "u", "dv"), {"v": 1, "kv": 1e3}, "V")
FIELD = Quantity(
    "field (V/cm)",
    ("field", "electricfield", "driftfield", "e"),
    {"vcm": 1, "vpercm": 1, "vmm": 10, "vm": 0.01, "vperm": 0.01, "kvcm": 1e3},
)
REDUCED_FIELD = Quantity("E/N (Td)", ("en", "reducedfield", "fieldtd"), {"": 1, "td": 1})
LENGTH = Quantity("length (cm)", ("length", "driftlength", "tubelength", "l"), {"cm": 1, "mm": 0.1, "m": 100}, low=0)
PRESSURE = Quantity(
    "pressure (Torr)",
    ("pressure", "p"),
    {
        "pa": 1,
        "hpa": 100,
        "kpa": 1e3,
        "mbar": 100,
        "bar": 1e5,
        "torr": _TORR,
        "mmhg": _TORR,
        "mtorr": _TORR / 1e3,
        "atm": ATMOSPHERE_PA,
    },
    low=0,
)
TEMPERATURE = Quantity(
    "temperature (K)",
    ("temperature", "temp", "t"),
    {"k": 1, "kelvin": 1, "c": _CELSIUS, "degc": _CELSIUS, "oc": _CELSIUS, "celsius": _CELSIUS},
    low=0,
)
MASS = Quantity("mass (Da)", ("mass", "ionmass"), {"": 1, "da": 1, "u": 1, "amu": 1, "kda": 1e3}, low=0)
NEUTRAL_MASS = Quantity(
    "neutral mass (Da)",
    ("neutralmass",),
    MASS.units,
    low=0,
    other_names=_keys(f"{_measured('neutral mass')}, M meas., monoisotopic mass, exact mass"),
)
GAS_MASS = Quantity("gas mass (Da)", ("gasmass",), MASS.units, low=0)
MZ = Quantity(
    "m/z",
    ("mz",),
    {"": 1, "th": 1, "da": 1},
    low=0,
    other_names=_keys(f"{_measured('m/z')}, mass to charge, mass/charge, PEPMASS"),
)
CHARGE = Quantity(
    "charge",
    ("charge", "z", "abscharge", "chargestate"),
    sign_last=True,
    other_names=_keys(
        "precursor charge, row charge, ion charge, observed charge, charge (z), charge (e), assumed charge,"
        "precursor charge state, charge state (z), precursor z, net charge, charge number, FG.Charge"
    ),
)
POLARITY = Quantity(
    "polarity", ("polarity",), other_names=_keys("ion mode, ion polarity, ionization mode, ionisation mode, ESI mode")
)
K0 = Quantity("K0 (cm2/Vs)", ("k0", "ko", "reducedmobility", "refk0"), _MOBILITY, low=0)
K = Quantity("K (cm2/Vs)", ("k",), _MOBILITY, low=0)
DIAMETER = Quantity("diameter (nm)", ("diameter", "mobilitydiameter"), {"nm": 1, "um": 1e3, "a": 0.1}, low=0)
DMA_DIAMETER = Quantity("DMA diameter (nm)", ("dmadiameter", "electricalmobilitydiameter"), DIAMETER.units, low=0)
K0_ERROR = Quantity("K0 error (cm2/Vs)", ("k0error", "k0err", "k0uncertainty"), _MOBILITY)
INVERSE_K0 = Quantity(
    "1/K0 (Vs/cm2)",
    ("inversek0", "refinversek0", "ook0"),
    dict.fromkeys(("", "vscm2", "vspercm2"), 1),
    low=0,
    other_names=_keys(
        f"Mob. 1/K0, mobility 1/K0, ion mobility 1/K0, {_measured('1/K0')}, 1/Ko, inverse reduced mobility, one over K0"
    ),
)
CCS = Quantity(
    "CCS (A2)",
    ("ccs", "ccsref", "refccs", "referenceccs", "ccsexp", "measuredccs"),
    _AREAS,
    low=0,
    other_names=_keys(
        "collision cross section, collisional cross section, cross section, DTCCS, TWCCS, TIMSCCS,"
        f"literature CCS, {_measured('CCS')}, explicit collision cross section"
    ),
)
INTENSITY = Quantity(
    "intensity",
    ("intensity", "signal", "counts", "current", "abundance", "amplitude", "response", "relativeintensity"),
    dict.fromkeys(
        ("", "au", "arb", "arbu", "arbunits", "arbitraryunits", "%", "counts", "pa", "na", "cps", "v", "mv"), 1
    ),
    other_names=_keys("Y (counts)"),
)

ALL = tuple(one for one in list(globals().values()) if isinstance(one, Quantity))

TIMS_READING = Quantity(
    "TIMS voltage (V)", ("timsvoltage", "elutionvoltage", "voltage", "scan", "scannumber"), {"": 1, "v": 1}
)
DMA_VOLTAGE = Quantity("DMA voltage (V)", ("dmavoltage", "voltage"), {"": 1, "v": 1, "kv": 1e3})
CV = Quantity("CV (V)", ("cv", "cov", "compensationvoltage"), {"": 1, "v": 1, "vpp": 1, "kv": 1e3})

# Beside a feature's own CCS, MS-DIAL and others write that of the library's entry.
OBSERVED_CCS = replace(
    CCS,
    names=tuple(name for name in CCS.names if "ref" not in name),
    other_names=tuple(name for name in CCS.other_names if "literature" not in name),
)


def with_unit(quantity: Quantity, text: str | float, plain: str | None = None, *, difference: bool = False) -> float:
    """Parse a value such as "14 mbar" into the quantity's base unit. A bare number is in the unit `plain`, if given.

    A comma before one or two digits is a decimal comma. Before three it may part thousands, and is refused.
    """
    found = re.fullmatch(r"\s*([+-]?(?:\d+,\d\d?(?!\d)|[\d.]+)(?:[eE][+-]?\d+)?)\s*(\D.*)?", str(text))
    written_unit = found[2] if found else None
    unit = plain_key(written_unit or plain or "?")
    what = quantity.title.partition(" (")[0]
    if not found or unit not in quantity.units:
        units = ", ".join(unit for unit in quantity.units if unit)
        raise InputError(f"Cannot read the {what} {text!r}. Write a number and its unit: {units}.")
    value = quantity.convert(to_float(found[1]), unit)
    if difference:  # a difference of 1 °C is 1 K
        return number(what, value - quantity.convert(0, unit), 0)
    return number(what, value, quantity.low + 1e-12)
