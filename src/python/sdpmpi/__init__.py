"""The sdpmpi cone solver.

`solve` takes a file, and `solve_arrays` and `Sweep` take NumPy and SciPy arrays. `SDPMPI` is a solver for
CVXPY, and `picos.solve` takes a PICOS problem.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._files import solve
from ._library import SdpmpiError
from ._ranks import release_ranks

if TYPE_CHECKING:
    from ._arrays import solve_arrays
    from ._cvxpy import SDPMPI, StalledError
    from ._sweep import Sweep

__all__ = ["SDPMPI", "SdpmpiError", "StalledError", "Sweep", "release_ranks", "solve", "solve_arrays"]

# Only those who use these need import SciPy, or have CVXPY.
_HOMES = {"SDPMPI": "._cvxpy", "StalledError": "._cvxpy", "Sweep": "._sweep", "solve_arrays": "._arrays"}


def __getattr__(name: str) -> Any:
    if name == "picos":
        return importlib.import_module(".picos", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'sdpmpi' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return globals()[name]
