import dataclasses
import gzip
from dataclasses import replace

import numpy as np
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st

import iondrift
from iondrift import Ensemble, InputError, Ion
from iondrift.io.stored.records import LEFT_OUT, IonRecord, ion_to_record

WAYS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: text.replace("water\n", "wäter\n" if "data_" not in text else "water\n").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: f"\n\n{text}\n\n".encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("suffix", samples.ALL)
def test_every_format_however_saved(write, suffix, way):
    ion = iondrift.read(write(f"é water.{suffix.upper()}", WAYS[way](samples.ALL[suffix])))
    assert ion.symbols == ["O", "H", "H"]
    np.testing.assert_allclose(ion.positions_A, samples.WATER_A)
    assert ion.charge == (suffix != "sdf")
    if suffix in ("xyz", "mfj", "mol2", "log", "out", "pqr"):
        np.testing.assert_allclose(ion.partial_charges, [-0.2, 0.6, 0.6])


JUNK = st.sampled_from(
    ["", "\n", " ", "-", "0", "9" * 30, "nan", "1e400", "*", "@<TRIPOS>ATOM\n", "$$$$\n", "é", "\0", "("]
)


@pytest.mark.parametrize("suffix", samples.ALL)
@settings(max_examples=150)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), JUNK), min_size=1, max_size=3), st.floats(0.3, 2))
def test_damage_gives_an_ion_or_a_clean_error(tmp_path_factory, suffix, edits, keep):
    text, path = samples.ALL[suffix], tmp_path_factory.getbasetemp() / f"fuzz.{suffix}"
    for place, length, junk in edits:
        start = int(place * len(text))
        text = text[:start] + junk + text[start + length :]
    path.write_text(text[: int(keep * len(text))], encoding="utf-8")
    try:
        assert all(np.isfinite(ion.mass_Da) for ion in iondrift.read_all(path))
    except InputError as error:
        assert str(error).startswith(str(path))


@given(st.integers(0, 10**6), st.integers(-3, 3), st.booleans(), st.text(max_size=20))
def test_our_formats_round_trip(tmp_path_factory, seed, charge, weighted, name):
    random, folder = np.random.default_rng(seed), tmp_path_factory.getbasetemp()

    def conformer():
        charges, positions = random.normal(size=3), np.array(samples.WATER_A) + random.uniform(-0.05, 0.05, (3, 3))
        ion = Ion.build("OHH", positions, partial_charges=charges - charges.mean() + charge / 3).with_isotopes("2:D")
        return replace(ion, energy_eV=random.normal(), frequencies_per_cm=random.uniform(9, 99, 3), notes=(name,))

    ensemble = Ensemble.build([conformer(), conformer()], weights=[1, 3] if weighted else None, name=name)
    iondrift.write(ensemble, folder / "e.json")
    back = iondrift.read(folder / "e.json")
    assert (back.name, list(back.weights(300))) == (ensemble.name, list(ensemble.weights(300)))
    assert list(map(ion_to_record, back.conformers)) == list(map(ion_to_record, ensemble.conformers))
    iondrift.write(ensemble, folder / "e.xyz")
    for before, after in zip(ensemble.conformers, iondrift.read(folder / "e.xyz").conformers, strict=True):
        for key in ("positions_A", "partial_charges", "masses_Da", "energy_eV"):
            np.testing.assert_allclose(getattr(after, key), getattr(before, key), atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 3', '"format": 4', "Upgrade"),
        ("masses_Da", "m", "damaged"),
        ("]}", "", "cut short"),
        ("kind", "k", "not an"),
    ],
)
def test_a_damaged_ensemble_file(tma, tmp_path, old, new, message):
    iondrift.write(tma, path := tmp_path / "e.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        iondrift.read(path)


def test_the_record_type_lists_every_field_of_an_ion():
    fields = [field.name for field in dataclasses.fields(iondrift.Ion)]
    assert list(IonRecord.__annotations__) == [name for name in fields if name not in LEFT_OUT]
