"""An ion's conformers as inputs for ORCA or Gaussian: an optimisation, frequencies and ESP charges for each."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from iondrift.core.errors import InputError
from iondrift.io.atomic import check_writable, writing
from iondrift.model.elements import AVERAGE_MASS_DA
from iondrift.model.ion import Ion

TITLE = "iondrift conformer"  # by which `ccs` knows a folder's files for one ion's
_LEVEL = re.compile(r"[\w()*+,=/.\- ]{1,200}", re.ASCII)
_ARGON = 18  # Gaussian's Merz-Kollman radii end there


def _state(ion: Ion) -> str:
    """The charge and the lowest multiplicity."""
    return f"{ion.charge} {1 + (int(ion.elements.sum(dtype=int)) - ion.charge) % 2}"


def _rows(ion: Ion, labelled_row: str) -> list[str]:
    rows = []
    for symbol, element, position_A, mass_Da in zip(
        ion.symbols, ion.elements, ion.positions_A, ion.masses_Da, strict=True
    ):
        row = "{symbol:2} {xyz}" if abs(mass_Da - AVERAGE_MASS_DA[element]) < 1e-3 else labelled_row
        rows.append(row.format(symbol=symbol, xyz="{:12.6f} {:12.6f} {:12.6f}".format(*position_A), mass=mass_Da))
    return rows


def _orca_input(ion: Ion, title: str, level: str | None) -> list[str]:
    keywords = f"! {level or 'wB97X-D3 def2-TZVP'} {'Opt Freq ' * (ion.atoms > 1)}CHELPG"
    return [f"# {title}", keywords, f"* xyz {_state(ion)}", *_rows(ion, "{symbol:2} {xyz} M = {mass:.5f}"), "*"]


def _gaussian_input(ion: Ion, title: str, level: str | None) -> list[str]:
    scheme = "MK" if ion.elements.max() <= _ARGON else "MKUFF"
    route = f"#p {level or 'wB97XD/def2TZVP'} {'Opt Freq ' * (ion.atoms > 1)}Pop={scheme}"
    return [route, "", title, "", _state(ion), *_rows(ion, "{symbol}(Iso={mass:.0f}) {xyz}"), ""]


_WRITERS: dict[str, Callable[[Ion, str, str | None], list[str]]] = {
    ".inp": _orca_input,
    ".gjf": _gaussian_input,
    ".com": _gaussian_input,
}
SUFFIXES = tuple(_WRITERS)


def input_paths(path: Path, count: int) -> list[Path]:
    """For dft/ion.inp: dft/ion-01.inp, dft/ion-02.inp and so on."""
    digits = max(len(str(count)), 2)
    return [path.with_stem(f"{path.stem}-{place:0{digits}}") for place in range(1, count + 1)]


def check_level(level: str | None, path: Path | None) -> None:
    if level is not None and (path is None or path.suffix.lower() not in SUFFIXES):
        raise InputError(
            f"`level=` is for the inputs of ORCA and Gaussian. Write a file that ends in {', '.join(SUFFIXES)}."
        )
    if level is not None and not _LEVEL.fullmatch(level):
        raise InputError(
            f"Cannot use {level[:60]!r} as the `level=`. Write a method and a basis, like 'B3LYP def2-SVP'."
        )


def make_folder(path: Path) -> None:
    """Make the folder that the inputs go in, if it is new."""
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot make the folder: {error.strerror}. Choose another.") from None


def _check_no_earlier_jobs(path: Path, new_inputs: list[Path]) -> None:
    """Refuse a name whose earlier outputs, or surplus inputs, would be read back as conformers of this ion."""
    numbered = re.compile(rf"{re.escape(path.stem)}-\d{{2,}}(\D.*)?")
    for found in sorted(path.parent.glob("*")):
        if numbered.fullmatch(found.name) and found not in new_inputs:
            raise InputError(f"{found} is from an earlier job of this name. Choose another name or folder.")


def write_inputs(conformers: Sequence[Ion], path: Path, level: str | None) -> None:
    make_folder(path)
    paths = input_paths(path, len(conformers))
    for one in paths:
        check_writable(one, SUFFIXES)
    _check_no_earlier_jobs(path, paths)
    for place, (ion, one) in enumerate(zip(conformers, paths, strict=True), start=1):
        lines = _WRITERS[path.suffix.lower()](ion, f"{TITLE} {place} of {len(paths)}", level)
        with writing(one) as temporary:
            temporary.write_text("\n".join(lines) + "\n", encoding="ascii")
