"""Which program a file is from, told by its content, since they share their suffixes."""

import re

from iondrift.io.frame import Frame
from iondrift.io.quantum.gaussian import read_gaussian_output
from iondrift.io.quantum.gaussian_input import read_gaussian_input
from iondrift.io.quantum.orca import read_orca_output
from iondrift.io.quantum.orca_input import read_orca_input
from iondrift.io.quantum.other_programs import read_other_output
from iondrift.io.text import Text

# Many programs speak of Gaussian functions, and Gaussian may run ORCA, so a name alone tells nothing.
_OUTPUT = re.compile(
    r"\s*(?:(?P<orca>\*\s+O\s+R\s+C\s+A\s+\*|\*+ORCA\s+TERMINATED|FINAL\s+SINGLE\s+POINT\s+ENERGY)"
    r"|Entering\s+Gaussian\s+System|Gaussian\s+\d\d:\s|This\s+is\s+part\s+of\s+the\s+Gaussian|SCF\s+Done:\s+E\("
    r"|Normal\s+termination\s+of\s+Gaussian)"
)
_ORCA_INPUT = re.compile(r"\s*(\*\s*(xyz|int|gzmt|pdbfile)|%\s*coords\b)", re.I)


def read_output(text: Text) -> list[Frame]:
    sign = next(filter(None, map(_OUTPUT.match, text.lines)), None)
    if sign is None:
        return read_other_output(text)
    return read_orca_output(text) if sign["orca"] else read_gaussian_output(text)


def read_input(text: Text) -> list[Frame]:
    is_orca = any(map(_ORCA_INPUT.match, text.lines))
    return read_orca_input(text) if is_orca else read_gaussian_input(text)
