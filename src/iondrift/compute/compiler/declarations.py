"""What both ways of compiling share: the vector width, the compiler's options, and the mark of a helper function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

WIDTH = 16  # float32 values in a vector

# These fast-math flags keep NaN and infinity.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


@dataclass(frozen=True)
class Helper:
    """A function that only kernels call. It is compiled with the first kernel that does."""

    function: Callable[..., Any]
    kind: Literal["inline", "apart", "instruction"]
