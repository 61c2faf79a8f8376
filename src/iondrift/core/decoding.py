"""The one place where bytes from users' files become text."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO, NamedTuple

from iondrift.core.errors import InputError

MAX_FILE_BYTES = 2 * 1024**3

_WITH_SHEET = re.compile(r"(.+?\.xlsx)#(.+)", re.IGNORECASE)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What word processors and joined files leave in text that is meant to be plain.
_PLAIN = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}
# The signs of units, after a spreadsheet has opened UTF-8 as Windows-1252.
_PLAIN |= {sign.encode().decode("cp1252"): sign for sign in "Å²°µ"}


class Decoded(NamedTuple):
    text: str
    guessed_encoding: str | None = None


def _check_size(size: int, path: Path) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of 2 GB. Split it.")


def _unpacked(file: BinaryIO, path: Path) -> bytes:
    parts = []
    size = 0
    with gzip.GzipFile(fileobj=file) as packed:
        while part := packed.read(1 << 24):
            parts.append(part)
            size += len(part)
            _check_size(size, path)
    return b"".join(parts)


def file_and_sheet(path: Path) -> tuple[Path, str | None]:
    """Split a name such as book.xlsx#Unknowns into the workbook and its sheet."""
    found = _WITH_SHEET.fullmatch(path.name)
    if not found or os.path.lexists(path):
        return path, None
    return path.with_name(found[1]), found[2]


def read_bytes(path: Path) -> bytes:
    """A file's contents, unpacked if it is gzipped."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        _check_size(path.stat().st_size, path)
        with path.open("rb") as file:
            gzipped = file.peek(2)[:2] == b"\x1f\x8b"
            return _unpacked(file, path) if gzipped else file.read()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None


def unzipped(path: Path) -> Path:
    """The name without any .gz, or any sheet."""
    path, _ = file_and_sheet(path)
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name)


def unzipped_size(archive: bytes) -> int:
    """The bytes that a zip file, such as .npz or .xlsx, would unpack to."""
    return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(archive)).infolist())


def _decode(data: bytes) -> Decoded:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return Decoded(data.decode(encoding, errors="replace"))
    head = data[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):  # UTF-16 without a byte-order mark
            return Decoded(data.decode(encoding, errors="replace"))
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    if not text.isascii() and "Ų" in text and text.replace("Ų", "").isascii():  # Å² in Windows-1252 is valid UTF-8
        return Decoded(text.replace("Ų", "Å²"))
    return Decoded(text)


def _decode_legacy(data: bytes) -> Decoded:
    # Western text has its accents scattered among plain letters; other scripts come in runs.
    foreign = b"\n".join(line for line in data[: 1 << 20].splitlines() if not line.isascii())
    if not re.search(rb"[\x80-\xff]{3}", foreign):
        return Decoded(data.decode("cp1252", errors="replace"), "cp1252")
    from charset_normalizer import from_bytes

    pages = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "cp1250", "cp1252"]
    best = from_bytes(foreign, cp_isolation=pages).best()
    encoding = best.encoding if best else "cp1252"
    return Decoded(data.decode(encoding, errors="replace"), encoding)


def decode(data: bytes, path: Path) -> Decoded:
    """Text with plain spaces, minus signs and newlines, whatever saved it."""
    text, guessed = _decode(data)
    text = text.rstrip("\0\x1a")
    if text[:65536].count("\0") > 8:
        raise InputError(f"{path}: this is a binary file, not text. Export it in a text format.")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
        for fancy, plain in _PLAIN.items():
            text = text.replace(fancy, plain)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty. Save or copy it again.")
    return Decoded(text, guessed)


def read_text(path: Path) -> Decoded:
    return decode(read_bytes(path), path)
