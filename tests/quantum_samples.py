"""Small imitations of Gaussian and ORCA files. Their energies and charges are made up."""

from iondrift.model.elements import atomic_number

HYDRONIUM = [("O", 0.0, 0.0, 0.07), ("H", 0.0, 0.94, -0.2), ("H", 0.81, -0.47, -0.2), ("H", -0.81, -0.47, -0.2)]
STRETCHED = [HYDRONIUM[0], ("H", 0.0, 1.14, -0.2), *HYDRONIUM[2:]]
WATER = [("O", 0.0, 2.5, -0.3), ("H", 0.76, 3.05, -0.1), ("H", -0.76, 3.05, -0.1)]
HYDROXIDE = [("O", 0.0, 0.0, 0.0), ("H", 0.0, 0.0, 0.97)]
CHARGES = [-0.5, 0.5, 0.5, 0.5]
OTHER_CHARGES = [-0.2, 0.4, 0.4, 0.4]
COMPLEX_CHARGES = [-0.6, 0.5, 0.5, 0.5, -0.7, 0.4, 0.4]


def rows(atoms):
    return "".join(f" {label:4} {x:11.6f} {y:11.6f} {z:11.6f}\n" for label, x, y, z in atoms)


def relabelled(atoms, *labels):
    return [(label, *atom[1:]) for label, atom in zip(labels, atoms, strict=True)]


def gaussian_job(*parts, route="b3lyp/6-31g", state="Charge =  1 Multiplicity = 1", atoms=HYDRONIUM):
    head = f" Entering Gaussian System, Link 0=g16\n #p {route}\n Symbolic Z-matrix:\n {state}\n{rows(atoms)} \n"
    return head + "".join(parts) + " Normal termination of Gaussian 16\n"


def orientation(atoms=HYDRONIUM):
    rule = " " + "-" * 69 + "\n"
    table = ""
    for centre, (label, x, y, z) in enumerate(atoms, start=1):
        number = {"X": -1, "Bq": 0}.get(label, atomic_number(label.removesuffix("-Bq")))
        kind = 1000 if label.endswith("-Bq") else 0
        table += f"{centre:7}{number:11}{kind:12}    {x:12.6f}{y:12.6f}{z:12.6f}\n"
    return f"   Standard orientation:\n{rule} Center Atomic Atomic\n Number Number Type X Y Z\n{rule}{table}{rule}"


def scf(energy):
    return f" SCF Done:  E(RB3LYP) =  {energy}     A.U. after    9 cycles\n"


def table(charges, atoms=HYDRONIUM, heading="Mulliken charges:"):
    lines = [f"{row + 1:6}  {atoms[row][0]:2} {charge:10.6f}\n" for row, charge in enumerate(charges)]
    return f" {heading}\n               1\n{''.join(lines)} Sum of charges = {sum(charges):.5f}\n"


def oniom(energy=-76.9, charge=1, charges=CHARGES):
    return gaussian_job(
        orientation(),
        " ONIOM: generating point  3 -- low level on real system.\n",
        scf(0.2),
        table(charges),
        " ONIOM: generating point  2 -- high level on model system.\n",
        scf(-76.4),
        table([-0.8, 0.4, 0.4, 0.0]),
        " ONIOM: generating point  1 -- low level on model system.\n",
        scf(0.7),
        table([-0.6, 0.8, 0.8, 0.0]),
        f" ONIOM: extrapolated energy =     {energy}\n",
        state=f"Charge = {charge:2} Multiplicity = 1 for low   level calculation on real  system.\n"
        " Charge =  0 Multiplicity = 1 for high  level calculation on model system.",
    )


COUNTERPOISE = gaussian_job(
    orientation(HYDRONIUM + WATER),
    scf(-153.2),
    table(COMPLEX_CHARGES, HYDRONIUM + WATER),
    " Counterpoise: doing DCBS calculation for fragment   2 NewBq=T\n",
    scf(-76.4),
    table([0, 0, 0, 0, -0.8, 0.4, 0.4], HYDRONIUM + WATER),
    " Counterpoise: doing MCBS calculation for fragment   1\n",
    scf(-76.7),
    table([*CHARGES, 0, 0, 0], HYDRONIUM + WATER),
    " Counterpoise corrected energy =    -153.19\n",
    state="Charge =  1 Multiplicity = 1 in supermolecule\n Charge =  0 Multiplicity = 1 in fragment      2.",
    atoms=HYDRONIUM + WATER,
)
GAUSSIAN_SCAN = gaussian_job(
    orientation(),
    scf(-76.7),
    " Step number   1 out of a maximum of  20 on scan point     1 out of     2\n",
    orientation(STRETCHED),
    scf(-76.6),
    " Step number   1 out of a maximum of  20 on scan point     2 out of     2\n",
    table(CHARGES),
)
MODES = " Harmonic frequencies (cm**-1)\n Frequencies --  900.0 1600.0 1600.0\n Frequencies -- 3400.0 3500.0 3500.0\n"
LINKED = gaussian_job(orientation(), scf(-76.7), table(CHARGES, heading="ESP charges:"), MODES) + gaussian_job(
    orientation(), scf(-76.8), table(OTHER_CHARGES)
)
LABELLED = relabelled(HYDRONIUM, "O(Iso=18)", "H(Iso=2)", "H", "H")
GAUSSIAN_ISOTOPES = gaussian_job(orientation(), scf(-76.7), atoms=LABELLED)
GAUSSIAN_INPUT = f"%mem=1GB\n# hf/sto-3g\n\na title\n\n1 1\n{rows(LABELLED)}\n"


def orca_input(atoms=HYDRONIUM, charge=1, keywords="B3LYP"):
    return f"! {keywords}\n* xyz {charge} 1\n{rows(atoms)}*\n"


def orca_run(*parts, typed=None):
    lines = (typed or orca_input()).splitlines()
    echo = "".join(f"|{number:3}> {line}\n" for number, line in enumerate(lines, start=1))
    return f"    * O   R   C   A *\n{echo}\n{''.join(parts)}\n    ****ORCA TERMINATED NORMALLY****\nTOTAL RUN TIME\n"


def coordinates(atoms=HYDRONIUM):
    return f"CARTESIAN COORDINATES (ANGSTROEM)\n{'-' * 33}\n{rows(atoms)}\n"


def total_charge(charge):
    return f" Total Charge           Charge          ....   {charge:2}\n Multiplicity           Mult     ....    1\n"


def final(energy, label=""):
    return f"FINAL SINGLE POINT ENERGY {label}     {energy}\n"


def orca_table(charges, atoms=HYDRONIUM, heading="MULLIKEN ATOMIC CHARGES"):
    lines = [f"{row:4} {atoms[row][0]:2}: {charge:11.6f}\n" for row, charge in enumerate(charges)]
    return f"{heading}\n{'-' * 23}\n{''.join(lines)}Sum of atomic charges: {sum(charges):.7f}\n"


COSMO_RS = orca_run(
    "SOLUTE INFORMATION\nTotal charge      ...      1\n\nCARTESIAN COORDINATES (ANGSTROEM)\n" + rows(HYDRONIUM),
    "\nSOLVENT INFORMATION\nTotal charge      ...      0\n\nCARTESIAN COORDINATES (ANGSTROEM)\n" + rows(WATER),
    "\n" + final(-76.7, "(Solute-gas-phase)"),
    final(-76.8, "(Solute-CPCM)"),
    final(-76.4, "(Solvent-CPCM)"),
)
_WITH_DUMMY = [HYDRONIUM[0], ("-", 0.0, 0.0, 1.0), *HYDRONIUM[1:]]
ORCA_DUMMY = orca_run(
    coordinates(_WITH_DUMMY), total_charge(1), orca_table([-0.5, 0, 0.5, 0.5, 0.5], _WITH_DUMMY), final(-76.7)
)
ORCA_TWO_JOBS = orca_run(
    "$$$$$$$$  JOB NUMBER  1 $$$$$$$$\n",
    coordinates(),
    total_charge(1),
    orca_table(CHARGES, heading="CHELPG Charges"),
    final(-76.7),
    "$$$$$$$$  JOB NUMBER  2 $$$$$$$$\n",
    coordinates(HYDROXIDE),
    final(-75.8),
    typed=orca_input() + "$new_job\n" + orca_input(HYDROXIDE, -1),
)
ORCA_ECHO_ONLY = orca_run(final(-76.7))
ORCA_COORDS_BLOCK = f"! HF\n%coords\n CTyp xyz\n Charge 1\n Mult 1\n coords\n{rows(HYDRONIUM)} end\nend\n"
