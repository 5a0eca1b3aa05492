"""Finds the program and runs it."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

MPIRUN = "mpirun --quiet --allow-run-as-root --oversubscribe --mca odls_base_sigkill_timeout 0"


class SdpmpiError(RuntimeError):
    """The program is missing, refused its input, or ran out of memory."""


def find_program() -> str:
    name = os.environ.get("SDPMPI_PROGRAM", "sdpmpi")
    program = shutil.which(name)
    if program is None:
        raise SdpmpiError(
            f"the program {name!r} was not found. This package only runs it: build it with jobs/setup.sh "
            "in the sdpmpi source, or install its .deb, and put it on PATH or name it in SDPMPI_PROGRAM"
        )
    return program


def solve(
    problem: str | os.PathLike[str],
    solution: str | os.PathLike[str] | None = None,
    *,
    ranks: int = 1,
    verbose: bool = False,
    **options: object,
) -> dict[str, Any]:
    """Solve a problem file, and return the program's JSON result.

    Options are the program's, with underscores: `tol=1e-9, max_iterations=50, all_ranks=True`.
    SDPMPI_LAUNCHER replaces `mpirun`; `-n RANKS` is added to it.
    """
    launcher = (
        [*shlex.split(os.environ.get("SDPMPI_LAUNCHER", MPIRUN)), "-n", str(ranks)] if ranks != 1 else []
    )
    flags = [
        f"--{name.replace('_', '-')}={int(value) if isinstance(value, bool) else value}"
        for name, value in options.items()
    ]
    files = [os.fspath(path) for path in (problem, solution) if path is not None]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+", errors="replace") as errors:
        result = Path(folder, "result.json")
        command = [*launcher, find_program(), *flags, f"--json={result}", "--", *files]
        try:
            with subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, text=True
            ) as process:
                for line in process.stdout or []:  # through Python, so that a notebook shows it
                    if verbose:
                        sys.stdout.write(line)
        except OSError as error:
            raise SdpmpiError(f"cannot start {command[0]}: {error}") from error
        if not result.exists():
            errors.seek(0)
            raise SdpmpiError(errors.read().strip() or f"sdpmpi ended with code {process.returncode}")
        answer: dict[str, Any] = json.loads(result.read_text())
        return answer
