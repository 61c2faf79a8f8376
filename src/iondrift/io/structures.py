"""Read a structure file of any known format."""

from collections.abc import Callable
from pathlib import Path

from iondrift.io.frame import Frame
from iondrift.io.mfj import read_mfj
from iondrift.io.pdb import read_pdb
from iondrift.io.pqr import read_pqr
from iondrift.io.text import LineError, Text
from iondrift.io.xyz import read_xyz
from iondrift.model.decoding import read_bytes
from iondrift.model.ensemble import Ensemble
from iondrift.model.errors import InputError, number
from iondrift.model.ion import Ion

_READERS: dict[str, Callable[[Text], list[Frame]]] = {
    ".xyz": read_xyz,
    ".extxyz": read_xyz,
    ".mfj": read_mfj,
    ".pqr": read_pqr,
    ".pdb": read_pdb,
    ".ent": read_pdb,
}


def read(path: str | Path, *, charge: int | None = None, scale: float | None = None) -> Ion | Ensemble:
    """Read a structure file, which may be gzipped. Several frames or models make an `Ensemble`.

    `charge` states the net charge. `scale` multiplies the coordinates, to convert them to Å for example.
    """
    path = Path(path)
    plain = Path(path.stem) if path.suffix.lower() == ".gz" else path
    scale = None if scale is None else number("scale", scale, 1e-6, 1e6)
    if (reader := _READERS.get(plain.suffix.lower())) is None:
        read_bytes(path)
        raise InputError(f"{path}: this is not a structure file. iondrift reads {', '.join(_READERS)}.")
    text = Text.read(path)
    try:
        ions = [frame.ion(plain.stem, scale) for frame in reader(text)]
        if charge is not None:
            ions = [ion.with_charge(charge) for ion in ions]
        return ions[0] if len(ions) == 1 else Ensemble.build(ions)
    except LineError:
        raise
    except InputError as error:
        raise text.error(None, str(error)) from None
