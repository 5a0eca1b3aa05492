"""Finds the program and runs it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from ._launch import environment, launcher, scratch_folder

SECONDS_TO_STOP = 5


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


def run(command: list[str], verbose: bool) -> str:
    """Returns what went wrong, in case something did."""
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                env=environment(),
            )
        except OSError as error:
            raise SdpmpiError(f"cannot start {command[0]}: {error}") from error
        with process:
            try:
                for line in process.stdout or []:  # through Python, so that a notebook shows it
                    if verbose:
                        sys.stdout.write(line)
            except BaseException:  # a notebook interrupts Python alone
                stop(process)
                raise
        errors.seek(0)
        lines = errors.read().strip().splitlines()
    own = [line for line in lines if line.startswith("sdpmpi: ")]
    return "\n".join(own or lines) or f"sdpmpi ended with code {process.returncode}"


def stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        process.communicate(timeout=SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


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
    flags = [
        f"--{name.replace('_', '-')}={int(value) if isinstance(value, bool) else value}"
        for name, value in options.items()
    ]
    files = [os.fspath(path) for path in (problem, solution) if path is not None]
    with scratch_folder(ranks) as folder:
        result = Path(folder, "result.json")
        complaint = run([*launcher(ranks), find_program(), *flags, f"--json={result}", "--", *files], verbose)
        if not result.exists():
            raise SdpmpiError(complaint)
        answer: dict[str, Any] = json.loads(result.read_text())
        return answer
