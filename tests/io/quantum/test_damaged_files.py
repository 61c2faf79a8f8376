"""A valid file with lines cut, repeated or swapped gives an ion or an InputError, and nothing else."""

import numpy as np
import pytest
import quantum_samples as quantum
import samples
from hypothesis import given, settings
from hypothesis import strategies as st

import iondrift

VALID = {
    "optimisation.log": samples.GAUSSIAN,
    "oniom.log": quantum.oniom(),
    "counterpoise.log": quantum.COUNTERPOISE,
    "scan.log": quantum.GAUSSIAN_SCAN,
    "linked.log": quantum.LINKED,
    "isotopes.log": quantum.GAUSSIAN_ISOTOPES,
    "isotopes.gjf": quantum.GAUSSIAN_INPUT,
    "frequencies.out": samples.ORCA,
    "cosmo-rs.out": quantum.COSMO_RS,
    "dummy.out": quantum.ORCA_DUMMY,
    "two-jobs.out": quantum.ORCA_TWO_JOBS,
    "echo.out": quantum.ORCA_ECHO_ONLY,
    "star.inp": quantum.orca_input(),
    "block.inp": quantum.ORCA_COORDS_BLOCK,
}
KINDS = ("cut", "cut short", "cut a line short", "repeat", "swap")
places = st.integers(0, 999)


def damaged(lines, kind, first, second):
    start, end = sorted((first % len(lines), second % len(lines)))
    if kind == "cut":
        return lines[:start] + lines[min(end, start + 6) :]
    if kind == "cut short":
        return lines[: end + 1]
    if kind == "repeat":
        return lines[: end + 1] + lines[start:]
    lines = list(lines)
    if kind == "swap":
        lines[start], lines[end] = lines[end], lines[start]
    else:
        lines[start] = lines[start][: second % 50]
    return lines


@pytest.mark.parametrize("name", VALID)
@settings(max_examples=60)
@given(damage=st.lists(st.tuples(st.sampled_from(KINDS), places, places), min_size=1, max_size=4))
def test_damage_gives_an_ion_or_an_input_error(tmp_path_factory, name, damage):
    lines = VALID[name].splitlines()
    for blow in damage:
        lines = damaged(lines, *blow)
    path = tmp_path_factory.getbasetemp() / name
    path.write_text("\n".join(lines))
    try:
        ion = iondrift.read(path)
    except iondrift.InputError as error:
        assert name in str(error)
    else:
        assert np.isfinite(ion.positions_A).all()
        assert ion.partial_charges.sum() == pytest.approx(ion.charge, abs=0.05)
