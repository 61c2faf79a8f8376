"""MSP and MGF files as tables: a row for each spectrum, and a column for each of its fields. Peaks are not read."""

import re
from collections.abc import Iterator
from pathlib import Path

from iondrift.io.tables.grid import Grid, grid_of_records
from iondrift.io.text import Text, quoted

SUFFIXES = (".msp", ".mgf")

Fields = dict[str, str]
_MSP_FIELD = re.compile(r"([A-Za-z][^:]{0,60}):(.*)")
_MGF_FIELD = re.compile(r"([A-Za-z_1][^=\t]{0,60})=(.*)")
_PEAK = re.compile(r"[(\d.]")
_COMMENTS = ("#", ";", "!", "/")
_MONA_FIELD = re.compile(r'"(SMILES|InChI)=([^"]+)"')  # MoNA keeps the structure among its comments


def _add(fields: Fields, key: str, value: str) -> None:
    """Add a field. One that is repeated, as synonyms are, has its values joined."""
    key, value = key.strip(), value.strip()
    fields[key] = f"{fields[key]}; {value}" if fields.get(key, value) != value else value


def _msp_records(text: Text) -> Iterator[tuple[int, Fields]]:
    """Each record's first line and fields. A record ends at a blank line, or where a field follows its peaks."""
    start, has_peaks = 0, False
    fields: Fields = {}
    for line, content in enumerate(map(str.strip, [*text.lines, ""])):
        field = _MSP_FIELD.fullmatch(content)
        if fields and (not content or (field and has_peaks)):
            yield start, fields
            fields, has_peaks = {}, False
        if field:
            start = start if fields else line
            _add(fields, *field.groups())
            for key, value in _MONA_FIELD.findall(content):
                fields.setdefault(key, value)
        elif _PEAK.match(content):
            has_peaks = bool(fields)
        elif content and not content.startswith(_COMMENTS):
            raise text.error(line, f"{quoted(content)} is neither a field of an MSP file nor a peak. Correct it.")


def _mgf_records(text: Text) -> Iterator[tuple[int, Fields]]:
    """Each record's first line and fields. Fields that stand outside a record hold for those after them."""
    shared: Fields = {}
    fields, start = shared, None
    for line, content in enumerate(map(str.strip, text.lines)):
        if content.upper() == "BEGIN IONS" and start is None:
            fields, start = {}, line
        elif content.upper() == "END IONS" and start is not None:
            yield start, shared | fields
            fields, start = shared, None
        elif field := _MGF_FIELD.fullmatch(content):
            key, value = field.groups()
            fields[key.strip()] = value.strip()
            if key.upper() == "PEPMASS":  # which may go on to an intensity
                fields[key] = "".join(value.split()[:1])
        elif content and not (content.startswith(_COMMENTS) or _PEAK.match(content)):
            raise text.error(line, f"{quoted(content)} is out of place in an MGF file. Correct it.")
    if start is not None:
        raise text.error(start, "this spectrum has no END IONS. The file may be cut short.")


def spectra_grid(path: Path, suffix: str) -> Grid:
    text = Text.read(path)
    records = dict(_msp_records(text) if suffix == ".msp" else _mgf_records(text))
    if not records:
        raise text.error(None, f"this {suffix} file holds no spectrum. Export it again.")
    return grid_of_records(path, records)
