"""Solves a problem file."""

import functools
import json
import os
import shutil
from pathlib import Path
from typing import Any

from . import _jobs
from ._launch import launch, scratch_folder
from ._library import SdpmpiError, Solver, load, words_of


def solve_file(path: str, solver: Solver) -> dict[str, Any]:
    solver.call("keep_y", False)
    solver.call("read", os.fsencode(path))
    solver.call("solve")
    return solver.result()


def find_program() -> str | None:
    """The one that the user names, or that stands in for a library which this package lacks."""
    if name := os.environ.get("SDPMPI_PROGRAM"):
        if program := shutil.which(name):
            return program
        raise SdpmpiError(f"the program {name!r}, which SDPMPI_PROGRAM names, was not found")
    try:
        load()
    except SdpmpiError:
        if program := shutil.which("sdpmpi"):
            return program
        raise
    return None


def stamp_of(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.is_file() else None


def run_program(
    program: str, problem: str, ranks: int, verbose: bool, words: dict[str, str]
) -> dict[str, Any]:
    with scratch_folder(ranks) as folder:
        result = Path(words.setdefault("json", os.path.join(folder, "result.json")))
        before = stamp_of(result)
        flags = [f"--{name}={value}" for name, value in words.items()]
        complaint = launch(ranks, [program, *flags, "--", problem], verbose)
        if stamp_of(result) == before:
            raise SdpmpiError(complaint)
        return dict(json.loads(result.read_text()))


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
    if comm is None and (program := find_program()):
        return run_program(program, path, ranks, verbose, words_of(options))
    return _jobs.run(functools.partial(solve_file, path), ranks, comm, verbose, options)
