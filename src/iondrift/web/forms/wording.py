"""What a form adds to a command's own description of its flags: labels, choices, and their order.

A key is a flag's name, or `command name` where one command differs. A flag that is not here is labelled by its name.
"""

from iondrift.core.documents import shipped
from iondrift.instruments.devices import DEVICES
from iondrift.instruments.kinds import INSTRUMENTS
from iondrift.scattering.methods import METHODS
from iondrift.transport.theories.theory import THEORIES

# Each tab's commands, with their titles.
TABS = {
    "From a structure": {
        "ccs": "CCS",
        "predict": "Instant",
        "mobility": "Mobility",
        "dms": "Dispersion",
        "spectrum": "Spectrum",
        "prepare": "Conformers",
        "simulate": "Simulation",
        "shift": "Isotopes",
    },
    "Match features": {"match": "Match features"},
    "Calibrate": {"calibrate": "Calibrate"},
    "From drift times": {"drift": "From drift times"},
    "Raw run": {"extract": "Raw run"},
    "Tools": {"convert": "Convert", "fit": "Fit a force field", "train": "Train a model"},
}
TITLES = {command: title for commands in TABS.values() for command, title in commands.items()}

# The page has its own ways to give out a report, and it works on this machine alone.
NOT_ON_THE_PAGE = ("json", "output", "plot", "format", "scheduler", "prepared")

UNITS = {  # by a flag's placeholder in the help
    "K": "K",
    "DA": "Da",
    "MM": "mm",
    "MS": "ms",
    "V": "V",
    "TD": "Td",
    "MHZ": "MHz",
    "M/S": "m/s",
    "L/MIN": "L/min",
    "PERCENT": "%",
    "DEBYE": "D",
}
# The units to choose from beside a number. The first is chosen at the start.
UNIT_CHOICES = {
    "pressure": ("Pa", "mbar", "Torr"),
    "drift pressure": ("Torr", "mbar", "Pa"),
    "length": ("cm", "mm", "m"),
}

LABELS = {
    "inputs": "Structure files, or a table",
    "predict table": "A table, or a .mol or .sdf file",
    "table": "A table of measurements",
    "tables": "Drift times, traces or runs",
    "features": "The features",
    "match library": "The candidates",
    "calibrants": "The calibrants",
    "unknowns": "The unknowns",
    "run": "An mzML run",
    "library": "Your measured CCS",
    "targets": "A table of targets",
    "smiles": "SMILES",
    "sequence": "Peptide sequence",
    "lipid": "Lipid name",
    "match lipid": "Lipids as candidates",
    "sphere": "Sphere radius (Å)",
    "ccs_law": "CCS law: a,b,c",
    "charges": "Partial charges",
    "gas_phase": "Relax a protein in the gas phase",
    "unfolded": "Build the unfolded protein",
    "min_plddt": "Least pLDDT",
    "water": "Keep the waters",
    "ligands": "Keep the ligands",
    "ensemble": "Join the files as conformers",
    "select": "Atom selection",
    "scale": "Scale factor",
    "effort": "Search effort",
    "calculator": "Energy model",
    "all_parts": "Keep every part of a salt",
    "all_conformers": "Run every conformer",
    "forcefield": "Force field",
    "reemission_speed": "Re-emission speed",
    "temperature": "Temperature (K)",
    "field": "E/N (Td)",
    "effective_temperature": "Effective temperature (K)",
    "sv": "SV (V)",
    "sv_kind": "Kind of SV",
    "alpha": "Alpha coefficients",
    "curve": "A mobility curve",
    "measured": "Measured CCS (Å²)",
    "dms measured": "Measured SV and CV",
    "spectrum measured": "A measured trace",
    "measured_error": "Error of the CCS (%)",
    "modifier_percent": "Modifier (mol%)",
    "modifier_ppm": "Modifier (ppm)",
    "quasi_harmonic": "Quasi-harmonic modes",
    "compare": "Common random numbers",
    "integrals": "Collision integrals",
    "drag": "Drag tensor",
    "vibrations": "Average over vibrations",
    "refine": "Refine by trajectories",
    "model": "A trained model",
    "calibration": "A saved calibration",
    "ramp_range": "Ramp range (Vs/cm²)",
    "ppm": "Tolerance (ppm)",
    "top": "Candidates for each feature",
    "set": "Set of rows",
    "edc": "EDC coefficient",
    "mz": "m/z",
    "retention": "Retention (min)",
    "stepped_field": "Find the dead time by stepped field",
    "terms": "Alpha terms",
    "k": "K (cm²/Vs)",
    "k0": "K0 (cm²/Vs)",
    "inverse_k0": "1/K0 (Vs/cm²)",
    "ccs": "CCS (Å²)",
    "diameter": "Own diameter (nm)",
    "dma_diameter": "DMA diameter (nm)",
    "versus": "Isotopes of the second ion",
    "level": "Level of DFT",
    "start": "Start from the model",
    "structures": "The table's structure files",
    "store": "Store of finished ions",
    "column": "Columns",
    "library_column": "Columns",
    "unknowns_column": "Columns",
    "prepare output": "Write the ion as",
    "train output": "Write the model as",
    "calibrate save": "Keep the calibration as a file",
    "fit save": "Keep the force field as a file",
    "save_table": "Keep the trajectories as a file",
    "save_clusters": "Keep the clusters as a file",
    "save_trace": "Keep the trace as a file",
}

# In place of help that is for the terminal.
HELP = {
    "inputs": "Such as .xyz, .sdf, .pdb, .cif, .fasta or a quantum log; or a table of SMILES or peptides.",
    "predict table": "With a column of SMILES, lipids or peptides.",
    "run": "An .mzML or .mzML.gz file. A timsTOF .d folder is read where it lies.",
    "calibrants": "Each one's m/z and reading, a raw run, or a saved calibration. The tune mix needs no CCS column.",
    "calibration": "The file that Calibrate keeps, in place of the instrument's settings.",
    "curve": "The JSON of a mobility curve, or a table of K0.",
    "model": "The file that Train a model writes.",
    "structures": "Those that the table names, if it has no SMILES.",
    "assembly": "The biological assembly to build.",
    "calculator": "For the search and for vibrations.",
    "method": "How the gas is scattered. tm is the trajectory method.",
    "theory": "How the mobility follows from the collisions.",
    "store": "Finished ions are kept in the cache, so that a list can go on after a stop.",
    "save_table": "Drop that file here later, in place of the structure, to reuse them.",
    "fit save": "To attach as a force field later.",
    "prepare output": ".json keeps everything. .inp and .gjf are inputs for DFT.",
    "train output": "To drop on Instant later.",
    "mass": "The ion's mass, not its m/z.",
}

# A switch on the page stands for each of these flags, and gives it this name.
KEPT_FILES = {
    "calibrate save": "iondrift-calibration.json",
    "fit save": "fitted.toml",
    "save_table": "iondrift-trajectories.npz",
    "save_clusters": "iondrift-clusters.json",
    "save_trace": "iondrift-trace.csv",
}

_SCALES = ("drift-tube", "travelling-wave", "tims")
_FIELD_METHODS = ("tm", "pa", "ehss", "tdhss")
_ION_FILES = tuple(f"ion{suffix}" for suffix in (".json", ".xyz", ".sdf", ".pdb", ".inp", ".gjf"))

# Nothing else can be given for these.
CHOICES = {
    "effort": ("quick", "thorough"),
    "protocol": shipped("protocols"),
    "calculator": ("xtb", "learned", "mmff94"),  # and no Python file, since the page has no login
    "charges": ("file", "xtb", "learned", "mmff94", "sites", "even"),
    "forces": ("direct", "mesh"),
    "method": _FIELD_METHODS,
    "ccs method": tuple(METHODS),
    "theory": tuple(THEORIES),
    "populations": ("superposition", "kinetic"),
    "sv_kind": ("peak-to-peak", "dispersion"),
    "polarity": ("positive", "negative"),
    "instrument": _SCALES,
    "spectrum instrument": tuple(DEVICES),
    "calibrate instrument": tuple(INSTRUMENTS),
    "form": ("12-6", "exp-6"),
    "store": ("none",),
    "assembly": (),  # these two come from the file
    "set": (),
    "prepare output": _ION_FILES,
    "train output": ("iondrift-model.npz",),
}
CHOICE_LABELS = {name: one.label for name, one in (INSTRUMENTS | DEVICES).items()}

# These are offered, and anything else may be typed.
SUGGESTIONS = {
    "adduct": ("[M+H]+", "[M-H]-", "[M+Na]+", "[M+K]+", "[M+NH4]+", "[M]+", "[M+H-H2O]+", "[M+2H]2+", "[M-2H]2-"),
    "gas": tuple(dict.fromkeys(("N2", "He", "air", *shipped("gases")))),
    "forcefield": shipped("forcefields"),
    "radii": ("mobcal", "vdw", "larriba-hogan", "file"),
    "modifier": ("water", "methanol", "acetonitrile", "acetone", "isopropanol"),
    "waveform": ("double-sine", "rectangular"),
    "start": ("iondrift",),
}
MAY_BE_FILES = ("gas", "forcefield", "radii", "waveform", "start", "measured")  # typed, or attached
SEPARATORS = {"adduct": r"[\s,;]+", "measured": r"[\s;]+|,\s+", "gas": r"(?<!,)\s+"}  # of a repeatable flag's values

# What the form starts with, where that is not the command's default.
FIRST_VALUES: dict[str, str | bool] = {
    "calibrate save": True,
    "fit save": True,
    "prepare output": _ION_FILES[0],
    "train output": "iondrift-model.npz",
}

# The ways to type an ion, in place of a file. A list is no flag: it becomes a file.
PASTED = "list"
TYPED = {
    "smiles": "SMILES",
    PASTED: "List",
    "sequence": "Peptide",
    "lipid": "Lipid",
    "polymer": "Polymer",
    "sphere": "Sphere",
    "ccs_law": "CCS law",
}

_ION = "repeat_units mass adduct charge assembly gas_phase unfolded topology"
_DEVICE = (
    "length pressure voltage field gate wave_height wave_speed passes ramp_time ramp_range gap inner_radius width "
    "sheath_flow aerosol_flow sv resolving_power"
)
_RUN = "mz ppm retention polarity"
# The settings that are in sight, in this order. The others are under "More settings".
MAIN = {
    command: tuple(names.split())
    for command, names in {
        "ccs": f"{_ION} gas temperature method precision measured resolving_power",
        "predict": "adduct charge measured resolving_power",
        "mobility": f"{_ION} gas temperature field precision theory",
        "dms": f"{_ION} gas temperature sv gap modifier modifier_percent precision",
        "spectrum": f"{_ION} instrument gas temperature {_DEVICE} precision calibration",
        "prepare": f"{_ION} output level",
        "simulate": f"{_ION} gas temperature field pressure precision vibrate",
        "shift": f"{_ION} isotopes versus gas precision",
        "match": "lipid ppm polarity",
        "calibrate": f"instrument set gas temperature charge edc {_RUN}",
        "drift": f"mass charge gas temperature length pressure voltage dead_time stepped_field {_RUN}",
        "extract": f"{_RUN} charge",
        "convert": "ccs k0 inverse_k0 mass charge gas temperature pressure",
        "fit": "structures gas temperature forcefield elements",
        "train": "gas start",
    }.items()
}
