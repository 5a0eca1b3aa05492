"""Solves a problem file."""

import functools
import os
from typing import Any

from . import _jobs
from ._library import Solver


def solve_file(path: str, solver: Solver) -> dict[str, Any]:
    solver.call("keep_y", False)
    solver.call("read", os.fsencode(path))
    solver.call("solve")
    return solver.result()


def solve(
    problem: str | os.PathLike[str],
    solution: str | os.PathLike[str] | None = None,
    *,
    ranks: int = 1,
    comm: Any = None,
    verbose: bool = False,
    **options: object,
) -> dict[str, Any]:
    """Solve a problem file, and return the JSON result.

    Options are the program's, with underscores: `tol=1e-9, max_iterations=50, all_ranks=True`.
    More than one of `ranks` are launched by `mpirun`, or by SDPMPI_LAUNCHER; `-n RANKS` is added to it.
    With `comm`, a communicator of mpi4py, all its ranks make this call and solve together.
    """
    path = os.fsdecode(problem)
    options["solution"] = solution
    return _jobs.run(functools.partial(solve_file, path), ranks, comm, verbose, options)
