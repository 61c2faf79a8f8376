"""Ions as a model sees them, and tables of their measured cross sections."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from iondrift.chemistry.molecules import composition, skeleton
from iondrift.chemistry.species import Species, species_of
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress, silent
from iondrift.core.units import Array
from iondrift.descriptors.features import ion_features, molecule_features
from iondrift.descriptors.graph import Graph, graph_of
from iondrift.instruments.kinds import usual_name
from iondrift.io.tables import quantities as q
from iondrift.io.tables.gases import gas_and_table
from iondrift.io.tables.roles import ColumnChoices
from iondrift.io.tables.smiles_lists import molecule_texts
from iondrift.io.tables.table import Table, TableSource, read_table

MAX_ROWS = 200_000
_AT_A_TIME = 2000  # since an RDKit molecule takes much memory


class IonDescriptors(NamedTuple):
    """Of some ions. The adducts of one molecule share it."""

    features: Array  # (ion, feature)
    owners: Array  # each ion's molecule
    bits: list[Array]  # of each molecule's fingerprint

    @classmethod
    def of(cls, ions: list[Species]) -> Self:
        graphs: list[Graph] = []
        places: dict[int, int] = {}
        for ion in ions:
            if places.setdefault(id(ion.molecule), len(graphs)) == len(graphs):
                graphs.append(graph_of(ion.molecule))
        owners = np.array([places[id(ion.molecule)] for ion in ions])
        features = ion_features(molecule_features(graphs)[owners], [ion.adduct for ion in ions])
        return cls(features, owners, [graph.bits for graph in graphs])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        firsts = np.cumsum([0, *(len(part.bits) for part in parts[:-1])])
        owners = np.concatenate([part.owners + first for part, first in zip(parts, firsts, strict=True)])
        return cls(np.vstack([part.features for part in parts]), owners, [bits for part in parts for bits in part.bits])

    def only(self, rows: Array) -> Self:
        used, owners = np.unique(self.owners[rows], return_inverse=True)
        return type(self)(self.features[rows], owners, [self.bits[molecule] for molecule in used])


class Example(NamedTuple):
    row: int
    name: str
    molecule: str
    adduct_text: str
    skeleton: str
    laboratory: str
    instrument: str
    adduct: str  # its key
    elements: frozenset[str]
    mass_Da: float
    ccs_A2: float


class TrainingData(NamedTuple):
    table: Table
    gas: str
    examples: list[Example]
    described: IonDescriptors
    warnings: list[str]

    def only(self, rows: Iterable[int]) -> Self:
        chosen = np.fromiter(rows, dtype=int)
        return self._replace(examples=[self.examples[row] for row in chosen], described=self.described.only(chosen))


def read_measured(
    source: TableSource, gas: str | None, columns: ColumnChoices | None, progress: Progress = silent
) -> TrainingData:
    """A row that cannot be used is left out, with a note."""
    table = read_table(source, (q.SMILES, q.INCHI, q.ADDUCT, q.CCS), columns=columns)
    in_gas, table = gas_and_table(table, gas)
    table.blank_placeholders(q.CCS)
    measured = table.numbers(q.CCS, gaps=True)
    if len(measured) > MAX_ROWS:
        raise table.error(None, f"a table of measurements may have {MAX_ROWS:,} rows. Give a part of it.")
    molecules, adducts = molecule_texts(table), table.texts(q.ADDUCT)
    names, groups, laboratories, instruments = map(table.texts_or, (q.NAME, q.SKELETON, q.LABORATORY, q.INSTRUMENT))
    examples, parts, warnings = [], [], list(table.warnings)
    by_molecule = sorted(range(len(molecules)), key=molecules.__getitem__)
    for first in range(0, len(molecules), _AT_A_TIME):
        progress(first / len(molecules))
        ions = []
        for row in by_molecule[first : first + _AT_A_TIME]:
            try:
                if np.isnan(measured[row]):
                    raise InputError("it has no CCS.")
                ion = species_of(molecules[row], adducts[row])
            except InputError as error:
                warnings.append(f"Left out {table.error(row, str(error))}")
                continue
            ions.append(ion)
            example = Example(
                row=row,
                name=names[row] or molecules[row],
                molecule=molecules[row],
                adduct_text=adducts[row],
                skeleton=groups[row] or skeleton(molecules[row]),
                laboratory=laboratories[row],
                instrument=usual_name(instruments[row]),
                adduct=ion.adduct.key,
                elements=frozenset(composition(ion.molecule)),
                mass_Da=ion.mass_Da,
                ccs_A2=float(measured[row]),
            )
            examples.append(example)
        parts += [IonDescriptors.of(ions)] if ions else []
    if not examples:
        raise table.error(None, f"no row can be used. {warnings[-1]}")
    return TrainingData(table, in_gas.name, examples, IonDescriptors.joined(parts), warnings)
