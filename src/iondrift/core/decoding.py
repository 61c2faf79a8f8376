"""The one place where bytes from users' files become text."""

import codecs
import gzip
import unicodedata
import zlib
from pathlib import Path
from typing import NamedTuple

from iondrift.core.errors import InputError

MAX_FILE_BYTES = 2 * 1024**3

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What word processors and joined files leave in text that is meant to be plain.
_PLAIN = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}


class Decoded(NamedTuple):
    text: str
    guessed_encoding: str | None = None


def read_bytes(path: Path) -> bytes:
    """A file's contents, unpacked if it is gzipped."""
    too_large = InputError(f"{path}: the file is larger than the limit of 2 GB. Split it.")
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large
        with path.open("rb") as file:
            if file.peek(2)[:2] != b"\x1f\x8b":
                return file.read()
            parts, size = [], 0
            with gzip.GzipFile(fileobj=file) as packed:
                while part := packed.read(1 << 24):
                    parts.append(part)
                    if (size := size + len(part)) > MAX_FILE_BYTES:
                        raise too_large
            return b"".join(parts)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None


def _decode(data: bytes) -> Decoded:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return Decoded(data.decode(encoding, errors="replace"))
    head = data[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes) > 0:
            return Decoded(data.decode(encoding, errors="replace"))
    try:
        return Decoded(data.decode("utf-8"))
    except UnicodeDecodeError:
        return _decode_legacy(data.removeprefix(codecs.BOM_UTF8))


def _decode_legacy(data: bytes) -> Decoded:
    western = data.decode("cp1252", errors="replace")
    # Western text has its accents scattered among plain letters; other scripts come in runs.
    foreign = b"\n".join(line for line in data[: 1 << 20].splitlines() if not line.isascii())
    if not any(min(foreign[i : i + 3]) > 127 for i in range(len(foreign) - 2)):
        return Decoded(western, "cp1252")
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
