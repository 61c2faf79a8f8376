"""A structure is changed only on evidence, and a protein is warned of in every format."""

import gemmi
import numpy as np
import pytest
from helpers import EXAMPLES, warned

import iondrift
from iondrift import InputError

BUNDLE = EXAMPLES / "helix-bundle.pdb"
CELL = "CRYST1  100.000  100.000{:9.3f}  90.00  90.00  90.00 P 1           1\n"
HELIX = [line for line in BUNDLE.read_text().splitlines() if line.startswith("ATOM")]
POSITIONS = np.array([[float(line[start : start + 8]) for start in (30, 38, 46)] for line in HELIX])


def helix(chain="A", positions=POSITIONS, b=lambda number, name: 0):
    return "".join(
        f"{line[:21]}{chain}{line[22:30]}{x:8.3f}{y:8.3f}{z:8.3f}  1.00"
        f"{b(int(line[22:26]), line[12:16].strip()):6.2f}{line[66:]}\n"
        for line, (x, y, z) in zip(HELIX, positions, strict=True)
    )


def hetero(name, residue, position, b=0):
    x, y, z = position
    return f"HETATM    1 {name:4} {residue:>3} A 900    {x:8.3f}{y:8.3f}{z:8.3f}  1.00{b:6.2f}{name:>12}\n"


@pytest.fixture(scope="module")
def with_hydrogens(tmp_path_factory):
    """The helix with hydrogens whose B-factor is zero, as PDB lines without a header."""
    path = tmp_path_factory.mktemp("protein") / "a.pdb"
    iondrift.write(iondrift.read(BUNDLE, gas_phase=True), path)
    return [line[:78] + "\n" for line in path.read_text().splitlines() if line.startswith("ATOM")]


ROD = helix() + helix("B", POSITIONS + np.array([0, 0, 48.5]))


@pytest.mark.parametrize("stray", ["", hetero("NA", "NA", (40, 0, 20))])
def test_a_complex_stays_whole_whatever_the_length_of_its_cell(write, stray):
    expected = iondrift.read(write("a.pdb", ROD + stray)).positions_A
    for edge_A in [10, 60, *np.arange(90, 102, 0.4)]:
        ion = iondrift.read(write("a.pdb", CELL.format(edge_A) + ROD + stray))
        np.testing.assert_array_equal(ion.positions_A, expected)
        assert not warned(ion, "moved together")


def test_a_placeholder_cell_is_warned_of(write):
    assert warned(iondrift.read(write("a.pdb", CELL.format(90) + ROD)), "placeholder cell")
    assert not warned(iondrift.read(write("a.pdb", CELL.format(200) + ROD)), "cell")


def test_a_chain_that_was_wrapped_whole_is_brought_back(write):
    wrapped = helix() + helix("B", POSITIONS + np.array([0, 0, 48.5 - 130]))
    ion = iondrift.read(write("a.pdb", CELL.format(130) + wrapped))
    np.testing.assert_allclose(ion.positions_A, iondrift.read(write("b.pdb", ROD)).positions_A, atol=1e-6)
    assert warned(ion, "moved together")


@pytest.mark.parametrize("edge_A", [34, 36, 38])
def test_a_wrapped_chain_is_brought_back_in_a_tight_box(write, edge_A):
    beside = POSITIONS + np.array([14, 0, 0])
    expected = np.vstack([POSITIONS, beside])
    cell = CELL.format(100).replace(" 100.000", f"{edge_A:8.3f}", 1)
    ion = iondrift.read(write("a.pdb", cell + helix() + helix("B", beside - [edge_A, 0, 0])))
    np.testing.assert_allclose(ion.positions_A - ion.positions_A[0], expected - expected[0], atol=1e-6)


@pytest.mark.parametrize("cut_A", np.arange(-20, 22, 3.7))
def test_cut_bonds_are_mended_even_if_the_parts_touch(write, cut_A):
    wrapped = POSITIONS - np.outer(POSITIONS[:, 2] > cut_A, [0, 0, 51])
    ion = iondrift.read(write("a.pdb", CELL.format(51) + helix(positions=wrapped)))
    np.testing.assert_allclose(ion.positions_A - ion.positions_A[0], POSITIONS - POSITIONS[0], atol=1e-6)


def loose_tail(number, name):
    return 90 if number <= 20 else 40


def by_atom(number, name):
    return loose_tail(number, name) + len(name)


@pytest.mark.parametrize("scale", [1, 0.01])
@pytest.mark.parametrize("plddt", [loose_tail, by_atom])
@pytest.mark.parametrize("header", ["", "TITLE     CHAI-1\n"])
def test_plddt_in_each_form(write, header, plddt, scale):
    # Side chains score lower than their backbone.
    values = helix(b=lambda number, name: scale * (2 * loose_tail(number, name) - plddt(number, name)))
    path = write("a.pdb", header + values + hetero("ZN", "ZN", (8, 1, 26), b=150))
    assert warned(iondrift.read(path), " 9 residue(s)")


def test_added_hydrogens_have_no_plddt(write, with_hydrogens):
    lines = (
        f"{line[:60]}{loose_tail(int(line[22:26]), '') * (line[77] != 'H'):6.2f}{line[66:]}" for line in with_hydrogens
    )
    path = write("a.pdb", "".join(lines))
    assert warned(iondrift.read(path), " 9 residue(s)")
    assert iondrift.read(path, min_plddt=70).atoms == sum(int(line[22:26]) <= 20 for line in with_hydrogens)


def test_a_model_that_is_unsure_throughout(write):
    ion = iondrift.read(write("a.pdb", helix(b=lambda number, name: 36 + number % 12)))
    assert warned(ion, "If this is a predicted model, all of it is unsure")


@pytest.mark.parametrize("base", [5, 30, 60])
def test_b_factors_without_a_header_are_not_plddt(write, base):
    assert not warned(iondrift.read(write("a.pdb", helix(b=lambda number, name: base + number + len(name)))), "pLDDT")


def test_plddt_from_the_table_of_a_modelcif_file(write):
    structure = gemmi.read_pdb_string(helix())
    structure.setup_entities()
    for residue in structure[0][0]:
        residue.label_seq = residue.seqid.num
    tables = "_ma_qa_metric.id 2\n_ma_qa_metric.type pLDDT\nloop_\n"
    for column in ("metric_id", "model_id", "label_asym_id", "label_seq_id", "metric_value"):
        tables += f"_ma_qa_metric_local.{column}\n"
    tables += "".join(
        f"2 1 {one.subchain} {one.label_seq} {loose_tail(one.label_seq, '')}\n" for one in structure[0][0]
    )
    assert warned(iondrift.read(write("a.cif", structure.make_mmcif_document().as_string() + tables)), " 9 residue(s)")


def test_a_protein_with_hydrogens_and_no_header_reads_high_in_every_format(write, with_hydrogens):
    atoms = [(line, *(float(line[start : start + 8]) for start in (30, 38, 46))) for line in with_hydrogens]
    xyz = "".join(f"{line[77]} {x} {y} {z}\n" for line, x, y, z in atoms)
    gro = "".join(
        f"{line[22:26]:>5}{line[17:20]:5}{line[12:16]:>5}    1{x / 10:8.3f}{y / 10:8.3f}{z / 10:8.3f}\n"
        for line, x, y, z in atoms
    )
    files = {
        "a.pdb": "".join(with_hydrogens),
        "a.cif": gemmi.read_pdb_string("".join(with_hydrogens)).make_mmcif_document().as_string(),
        "a.xyz": f"{len(atoms)}\n\n{xyz}",
        "a.gro": f"title\n{len(atoms)}\n{gro}20 20 20\n",
    }
    for name, content in files.items():
        ion = iondrift.read(write(name, content))
        assert warned(ion, "reads high") and warned(ion, "does not say where"), name


def test_our_own_relaxed_xyz_file_does_not_read_high(tmp_path):
    iondrift.write(iondrift.read(BUNDLE, gas_phase=True), tmp_path / "a.xyz")
    assert not warned(iondrift.read(tmp_path / "a.xyz"), "reads high")


def test_our_own_xyz_file_of_a_solution_structure_still_reads_high(write, with_hydrogens, tmp_path):
    iondrift.write(iondrift.read(write("a.pdb", "".join(with_hydrogens))), tmp_path / "a.xyz")
    assert warned(iondrift.read(tmp_path / "a.xyz"), "reads high")


def diglycines(first=(), last=()):
    """Two chains of two residues, as the chain, the residue's number, the atom's name and its position."""
    backbone = {"N": (0, 0), "CA": (1.3, 0.6), "C": (2.5, -0.2), "O": (2.5, -1.4)}
    for chain, z in (("A", 0), ("B", 4)):
        for number, extra in ((1, first), (2, last)):
            places = backbone | {name: (1.3 * index, 1.6) for index, name in enumerate(extra)}
            for name, (x, y) in places.items():
                yield chain, number, name, (3.7 * number + x, y, z)


def n_termini(ion):
    return int((ion.sites_eV > 0).sum())


@pytest.mark.parametrize(
    ("label", "between", "ends", "expected"),
    [
        ("{} {}", "", {}, 2),
        ("{}100{}", "", {}, 2),
        ("{1}", "TER\n", {}, 2),
        ("{1}", "", {"last": ["OXT"]}, 2),
        ("{1}", "", {"first": ["H2", "HA2"]}, 2),
        ("{1}", "", {}, 1),
    ],
)
def test_each_chain_of_a_pqr_file_has_its_n_terminus(write, label, between, ends, expected):
    lines = [
        f"ATOM 1 {name} GLY {label.format(chain, number)} {x:.2f} {y} {z} 0 1.5\n"
        for chain, number, name, (x, y, z) in diglycines(**ends)
    ]
    lines.insert(len(lines) // 2, between)
    assert n_termini(iondrift.read(write("a.pqr", "".join(lines)))) == expected


def test_each_chain_of_a_gro_file_has_its_n_terminus(write):
    lines = [
        f"{number:5}GLY  {name:>5}    1{x / 10:8.3f}{y / 10:8.3f}{z / 10:8.3f}\n"
        for _, number, name, (x, y, z) in diglycines(last=["OC2"])
    ]
    assert n_termini(iondrift.read(write("a.gro", f"title\n{len(lines)}\n{''.join(lines)}9 9 9\n"))) == 2


@pytest.mark.filterwarnings("ignore")
def test_each_chain_of_a_topology_has_its_n_terminus(write):
    analysis = pytest.importorskip("MDAnalysis")
    topology = write("a.pdb", ROD.replace("OXT", "O2 "))
    analysis.Universe(str(topology), to_guess=()).atoms.write(str(path := topology.with_suffix(".trr")))
    ion = iondrift.read(path, topology=topology)
    np.testing.assert_array_equal(ion.sites_eV, iondrift.read(topology).sites_eV)
    assert ion.sites_eV[len(HELIX)] > 0


def mmcif(without=""):
    document = gemmi.read_pdb_string(helix()).make_mmcif_document()
    if without:
        document[0].find_mmcif_category("_atom_site.").loop.remove_column(f"_atom_site.{without}")
    return document.as_string()


@pytest.mark.parametrize("column", ["id", "label_alt_id", "label_asym_id", "occupancy", "B_iso_or_equiv"])
def test_mmcif_without_a_column_that_is_not_needed(write, column):
    ion = iondrift.read(write("a.cif", mmcif(without=column)))
    assert (ion.formula, ion.chains) == ("C146N42O41", ("A",))


def test_mmcif_without_elements_names_the_column(write):
    with pytest.raises(InputError, match="no column type_symbol"):
        iondrift.read(write("a.cif", mmcif(without="type_symbol")))


def table(category, columns, *rows):
    return "\n".join(["loop_", *(f"_{category}.{column}" for column in columns.split()), *rows, ""])


def test_other_tables_and_blocks_of_an_mmcif_file_are_ignored(write):
    columns = "entity_id asym_id seq_id_ordinal seq_id observed unp_res unp_num unp_acc"
    content = "data_restraints\n_chem_comp.id X\n" + mmcif() + table("pdbx_sifts_xref_db", columns, "1 Z 1 99 y E 1 X")
    assert iondrift.read(write("a.cif", content)).formula == "C146N42O41"


def capsid(*expressions):
    matrix = " ".join(f"matrix[{i}][{j}]" for i in "123" for j in "123")
    details = ("1 'complete point assembly'", "2 'point asymmetric unit'", "3 'icosahedral pentamer'")
    generators = (f"{number} {expression} A" for number, expression in enumerate(expressions, 1))
    operators = (f"{number} 1 0 0 0 1 0 0 0 1 0 0 {49 * (number - 1)}" for number in (1, 2, 3))
    return (
        mmcif(without="label_asym_id")
        + table("pdbx_struct_assembly", "id details", *details)
        + table("pdbx_struct_assembly_gen", "assembly_id oper_expression asym_id_list", *generators)
        + table("pdbx_struct_oper_list", f"id {matrix} vector[1] vector[2] vector[3]", *operators)
    )


def test_partial_assemblies_can_be_built_but_are_not_the_biological_one(write):
    path = write("a.cif", capsid("(1-3)", "1", "1,2"))
    assert [iondrift.read(path, assembly=name).stoichiometry for name in "123"] == ["A3", "A1", "A2"]
    assert warned(iondrift.read(path), "not its biological assembly")


@pytest.mark.parametrize(("expression", "reason"), [("1,7", "operator 7"), ("(1-999)(1-999)", "limit of 100,000")])
def test_an_assembly_that_cannot_be_built_is_refused_only_when_asked_for(write, expression, reason):
    path = write("a.cif", capsid(expression))
    assert warned(iondrift.read(path), reason)
    with pytest.raises(InputError, match=reason):
        iondrift.read(path, assembly="1")
