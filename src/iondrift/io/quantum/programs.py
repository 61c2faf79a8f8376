"""Detect which quantum-chemistry program a file belongs to from its content, since they share suffixes."""

import re

from iondrift.io.frame import Frame
from iondrift.io.quantum.gaussian import read_gaussian_output
from iondrift.io.quantum.gaussian_input import read_gaussian_input
from iondrift.io.quantum.orca import read_orca_output
from iondrift.io.quantum.orca_input import read_orca_input
from iondrift.io.quantum.other_programs import read_other_output
from iondrift.io.structures.xyz import read_xyz
from iondrift.io.text import Text

# Many programs mention Gaussian functions, and Gaussian may run ORCA, so a name alone tells nothing.
_OUTPUT = re.compile(
    r"\s*(?:(?P<orca>\*\s+O\s+R\s+C\s+A\s+\*|\*+ORCA\s+TERMINATED|FINAL\s+SINGLE\s+POINT\s+ENERGY)"
    r"|Entering\s+Gaussian\s+System|Gaussian\s+\d\d:\s|This\s+is\s+part\s+of\s+the\s+Gaussian|SCF\s+Done:\s+E\("
    r"|Normal\s+termination\s+of\s+Gaussian)"
)
_XTB_STEP = re.compile(r"\s*(energy:|Etot=|SCF done)")
_ORCA_INPUT = re.compile(r"\s*(\*\s*(xyz|int|gzmt|pdbfile)|%\s*coords\b)", re.I)


def _is_xtb_optimisation(text: Text) -> bool:
    """Whether this is a log like xtbopt.log or crestopt.log: an XYZ file with the energy of each step."""
    start = text.next_filled(0)
    count, comment, *_ = [*text.lines[start : start + 2], "", ""]
    return count.strip().isdigit() and _XTB_STEP.match(comment) is not None


def _last_step(text: Text) -> list[Frame]:
    last = read_xyz(text)[-1]
    last.warnings.append("This is the log of an optimisation, so only its last geometry is used.")
    return [last]


def read_output(text: Text) -> list[Frame]:
    if _is_xtb_optimisation(text):
        return _last_step(text)
    signature = next(filter(None, map(_OUTPUT.match, text.lines)), None)
    if signature is None:
        return read_other_output(text)
    return read_orca_output(text) if signature["orca"] else read_gaussian_output(text)


def read_input(text: Text) -> list[Frame]:
    is_orca = any(map(_ORCA_INPUT.match, text.lines))
    return read_orca_input(text) if is_orca else read_gaussian_input(text)
