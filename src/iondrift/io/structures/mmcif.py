"""PDBx/mmCIF files."""

import functools
import itertools
import math
import re
from typing import Any

import gemmi

from iondrift.io.frame import Frame
from iondrift.io.structures.entry import PREDICTORS, PdbHeader
from iondrift.io.structures.macromolecule import ParsedEntry, frames_of
from iondrift.io.structures.selection import Selection
from iondrift.io.text import Text

_MAX_COPIES = 100_000
_OPERATOR = ("id", *(f"matrix[{i}][{j}]" for i in "123" for j in "123"), *(f"vector[{i}]" for i in "123"))


def _operator_ids(factor: str) -> list[str]:
    """Expand a list of operator IDs like 1-5,X0."""
    labels: list[str] = []
    for item in "".join(factor.split()).split(","):
        found = re.fullmatch(r"(\d{1,5})-(\d{1,5})", item)
        if found:
            labels += map(str, range(int(found[1]), int(found[2]) + 1))
        else:
            labels.append(item)
    return labels


def _multiply_operators(block: Any, structure: Any) -> None:
    """Expand products of operators, such as a capsid's (X0)(1-60), of which gemmi keeps only the first factor."""
    rows = block.find("_pdbx_struct_assembly_gen.", ["assembly_id", "oper_expression"])
    if not any(row[1].count("(") > 1 for row in rows):
        return
    known = {}
    for row in block.find("_pdbx_struct_oper_list.", _OPERATOR):
        values = [float(row[i]) for i in range(1, 13)]
        rotation = gemmi.Mat33([values[:3], values[3:6], values[6:9]])
        known[row.str(0)] = gemmi.Transform(rotation, gemmi.Vec3(*values[9:]))
    for assembly in structure.assemblies:
        expressions = [row.str(1) for row in rows if row.str(0) == assembly.name]
        for generator, expression in zip(assembly.generators, expressions, strict=True):
            factors = [_operator_ids(factor) for factor in re.findall(r"\((.*?)\)", expression, re.DOTALL)]
            if len(factors) < 2:
                continue
            copies = math.prod(map(len, factors))
            all_known = all(label in known for label in itertools.chain(*factors))
            if copies > _MAX_COPIES or not all_known:
                raise ValueError(f"cannot build the assembly {expression[:40]}")
            generator.operators.clear()
            for labels in itertools.product(*factors):
                operator = gemmi.Assembly.Operator()
                operator.transform = functools.reduce(gemmi.Transform.combine, [known[label] for label in labels])
                generator.operators.append(operator)


def parse_mmcif(text: Text) -> ParsedEntry:
    try:
        document = gemmi.cif.read_string("\n".join([*text.lines, ""]))
        structure = gemmi.make_structure_from_block(document[0])
        _multiply_operators(document[0], structure)
    except (RuntimeError, ValueError, IndexError) as error:
        located = re.match(r"\w+:(\d+)\S*:? (.*)", str(error))
        line = int(located[1]) - 1 if located else None
        reason = located[2] if located else error
        raise text.error(line, f"this is not valid mmCIF ({reason}). The file may be cut short.") from None
    if not len(structure) or not structure[0].count_atom_sites():
        raise text.error(None, "there is no _atom_site table of Cartesian coordinates. Export a crystal's CIF as XYZ.")
    method = " ".join(map(gemmi.cif.as_string, document[0].find_values("_exptl.method")))
    header = (content for content in text.lines if not content.startswith(("ATOM", "HETATM")))
    return ParsedEntry(structure, PdbHeader(method, any(map(PREDICTORS.search, header))), [])


def read_mmcif(text: Text, selection: Selection) -> list[Frame]:
    return frames_of(parse_mmcif(text), selection)
