"""tblite, which does GFN2-xTB. It has no wheel for some platforms, so it is imported only when it is needed."""

import importlib

from iondrift.core.errors import InputError

NOT_INSTALLED = "GFN2-xTB is not installed"
HOW_TO_INSTALL = (
    "Install tblite-python from conda-forge, or with a Fortran compiler run pip install '.[xtb]' in iondrift's folder."
)


def has_xtb() -> bool:
    """Whether tblite can be imported. If so it now is, and `in_parallel` can limit its threads."""
    try:
        importlib.import_module("tblite.ase")
    except ImportError:
        return False
    return True


def require_xtb(purpose: str, other_way: str) -> None:
    if not has_xtb():
        raise InputError(f"{NOT_INSTALLED}, and is needed {purpose}. {HOW_TO_INSTALL} Or {other_way}.")
