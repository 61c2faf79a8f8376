"""The kinds of site that gain or lose a proton. GFN2-xTB's error is nearly the same for all sites of a kind."""

from typing import Any

from rdkit import Chem

from iondrift.chemistry.editing import matches
from iondrift.model.sites import ProtonSite

# An atom is of the first kind that it matches.
_GAINING = {
    "anion": "[-;!$(*~[+]);!$(*~*~[+])]",
    "nitro O": "[O;$(O~[N+](~O))]",
    "oxide": "[-]",
    "ammonia": "[NH3]",
    "amidine N": "[NX2;$(N=C[NX3])]",
    "azole N": "[nX2;r5]",
    "pyridine N": "[nX2]",
    "imine N": "[NX2]",
    "nitrile N": "[NX1]",
    "amide N": "[NX3;$(N[#6,S,P]=[O,S,N])]",
    "aniline N": "[NX3;$(Na),$(NC=C)]",
    "primary amine": "[NX3;H2]",
    "secondary amine": "[NX3;H1]",
    "tertiary amine": "[NX3]",
    "amide O": "[OX1;$(O=[#6][#7])]",
    "ester O": "[OX1;$(O=CO)]",
    "ketone O": "[OX1;$(O=[#6])]",
    "sulfonyl O": "[OX1;$(O=S=O)]",
    "nitroso O": "[OX1;$(O=N)]",
    "S=O or P=O": "[OX1]",
    "alcohol O": "[#8;!H0]",
    "ether O": "[#8]",
    "sulfur": "[#16]",
    "phosphorus": "[#15]",
    "enamine C": "[C;$(C=C[NX3])]",
    "carbon": "[#6]",
}
_LOSING = {
    "cation": "[+]",
    "sulfonic acid": "[OH;$(O[S,Cl]=O)]",
    "phosphoric acid": "[OH;$(OP)]",
    "carboxylic acid": "[OH;$(OC=O)]",
    "phenol": "[OH;$(Oc),$(OC=*)]",
    "alcohol": "[#8]",
    "thiol": "[#16]",
    "azole NH": "[n]",
    "sulfonamide": "[N;$(NS(=O)=O)]",
    "amide NH": "[N;$(NC=[O,S,N])]",
    "amine NH": "[N]",
    "carbon": "[#6]",
}


def site_at(molecule: Any, index: int, change: int) -> ProtonSite:
    """The site at one atom of a molecule, before it gains a proton (`change` = 1) or loses one (−1)."""
    kinds = _GAINING if change > 0 else _LOSING
    matching = (kind for kind, pattern in kinds.items() if (index,) in matches(molecule, pattern))
    bonds_away = Chem.GetDistanceMatrix(molecule)[index]
    fluorines = sum(bonds_away[other] ** -2 for (other,) in matches(molecule, "F") if other != index)
    return ProtonSite(next(matching, "other"), change, float(fluorines))
