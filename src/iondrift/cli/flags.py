"""The flags that commands share, in groups, each with the library's keywords for it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import iondrift
from iondrift.core.decoding import file_and_sheet
from iondrift.core.errors import InputError

if TYPE_CHECKING:
    from iondrift.api.sources import Ions

Keywords = dict[str, Any]  # of a public function


def switch(name: str, text: str) -> Any:
    return Option(name, help=text, show_default=False)


Json = Annotated[bool, switch("--json", "Print one JSON object, and nothing else.")]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write .csv, .json, .xlsx or .html; or .msp for a library."),
]
Columns = Annotated[
    list[str] | None,
    Option(
        metavar="ROLE=HEADING", help="Say what a table's column holds, as in 'drift-time=Arrival (ms)'. Repeatable."
    ),
]
OtherColumns = Annotated[
    list[str] | None, Option(metavar="ROLE=HEADING", help="As --column, for the second table alone. Repeatable.")
]
Sequences = Annotated[list[str] | None, Option(metavar="SEQ", help="A peptide, like AM[Oxidation]K/2. Repeatable.")]
FixedModifications = Annotated[
    str | None, Option(metavar="LIST", help="Of every peptide, like 'Carbamidomethyl@C;TMTpro@K,N-term'.")
]
Lipids = Annotated[list[str] | None, Option(metavar="NAME", help="Like 'PC 34:1', or 'PC 30-40:0-6'. Repeatable.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same numbers.")]
UsualScale = Annotated[
    str | None, Option(metavar="KIND", help="travelling-wave or tims: shift predictions to what those usually read.")
]
Threads = Annotated[int | None, Option(metavar="N", help="[default: all cores]")]
_GAS_HELP = "N2, He, Ne, Ar, Kr, O2, CO2, SF6, air, N2:0.6,He:0.4, or a TOML file.  [default: N2]"
GasName = Annotated[str | None, Option(metavar="NAME", help=_GAS_HELP)]
ForceFieldName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="iondrift (which is iondrift-3), iondrift-2, iondrift-1, mobcal-2000, mobcal-2012, mobcal-mpi "
        "or a TOML file.  [default: suits the ion]",
    ),
]
CalculatorName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The energy model: xtb, learned, mmff94, or a .py file with an ASE calculator.  [default: xtb]",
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
    lipid: Lipids = None
    sequence: Sequences = None
    fixed_modifications: FixedModifications = None
    polymer: Annotated[
        list[str] | None, Option(metavar="P", help="A polymer, such as PEG or 'CO{CCO}C'. Repeatable.")
    ] = None
    repeat_units: Annotated[str | None, Option(metavar="LIST", help="Of the polymer, such as 20:100:20.")] = None
    adduct: Annotated[
        list[str] | None, Option(metavar="A", help="Such as '[M+H]+', '[M-H]-', '[M+Na]+', '[M+2H]2+'. Repeatable.")
    ] = None
    column: Columns = None
    effort: Annotated[str, Option(metavar="NAME", help="The conformer search: quick or thorough.")] = "quick"
    protocol: Annotated[
        str | None,
        Option(metavar="NAME", help="For a SMILES: iondrift-3, iondrift-2 or iondrift-3-chain.  [default: by size]"),
    ] = None
    calculator: CalculatorName = None
    all_parts: Annotated[bool, switch("--all-parts", "Keep every part of a dotted SMILES, as one complex.")] = False
    sphere: Annotated[
        float | None, Option(metavar="RADIUS", help="In place of INPUT: a hard sphere, by its contact distance in Å.")
    ] = None
    ccs_law: Annotated[str | None, Option(metavar="a,b,c", help="In place of INPUT: CCS = a·T^b + c in Å².")] = None
    mass: Annotated[float | None, Option(metavar="DA", help="The mass for --sphere or --ccs-law.")] = None
    ensemble: Annotated[bool, switch("--ensemble", "Join all inputs as conformers of one ion.")] = False
    charge: Annotated[
        str | None, Option(metavar="Z", help="Net charge, or a series like 14:17:1.  [default: from the file, else +1]")
    ] = None
    charges: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Partial charges: file, xtb, learned, mmff94, sites or even.  [default: file]"),
    ] = None
    scale: Annotated[float | None, Option(metavar="X", help="Multiply the coordinates, e.g. by 10 for nm.")] = None
    isotopes: Annotated[str | None, Option(metavar="LIST", help="Such as 1:13C,5-7:D or H:D.")] = None
    assembly: Annotated[
        str | None, Option(metavar="ID", help="PDB, mmCIF: build this biological assembly; or list.")
    ] = None
    chains: Annotated[str | None, Option(metavar="LIST", help="PDB, mmCIF: keep only these, such as A,B.")] = None
    min_plddt: Annotated[float | None, Option(metavar="N", help="Predicted models: leave out less sure residues.")] = (
        None
    )
    gas_phase: Annotated[bool, switch("--gas-phase", "Proteins: add hydrogens, and relax to a native-like ion.")] = (
        False
    )
    unfolded: Annotated[bool, switch("--unfolded", "Proteins: build the denatured ion from the sequence.")] = False
    disulfides: Annotated[
        str | None, Option(metavar="LIST", help="With --unfolded: like 6-127,30-115, or none.  [default: the file's]")
    ] = None
    water: Annotated[bool, switch("--water", "Biopolymers, MD: keep the waters.")] = False
    ligands: Annotated[bool, Option(help="Biopolymers: keep ligands and ions.")] = True
    topology: Annotated[Path | None, Option(metavar="FILE", help="MD: the file that names the atoms.")] = None
    select: Annotated[str | None, Option(metavar="TEXT", help="MD: the ion's atoms, in MDAnalysis's words.")] = None
    stride: Annotated[int, Option(metavar="N", help="Use every Nth frame.")] = 1

    @property
    def paths(self) -> list[Path]:
        return self.inputs or []

    @property
    def _has_structures(self) -> bool:
        return bool(self.inputs or self.smiles or self.lipid or self.sequence or self.polymer)

    @property
    def given(self) -> bool:
        return self._has_structures or bool(self.ccs_law) or self.sphere is not None

    @property
    def as_typed(self) -> Keywords:
        """The part of a report's settings that only the command line has."""
        return {"sphere_radius_A": self.sphere, "ccs_law": self.ccs_law, "mass_Da": self.mass}

    @property
    def _charges(self) -> list[int]:
        from iondrift.core.checks import whole_number
        from iondrift.core.lists import optional_numbers

        return [whole_number("charge", one) for one in optional_numbers("charge", self.charge) or ()]

    def _ideal(self) -> list[object]:
        from iondrift.core.lists import number_list

        if (self.sphere is None and self.ccs_law is None) != (self.mass is None):
            raise InputError("--mass goes with --sphere or --ccs-law, as in --sphere 5 --mass 120.")
        law = None if self.ccs_law is None else number_list("ccs_law", self.ccs_law)
        if law is not None and len(law) != 3:
            raise InputError("--ccs-law takes three numbers, a,b,c, for CCS = a·T^b + c.")
        ideal: list[object] = []
        for charge in self._charges or [1]:
            shared: Keywords = {"mass_Da": self.mass, "charge": charge}
            if self.sphere is not None:
                ideal.append(iondrift.Sphere(radius_A=self.sphere, **shared))
            if law is not None:
                ideal.append(iondrift.CcsLaw(a=law[0], b=law[1], c=law[2], **shared))
        return ideal

    def if_given(self) -> list["Ions"]:
        """The ions, for a command that has other sources too."""
        if self.given:
            return [self.chosen()]
        if ignored := [name for name, value in vars(self).items() if value != getattr(IonFlags, name)]:
            raise InputError(f"`{ignored[0]}=` needs an ion: a structure file or a SMILES.")
        return []

    def chosen(self) -> "Ions":
        from iondrift.core.lists import optional_numbers

        own = ("inputs", "sphere", "ccs_law", "mass", "column", "lipid")
        keywords = {name: value for name, value in vars(self).items() if name not in own}
        keywords["columns"] = column_choices(self.column)
        keywords["smiles"] = [*(self.smiles or ()), *lipid_names(self.lipid)]
        keywords["repeat_units"] = optional_numbers("repeat_units", self.repeat_units)
        ideal = self._ideal()
        keywords["charge"] = None if ideal and not self.inputs and len(self._charges) > 1 else self._charges or None
        if ideal and self._has_structures:  # the flags are then for the structures
            return iondrift.ions(iondrift.ions(*self.paths, **keywords), *ideal, ensemble=self.ensemble)
        return iondrift.ions(*self.paths, *ideal, **keywords)


@dataclass
class ModelFlags:
    gas: Annotated[list[str] | None, Option(metavar="NAME", help=_GAS_HELP.replace(".  [", ". Repeatable.  ["))] = None
    forcefield: ForceFieldName = None
    quadrupole: Quadrupole = None
    forces: Annotated[
        str | None, Option(metavar="HOW", help="direct or mesh.  [default: auto, the mesh from 600 atoms]")
    ] = None
    all_conformers: Annotated[bool, switch("--all-conformers", "Run every structure of a large ensemble.")] = False
    radii: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Hard spheres: mobcal, vdw, larriba-hogan, file or a TOML file.  [default: suits the gas]",
        ),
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

    def keywords(self, *, several_gases: bool = False) -> Keywords:
        keywords = vars(self).copy()
        gases = list(dict.fromkeys(self.gas or ()))
        if len(gases) > 1 and not several_gases:
            raise InputError("This command takes one --gas. Run it for each.")
        keywords["gas"] = gases if len(gases) > 1 else next(iter(gases), None)
        keywords["precision_percent"] = keywords.pop("precision")
        return keywords


@dataclass
class ClusterFlags:
    modifier: Annotated[
        str | None, Option(metavar="SMILES", help="Or water, methanol, acetonitrile, acetone, isopropanol.")
    ] = None
    modifier_percent: Annotated[str | None, Option(metavar="LIST", help="In mol%.  [default: 1.5]")] = None
    modifier_ppm: Annotated[str | None, Option(metavar="LIST", help="In place of --modifier-percent.")] = None
    clusters: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="A saved cluster set; or, repeated, frequency jobs of the solvent, ion and clusters."
        ),
    ] = None
    save_clusters: Annotated[Path | None, Option(metavar="FILE.json", help="Keep the clusters that are found.")] = None
    populations: Annotated[str, Option(metavar="MODEL", help="superposition or kinetic.")] = "superposition"
    quasi_harmonic: Annotated[bool, switch("--quasi-harmonic", "Raise soft modes to 100 cm⁻¹.")] = False

    def keywords(self) -> Keywords:
        from iondrift.core.lists import optional_numbers

        lists = {name: optional_numbers(name, getattr(self, name)) for name in ("modifier_percent", "modifier_ppm")}
        return vars(self) | {name: one_or_list(values) for name, values in lists.items()}


@dataclass
class BatchFlags:
    store: Annotated[
        str | None,
        Option(
            metavar="FILE.sqlite",
            envvar="IONDRIFT_STORE",
            help="Keep results here, to resume; or none.  [default: for several ions, in the cache]",
        ),
    ] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None

    def keywords(self) -> Keywords:
        return {"store": None if self.store == "none" else self.store or "auto", "client": self.scheduler}


@dataclass
class OutputFlags:
    json: Json = False
    output: Output = None
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw .png, .svg or .pdf.")] = None


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


@dataclass
class QuestionFlags:
    measured: Annotated[
        list[str] | None,
        Option(metavar="CCS", help="Rank the ions against this value in Å². Repeatable. Or a table of charge and CCS."),
    ] = None
    measured_error: Annotated[float | None, Option(metavar="PERCENT", help="Its standard error.  [default: 0.5]")] = (
        None
    )
    model_error: Annotated[
        float | None, Option(metavar="PERCENT", help="The model's error, for ranking.  [default: from its interval]")
    ] = None
    resolving_power: Annotated[
        float | None, Option(metavar="R", help="Say which ions would separate at this power.")
    ] = None
    format: Annotated[str | None, Option(metavar="NAME", help="skyline: write the .csv as a transition list.")] = None

    @property
    def _measured_A2(self) -> list[float]:
        return [float(one) for one in self.measured or () if _is_number(one)]

    @property
    def measured_table(self) -> Path | None:
        """The one value of --measured that is no number, if there is one."""
        tables = [Path(one) for one in self.measured or () if not _is_number(one)]
        if len(tables) > 1 or not all(file_and_sheet(table)[0].exists() for table in tables):
            raise InputError(f"--measured takes numbers, or one table of charge and CCS. Check {str(tables[-1])!r}.")
        return next(iter(tables), None)

    def answered(self, results: object) -> object:
        if (self._measured_A2 or None, self.measured_error, self.model_error, self.resolving_power) == (None,) * 4:
            return results
        from iondrift.api.identify import answered

        return answered(
            results,
            measured_A2=self._measured_A2 or None,
            measured_error_percent=self.measured_error,
            model_error_percent=self.model_error,
            resolving_power=self.resolving_power,
        )


def lipid_names(names: list[str] | None) -> list[str]:
    """The values of --lipid, which the library takes wherever it takes a SMILES."""
    from iondrift.chemistry.lipids.names import is_lipid_name

    for name in names or ():
        if not is_lipid_name(name):
            raise InputError(f"--lipid {name[:60]!r} is no lipid's name. Write one like 'PC 34:1', in quotes.")
    return names or []


def one_or_list(values: list[float] | None) -> Any:
    """A list flag's values. A single one is a plain number, as a report's settings have always had it."""
    return values[0] if values and len(values) == 1 else values


def temperatures(text: str | None) -> Any:
    from iondrift.core.lists import temperature_list

    return None if text is None else one_or_list(temperature_list(text))


def pressure_Pa(text: str | None) -> float | None:
    from iondrift.io.tables.quantities import PRESSURE, with_unit

    return None if text is None else with_unit(PRESSURE, text, "Pa")


def column_choices(pairs: list[str] | None) -> dict[str, str] | None:
    """The keyword `columns=`, from each --column."""
    choices = {}
    for pair in pairs or ():
        role, _, heading = map(str.strip, pair.partition("="))
        if not (role and heading) or role in choices:
            raise InputError(f"Cannot use --column {pair!r}. Give each role once, as in --column 'name=Sample'.")
        choices[role] = heading
    return choices or None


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
Compare = Annotated[bool, switch("--compare", "Run the ions on common random numbers, as a scan does.")]
Temperatures = Annotated[
    str | None,
    Option(metavar="LIST", help="Gas temperatures in K: a,b,c or start:stop:step; or like 25C.  [default: 298]"),
]
