#!/usr/bin/env python3
"""Races sdpmpi on 2 ranks against SDPA-GMP on 2 threads, to a tolerance of 1e-40. Use an idle machine.

    pip install sdpa-multiprecision
    jobs/measure/race_digits.py PROBLEM.dat-s ...

sdpmpi's time has its launch, reading, check and writing. SDPA-GMP's is its Python call's, with 256 bits.
"""

import importlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROGRAM = Path(__file__).resolve().parents[2] / "build/sdpmpi"
TOLERANCE = 1e-40


def run_ours(problem: str) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        words = [
            str(PROGRAM),
            "--tol",
            str(TOLERANCE),
            "--json",
            f"{folder}/result",
            problem,
            f"{folder}/solution",
        ]
        start = time.perf_counter()
        subprocess.run(["mpirun", "-n", "2", *words], stdout=subprocess.DEVNULL, check=False)
        return time.perf_counter() - start, json.loads(Path(folder, "result").read_text())["status"]


def run_theirs(problem: str) -> tuple[float, str]:
    sdpap = importlib.import_module("sdpap")
    data = sdpap.importsdpa(problem)
    options = {"epsilonStar": TOLERANCE, "epsilonDash": TOLERANCE, "mpfPrecision": 256, "numThreads": 2}
    start = time.perf_counter()
    info = sdpap.solve(*data, {**options, "maxIteration": 500, "print": "no"})[2]
    return time.perf_counter() - start, info["phasevalue"]


if __name__ == "__main__":
    print("problem\tsdpmpi\tstatus\tSDPA-GMP\tstatus\tratio")
    for path in sys.argv[1:]:
        (ours, status), (theirs, phase) = run_ours(path), run_theirs(path)
        print(
            f"{Path(path).stem}\t{ours:.2f}\t{status}\t{theirs:.1f}\t{phase}\t{theirs / ours:.0f}", flush=True
        )
