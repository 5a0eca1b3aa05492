"""Runs the sdpmpi program: `solve` for a file, and `SDPMPI` as a solver for CVXPY."""

from typing import TYPE_CHECKING

from ._program import SdpmpiError, solve

if TYPE_CHECKING:
    from ._cvxpy import SDPMPI

__all__ = ["SDPMPI", "SdpmpiError", "solve"]


def __getattr__(name: str) -> type:
    if name != "SDPMPI":
        raise AttributeError(f"module 'sdpmpi' has no attribute {name!r}")
    from ._cvxpy import SDPMPI  # only those who use CVXPY need have it

    return SDPMPI
