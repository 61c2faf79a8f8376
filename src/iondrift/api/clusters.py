"""An ion's clusters with a solvent."""

from iondrift.core.checks import number
from iondrift.core.progress import Progress, watched
from iondrift.core.units import ATMOSPHERE_PA
from iondrift.dms.clusters import ClusterSet
from iondrift.dms.search import ClusterConditions, search_clusters
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion
from iondrift.model.settings import DEFAULT_TEMPERATURE_K, Run
from iondrift.prepare.energy.model import Calculator
from iondrift.prepare.energy.models import energy_model_of
from iondrift.prepare.energy.xtb import XTB


def find_clusters(
    ion: Ion | Ensemble,
    modifier: str,
    *,
    modifier_percent: float = 1.5,
    temperature_K: float = DEFAULT_TEMPERATURE_K,
    pressure_Pa: float = ATMOSPHERE_PA,
    effort: str = "quick",
    calculator: Calculator = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | Progress | None = None,
) -> ClusterSet:
    """Add molecules of solvent to an ion, until the largest cluster is scarce at these conditions. It needs tblite.

    Parameters
    ----------
    ion : Ion or Ensemble
        The bare ion, which MMFF94 must be able to type.
    modifier : str
        "water", "methanol", "acetonitrile", "acetone", "isopropanol", or a neutral SMILES of up to 30 atoms.
    modifier_percent : float
        The solvent's share of the gas, in mole percent. Give the highest that the clusters will be used at.
    temperature_K : float
        Of the gas. Give the lowest that the clusters will be used at.
    pressure_Pa : float
        Of the gas.
    effort : {"quick", "thorough"}
        How long the search is. They go up to 5 and 8 molecules of solvent.
    calculator : str, path or callable, optional
        The energy model, as for `from_smiles`. It must have forces. The default is GFN2-xTB.
    seed : int
        The same seed gives the same clusters, at any number of threads.
    threads : int, optional
        The most to use. By default, every core.
    progress : bool or callable, optional
        True for a bar, or a function that takes the fraction done.

    Returns
    -------
    ClusterSet
        The lowest isomers of each size, with energies and frequencies. Give it to `dispersion`, or `save` it.

    Notes
    -----
    Annealing with MMFF94 proposes structures, and GFN2-xTB optimises the lowest. The search stops at the first size
    that holds under 2% of the ions at zero field, by the populations of Haack et al., J. Am. Soc. Mass Spectrom. 2019,
    30, 2711.

    Examples
    --------
    >>> import iondrift
    >>> ammonium = iondrift.from_smiles("[NH4+]")
    >>> clusters = find_clusters(ammonium, "water", modifier_percent=0.0001, temperature_K=800)
    >>> int(clusters.sizes.max())
    1
    """
    solvation = ClusterConditions(
        modifier=modifier,
        fraction=number("modifier's concentration", modifier_percent, 0, 100, "percent") / 100,
        temperature_K=number("temperature", temperature_K, 1, unit="K"),
        pressure_Pa=number("pressure", pressure_Pa, 1e-3, unit="Pa"),
        effort=effort,
    )
    with watched(progress) as report:
        return search_clusters(
            ion, solvation, energy_model_of(calculator) or XTB, Run.checked(seed=seed, threads=threads, progress=report)
        )
