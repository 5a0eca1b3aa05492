"""Run the solver on more ranks than there are cores. Needs Open MPI."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

DEFAULT_PROGRAM = Path(__file__).resolve().parents[2] / "build/sdpmpi"


def solve(
    program: Path, ranks: int, mpirun_flags: list[str], words: list[str], folder: Path
) -> dict[str, Any]:
    """Returns the JSON result, or exits with the solver's message if there is none."""
    result = folder / "result"
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks), *mpirun_flags]
    launcher += ["--mca", "orte_abort_on_non_zero_status", "0"]
    solver = [str(program.resolve()), "--threads=1", f"--json={result}", *words]
    done = subprocess.run([*launcher, *solver], capture_output=True, text=True, check=False)
    if not result.exists():
        sys.exit(done.stderr.strip() or "the solver wrote no result")
    found: dict[str, Any] = json.loads(result.read_text())
    return found
