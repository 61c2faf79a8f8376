import gc
import weakref

import pytest
from helpers import EXAMPLES

import iondrift
from iondrift.prepare.energy.xtb import XTB


@pytest.mark.xtb
def test_a_calculators_memory_is_freed_without_the_garbage_collector():
    gc.disable()
    try:
        with XTB.attached(iondrift.read(EXAMPLES / "choline.xyz")) as atoms:
            atoms.get_forces()
        calculator = weakref.ref(atoms.calc)
        del atoms
        assert calculator() is None
    finally:
        gc.enable()
