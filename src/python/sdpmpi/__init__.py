"""The sdpmpi cone solver: `solve` for a file, `solve_arrays` for NumPy and SciPy, and `SDPMPI` for CVXPY."""

import importlib
from typing import TYPE_CHECKING, Any

from ._files import solve
from ._library import SdpmpiError
from ._ranks import release_ranks

if TYPE_CHECKING:
    from ._arrays import solve_arrays
    from ._cvxpy import SDPMPI
    from ._sweep import Sweep

__all__ = ["SDPMPI", "SdpmpiError", "Sweep", "release_ranks", "solve", "solve_arrays"]

# Only those who use these need import SciPy, or have CVXPY.
_HOMES = {"SDPMPI": "._cvxpy", "Sweep": "._sweep", "solve_arrays": "._arrays"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sdpmpi' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return globals()[name]
