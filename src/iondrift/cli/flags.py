"""The flags that commands share, in groups, and the wrapper that every command runs in."""

import dataclasses
import functools
import inspect
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

BAD_INPUT, SOME_FAILED, INTERRUPTED = 2, 1, 130


def switch(name: str, text: str) -> Any:
    return Option(name, help=text, show_default=False)


Json = Annotated[bool, switch("--json", "Print one JSON object, and nothing else.")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write .csv, .json, .xlsx or .html.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same numbers.")]
Threads = Annotated[int | None, Option(metavar="N", help="[default: all cores]")]
GasName = Annotated[
    str | None, Option(metavar="NAME", help="N2, He, Ar, O2, CO2, air, N2:0.6,He:0.4, or a TOML file.  [default: N2]")
]
ForceFieldName = Annotated[
    str | None,
    Option(
        metavar="NAME", help="iondrift, mobcal-2000, mobcal-2012, mobcal-mpi or a TOML file.  [default: suits the ion]"
    ),
]
Quadrupole = Annotated[bool | None, Option(help="Off gives the plain 4-6-12 model.", show_default=False)]


@dataclass
class IonFlags:
    inputs: Annotated[
        list[Path] | None,
        Argument(metavar="[INPUT]", help="Structure files, folders, patterns or tables of SMILES.", show_default=False),
    ] = None
    smiles: Annotated[list[str] | None, Option(metavar="S", help="In place of INPUT: a molecule. Repeatable.")] = None
    adduct: Annotated[
        list[str] | None, Option(metavar="A", help="Such as '[M+H]+', '[M-H]-', '[M+Na]+', '[M+2H]2+'. Repeatable.")
    ] = None
    effort: Annotated[str, Option(metavar="NAME", help="The conformer search: quick or thorough.")] = "quick"
    sphere: Annotated[
        float | None, Option(metavar="RADIUS", help="In place of INPUT: a hard sphere, by its contact distance in Å.")
    ] = None
    ccs_law: Annotated[str | None, Option(metavar="a,b,c", help="In place of INPUT: CCS = a·T^b + c in Å².")] = None
    mass: Annotated[float | None, Option(metavar="DA", help="The mass for --sphere or --ccs-law.")] = None
    ensemble: Annotated[bool, switch("--ensemble", "Join all inputs as conformers of one ion.")] = False
    charge: Annotated[int | None, Option(metavar="Z", help="Net charge.  [default: from the file, else +1]")] = None
    charges: Annotated[
        str | None, Option(metavar="SOURCE", help="Partial charges: file, xtb, mmff94, sites or even.  [default: file]")
    ] = None
    scale: Annotated[float | None, Option(metavar="X", help="Multiply the coordinates, e.g. by 10 for nm.")] = None
    isotopes: Annotated[str | None, Option(metavar="LIST", help="Such as 1:13C,5-7:D or H:D.")] = None
    assembly: Annotated[str | None, Option(metavar="ID", help="PDB, mmCIF: build this biological assembly.")] = None
    water: Annotated[bool, switch("--water", "Biopolymers, MD: keep the waters.")] = False
    ligands: Annotated[bool, Option(help="Biopolymers: keep ligands and ions.")] = True
    topology: Annotated[Path | None, Option(metavar="FILE", help="MD: the file that names the atoms.")] = None
    select: Annotated[str | None, Option(metavar="TEXT", help="MD: the ion's atoms, in MDAnalysis's words.")] = None
    stride: Annotated[int, Option(metavar="N", help="Use every Nth frame.")] = 1

    @property
    def given(self) -> bool:
        return bool(self.inputs or self.smiles or self.ccs_law) or self.sphere is not None


@dataclass
class ModelFlags:
    gas: GasName = None
    forcefield: ForceFieldName = None
    quadrupole: Quadrupole = None
    forces: Annotated[
        str | None, Option(metavar="HOW", help="direct or mesh.  [default: auto, the mesh from 600 atoms]")
    ] = None
    all_conformers: Annotated[bool, switch("--all-conformers", "Run every structure of a large ensemble.")] = False
    radii: Annotated[
        str | None,
        Option(metavar="NAME", help="Hard spheres: mobcal, vdw, file or a TOML file.  [default: suits the gas]"),
    ] = None
    accommodation: Annotated[
        float | None, Option(metavar="A", help="dhss, tdhss, lxpa: the diffuse fraction, such as 0.91.  [default: 1]")
    ] = None
    reemission_speed: Annotated[
        float | None, Option(metavar="S", help="Over the thermal speed.  [default: 0.92; 1 with --accommodation]")
    ] = None
    precision: Annotated[float, Option(metavar="PERCENT", help="Target standard error.")] = 0.5
    seed: Seed = 0
    threads: Threads = None

    def options(self) -> dict[str, Any]:
        """As the library's keyword arguments."""
        options = vars(self).copy()
        options["precision_percent"] = options.pop("precision")
        return options


@dataclass
class BatchFlags:
    store: Annotated[
        Path | None,
        Option(
            metavar="FILE.sqlite",
            envvar="IONDRIFT_STORE",
            help="Keep results here, to resume; or none.  [default: for several ions, in the cache]",
        ),
    ] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None

    @property
    def uses_store(self) -> bool:
        """Even for a single ion."""
        return bool(self.scheduler) or str(self.store or "none") != "none"


@dataclass
class OutputFlags:
    json: Json = False
    output: Output = None
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw .png, .svg or .pdf.")] = None


SaveTable = Annotated[
    Path | None, Option(metavar="FILE.npz", help="Keep the trajectories. Give that file as INPUT to reuse them.")
]


def kelvin(text: str) -> float:
    """From 298, 298K or 25C. The library checks the range."""
    from iondrift.core.lists import without_unit

    bare, offset = without_unit(text)
    try:
        return float(bare) + offset
    except ValueError:
        raise typer.BadParameter(f"Cannot read the temperature {text!r}. Write one like 298 or 25C.") from None


Temperature = Annotated[
    float | None, Option(metavar="K", parser=kelvin, help="Gas temperature; or like 25C.  [default: 298]")
]


def say(kind: str, message: str) -> None:
    """One line on standard error."""
    from iondrift.core.progress import printable
    from iondrift.report.spelling import with_flags

    print(printable(f"{kind}: {with_flags(message)}"), file=sys.stderr)


def _guarded(function: Callable[..., None], arguments: dict[str, Any]) -> None:
    try:
        from iondrift.core.errors import InputError, IondriftWarning

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", IondriftWarning)  # the results carry them
                function(**arguments)
        except (InputError, MemoryError) as error:
            say("Error", str(error) if isinstance(error, InputError) else "Out of memory. Try a smaller input.")
            raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Spread a command's dataclass parameters into their flags, and turn its errors into messages."""
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flags = [flag for name in own for flag in (members[name].values() if name in groups else [own[name]])]

    @functools.wraps(function)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{flag: given.pop(flag) for flag in members[name]})
        _guarded(function, given)

    run.__signature__ = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags])  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run
