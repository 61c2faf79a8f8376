"""PDBx/mmCIF files."""

import re
from typing import Any

import gemmi

from iondrift.core.errors import InputError
from iondrift.io.frame import Frame
from iondrift.io.structures.entry import PREDICTORS, PdbHeader
from iondrift.io.structures.macromolecule import ParsedEntry, frames_of
from iondrift.io.structures.mmcif_assemblies import read_assemblies, sub_assemblies
from iondrift.io.structures.selection import Selection
from iondrift.io.text import Text

_NEEDED_COLUMNS = ("Cartn_y", "Cartn_z", "type_symbol")
# gemmi reads no atoms without these columns, though many programs leave them out.
_DEFAULT_COLUMNS = {"id": "0", "label_alt_id": ".", "label_asym_id": "A"}
# All that the atoms, the sequences and the non-crystallographic symmetry come from.
_TABLES = ("_atom_site.", "_entity.", "_entity_poly.", "_entity_poly_seq.", "_struct_asym.", "_struct_ncs_oper.")


def _complete_atom_table(text: Text, block: Any) -> None:
    """Refuse a table of atoms that lacks a needed column, and add those that only gemmi needs."""
    for column in _NEEDED_COLUMNS:
        if not block.find_values(f"_atom_site.{column}"):
            raise text.error(None, f"the _atom_site table has no column {column}. Add it, or save the file as PDB.")
    for column, default in _DEFAULT_COLUMNS.items():
        if not block.find_values(f"_atom_site.{column}"):
            table = block.find_mmcif_category("_atom_site.")
            table.ensure_loop()
            table.loop.add_columns([f"_atom_site.{column}"], default)
            if column == "label_asym_id":
                for row in block.find("_atom_site.", ["label_asym_id", "auth_asym_id"]):
                    row[0] = row[1]


def _structure(block: Any) -> Any:
    """Build the structure from only the tables that it needs, so that a fault in another cannot refuse the file."""
    for category in block.get_mmcif_category_names():
        if category.lower() not in _TABLES:
            block.find_mmcif_category(category).erase()
    return gemmi.make_structure_from_block(block)


def _tabulated_plddt(block: Any) -> dict[tuple[int, str, int], float]:
    """ModelCIF's pLDDT for each model, subchain and residue number, if the atoms have no values of their own."""
    if len(set(block.find_values("_atom_site.B_iso_or_equiv"))) > 1:
        return {}
    metrics = {row.str(0) for row in block.find("_ma_qa_metric.", ["id", "type"]) if "plddt" in row[1].lower()}
    columns = ["metric_id", "model_id", "label_asym_id", "label_seq_id", "metric_value"]
    return {
        (gemmi.cif.as_int(row[1], 1), row.str(2), gemmi.cif.as_int(row[3], 0)): gemmi.cif.as_number(row[4], 0)
        for row in block.find("_ma_qa_metric_local.", columns)
        if row.str(0) in metrics
    }


def _set_plddt(structure: Any, values: dict[tuple[int, str, int], float]) -> None:
    for model in structure:
        for site in model.all():
            site.atom.b_iso = values.get((model.num, site.residue.subchain, site.residue.label_seq), 0.0)


def _parse_block(text: Text, block: Any) -> ParsedEntry:
    _complete_atom_table(text, block)
    header = (content for content in text.lines if not content.startswith(("ATOM", "HETATM")))
    assemblies, broken = read_assemblies(block)
    entry = PdbHeader(
        method=" ".join(map(gemmi.cif.as_string, block.find_values("_exptl.method"))),
        names_a_predictor=any(map(PREDICTORS.search, header)),
        sub_assemblies=sub_assemblies(block),
        broken_assemblies=broken,
    )
    plddt = _tabulated_plddt(block)
    structure = _structure(block)
    structure.assemblies.extend(assemblies)
    if plddt:
        _set_plddt(structure, plddt)
    return ParsedEntry(structure, entry, [])


def parse_mmcif(text: Text) -> ParsedEntry:
    try:
        document = gemmi.cif.read_string("\n".join([*text.lines, ""]))
        blocks = [block for block in document if block.find_values("_atom_site.Cartn_x")]
        parsed = _parse_block(text, blocks[0]) if blocks else None
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        located = re.match(r"\w+:(\d+)\S*:? (.*)", str(error))
        line = int(located[1]) - 1 if located else None
        reason = located[2] if located else error
        raise text.error(line, f"this is not valid mmCIF ({reason}). The file may be cut short.") from None
    if parsed is None or not len(parsed.structure):
        raise text.error(None, "there is no _atom_site table of Cartesian coordinates. Export a crystal's CIF as XYZ.")
    if len(blocks) > 1:
        parsed.warnings.append(f"The file has {len(blocks)} data blocks with atoms, and only the first is used.")
    return parsed


def read_mmcif(text: Text, selection: Selection) -> list[Frame]:
    return frames_of(parse_mmcif(text), selection)
