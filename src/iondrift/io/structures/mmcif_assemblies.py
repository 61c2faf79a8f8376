"""The assemblies of an mmCIF file. gemmi passes over some, and keeps only the first factor of a product."""

import functools
import itertools
import math
import re
from typing import Any

import gemmi

_MAX_COPIES = 100_000
_OPERATOR = ("id", *(f"matrix[{i}][{j}]" for i in "123" for j in "123"), *(f"vector[{i}]" for i in "123"))
_SUB_ASSEMBLY = re.compile(r"asymmetric unit|icosahedral (?:pentamer|23 hexamer)", re.IGNORECASE)


def _operator_ids(factor: str) -> list[str]:
    """Expand a list of operator IDs like 1-5,X0."""
    labels: list[str] = []
    for item in _items(factor):
        found = re.fullmatch(r"(\d{1,5})-(\d{1,5})", item)
        if found:
            labels += map(str, range(int(found[1]), int(found[2]) + 1))
        else:
            labels.append(item)
    return labels


def _items(listed: str) -> list[str]:
    return re.findall(r"[^\s,]+", listed)


def _transforms(block: Any) -> dict[str, Any]:
    """The file's complete operators, by their IDs."""
    transforms = {}
    for row in block.find("_pdbx_struct_oper_list.", _OPERATOR):
        values = [gemmi.cif.as_number(row[i]) for i in range(1, 13)]
        if math.isfinite(sum(values)):
            rotation = gemmi.Mat33([values[:3], values[3:6], values[6:9]])
            transforms[row.str(0)] = gemmi.Transform(rotation, gemmi.Vec3(*values[9:]))
    return transforms


def _generator(expression: str, subchains: str, transforms: dict[str, Any]) -> Any:
    """The copies that an expression stands for: a list such as 1,2, or a product such as a capsid's (X0)(1-60)."""
    factors = [_operator_ids(factor) for factor in re.findall(r"\((.*?)\)", expression, re.DOTALL) or [expression]]
    if math.prod(map(len, factors)) > _MAX_COPIES:
        raise ValueError(f"it has more than the limit of {_MAX_COPIES:,} copies")
    for label in itertools.chain(*factors):
        if label not in transforms:
            raise ValueError(f"its operator {label[:20]} is not in _pdbx_struct_oper_list")
    generator = gemmi.Assembly.Gen()
    generator.subchains = _items(subchains)
    for labels in itertools.product(*factors):
        operator = gemmi.Assembly.Operator()
        operator.transform = functools.reduce(gemmi.Transform.combine, [transforms[label] for label in labels])
        generator.operators.append(operator)
    return generator


def read_assemblies(block: Any) -> tuple[list[Any], dict[str, str]]:
    """The assemblies that the file defines, and by name the reason why any other cannot be built."""
    transforms = _transforms(block)
    rows = list(block.find("_pdbx_struct_assembly_gen.", ["assembly_id", "oper_expression", "asym_id_list"]))
    assemblies = []
    broken = {}
    for name in dict.fromkeys(row.str(0) for row in rows):
        assembly = gemmi.Assembly(name)
        try:
            for row in rows:
                if row.str(0) == name:
                    assembly.generators.append(_generator(row.str(1), row.str(2), transforms))
        except ValueError as error:
            broken[name] = f"The file's assembly {name} cannot be built, because {error}."
        else:
            assemblies.append(assembly)
    return assemblies, broken


def sub_assemblies(block: Any) -> frozenset[str]:
    """The names of assemblies that are only a part of the particle, such as a capsid's asymmetric unit."""
    rows = block.find("_pdbx_struct_assembly.", ["id", "details"])
    return frozenset(row.str(0) for row in rows if _SUB_ASSEMBLY.search(row.str(1)))
