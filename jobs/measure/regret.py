#!/usr/bin/env python3
"""Prints each problem's regret: the time of the default options over that of the best forced choice.

A choice counts if it ends as well as the default does. It is stopped once it could no longer show a regret of
--least. Times are the solver's own. structures.py writes problems on both sides of each choice.
"""

import argparse
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

# Each with the words of a log in which the default has made that choice already.
CHOICES = {
    "--method predictor-corrector": None,
    "--method splitting": None,
    "--method lagrangian": None,
    "--method low-rank": None,
    "--form primal": "in the primal form",
    "--form dual": "in the dual form",
    "--schur dense": "schur     dense",
    "--schur sparse": "schur     sparse",
    "--schur mumps": "(MUMPS)",
    "--scaling nt": "NT scaling",
    "--scaling hkm": "HKM scaling",
}
MERITS = {"optimal": 2, "primal_infeasible": 2, "dual_infeasible": 2, "near_optimal": 1}
SECONDS_TO_STOP = 10


@dataclass
class Run:
    merit: int
    seconds: float
    log: str


def run(launch: list[str], path: Path, choice: str, limit: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "result.json")
        flags = [*choice.split(), f"--time-limit={limit}", f"--json={out}"]
        command = ["timeout", "-k", "2", str(limit + SECONDS_TO_STOP), *launch, *flags, str(path)]
        log = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout
        if not out.exists():
            return Run(0, limit, log)
        result = json.loads(out.read_text())
        return Run(MERITS.get(result["status"], 0), result["seconds"]["total"], log)


def best_choice(launch: list[str], path: Path, default: Run, limit: float) -> tuple[float, str]:
    """The choice is empty if none ends within the limit."""
    best = (limit, "")
    for choice, words in CHOICES.items():
        if words is None or words not in default.log:
            forced = run(launch, path, choice, best[0])
            best = min(best, (forced.seconds, choice)) if forced.merit >= default.merit else best
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--program", type=Path, default=Path(__file__).resolve().parents[2] / "build/sdpmpi")
    parser.add_argument("--ranks", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--seconds", type=float, default=60, help="skip longer solves (default 60)")
    parser.add_argument("--shortest", type=float, default=0.5, help="skip shorter solves (default 0.5)")
    parser.add_argument("--least", type=float, default=1.2, help="regret to be measured (default 1.2)")
    arguments = parser.parse_args()
    launch = ["mpirun", "-n", str(arguments.ranks), str(arguments.program)]
    os.environ.setdefault("OMPI_MCA_odls_base_sigkill_timeout", "0")  # or mpirun lingers after a limit
    regrets = []
    for path in arguments.files:
        default = run(launch, path, "", arguments.seconds)
        if default.merit == 0:
            print(f"{path.name:48} not solved within {arguments.seconds:g} s", flush=True)
        elif default.seconds >= arguments.shortest:
            seconds, choice = best_choice(launch, path, default, default.seconds / arguments.least)
            regrets.append(default.seconds / seconds)
            finding = f"{regrets[-1]:.2f} by {choice}" if choice else f"below {arguments.least:g}"
            print(f"{path.name:48} {default.seconds:6.2f} s, regret {finding}", flush=True)
    print(f"{sum(regret > 2 for regret in regrets)} of {len(regrets)} have a regret above 2")


if __name__ == "__main__":
    main()
