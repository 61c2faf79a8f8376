"""What every scattering method provides to a ScatteringTable."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.core.units import Array
from iondrift.forcefields.loading import default_forcefield
from iondrift.model.forcefield import ForceField
from iondrift.model.gas import Gas
from iondrift.model.ideal import IdealIon
from iondrift.model.ion import Ion
from iondrift.model.radii import Radii
from iondrift.scattering.grid import REPLICATES, VERSINES

INELASTIC = "re-emits the gas at the gas temperature, which holds only while the field does not heat the ion"


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How collisions are modelled. A method ignores the settings that it has no use for."""

    method: str = "tm"
    temperature_K: float
    forcefield: ForceField | None = None
    quadrupole: bool = True
    forces: str = "auto"
    radii: Radii | None = None
    accommodation: float | None = None
    reemission_speed: float | None = None

    def forcefield_for(self, ion: Ion, gas: Gas) -> ForceField:
        return self.forcefield or default_forcefield(ion, gas)


class Tally(NamedTuple):
    """Sums over trajectories. The first axis is the energy node."""

    counts: Array  # trajectories in each replicate
    transfer: Array  # (energy node, replicate, angle), in Å²
    drag: Array  # (energy node, replicate, 3, 3), in Å²
    trapped: Array  # trajectories that were still orbiting at the step limit
    drifted: Array  # trajectories whose energy needed a large correction

    @classmethod
    def empty(cls, node_count: int) -> "Tally":
        """A tally of zeros at `node_count` energy nodes."""
        counts, trapped, drifted = np.zeros((3, node_count), dtype=np.int64)
        transfer = np.zeros((node_count, REPLICATES, len(VERSINES)))
        drag = np.zeros((node_count, REPLICATES, 3, 3))
        return cls(counts, transfer, drag, trapped, drifted)


class Request(NamedTuple):
    """A batch of trajectories to run: `counts[i]` in each replicate at `energy_nodes[i]`."""

    energy_nodes: range
    counts: Array
    key: np.uint64
    drawn: int  # Sobol points that each replicate has used already
    part: tuple[int, int] = (0, 1)  # (i, n) runs every nth replicate from i, and leaves the others' sums at zero
    is_quick: bool = False  # the precision is coarse enough for long steps


class Scatterer(ABC):
    """One rigid ion in one pure gas, under one method."""

    energy_dependent = True  # if not, one energy node serves for all
    exact = False  # if so, one evaluation of an energy node is final
    temperature_bound = False  # if so, the result holds at the recipe's gas temperature only
    zero_field_only: str | None = None  # why the method cannot give the mobility in a field
    forcefield: ForceField | None = None  # the one that it uses, if any
    warnings: tuple[str, ...] = ()
    citations: tuple[str, ...] = ()

    def __init__(self, ion: Ion | IdealIon, gas: Gas, recipe: Recipe) -> None:
        self.ion, self.gas, self.recipe = ion, gas, recipe

    @property
    def settings(self) -> dict[str, object]:
        """The settings that this method used, for the record."""
        return {}

    def scale(self, transfer_A2: Array) -> Array | None:
        """The factor on each row of (row, energy node, angle), for a method that is a formula in what it samples."""
        return None

    @abstractmethod
    def sample(self, request: Request, workers: Workers) -> Tally:
        """Run a batch of trajectories."""
