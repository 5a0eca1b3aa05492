#!/usr/bin/env python3
"""Race sdpmpi against the installed CSDP, SDPA and DSDP on a folder of sparse SDPA files; prints Markdown.

Each solver gets the same cores and a tolerance of 1e-7. A time is that of the whole process, launcher
included, with no solution written. A second run writes one, and sdpmpi measures it on the problem (--initial,
no iterations). A time in brackets missed 1e-6. The peers are Debian's coinor-csdp, sdpa and dsdp.
"""

import argparse
import gzip
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

PEERS = {"CSDP": "csdp", "SDPA": "sdpa", "DSDP": "dsdp5"}


class Race:
    def __init__(self, program: Path, cores: int, seconds: int, folder: Path) -> None:
        self.program, self.cores, self.seconds, self.folder = (
            str(program.resolve()),
            str(cores),
            seconds,
            folder,
        )
        (folder / "param.csdp").write_text("".join(f"{key}=1e-7\n" for key in ("axtol", "atytol", "objtol")))

    def command(self, solver: str, saves: bool) -> list[str]:
        answer = ["answer"] if saves else []
        if solver == "SDPA":  # its default bounds on the objective would end some solves early
            numbers = [
                100,
                1e-7,
                100,
                2,
                -1e30,
                1e30,
                0.1,
                0.2,
                0.9,
                1e-7,
                *["%+.17e" if saves else "NOPRINT"] * 3,
                "%+e",
            ]
            (self.folder / "param.sdpa").write_text("".join(f"{number} value\n" for number in numbers))
        return {
            "sdpmpi": ["mpirun", "--allow-run-as-root", "-n", self.cores, self.program, "p.dat-s", *answer],
            "CSDP": ["csdp", "p.dat-s", *answer],
            "SDPA": ["sdpa", "p.dat-s", "answer", "-numThreads", self.cores],
            "DSDP": ["dsdp5", "p.dat-s", "-gaptol", "1e-7", *["-save"] * saves, *answer],
        }[solver]

    def run(self, command: list[str], threaded: bool) -> float:
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), self.cores) if threaded else {}
        start = time.perf_counter()
        subprocess.run(
            ["timeout", str(self.seconds), *command],
            cwd=self.folder,
            env=os.environ | threads,
            capture_output=True,
            check=False,
        )
        return time.perf_counter() - start

    def error_of_answer(self) -> float:
        answer, verdict = self.folder / "answer", self.folder / "verdict.json"
        text = answer.read_text() if answer.exists() else ""
        if "xVec" in text:  # without its labels, SDPA's output is a dense initial point
            answer.write_text(re.sub(r"\w+ =", "", text.partition("xVec =")[2].partition("main loop")[0]))
        self.run(
            [self.program, "--initial", "answer", "--max-iterations", "0", "--json", verdict.name, "p.dat-s"],
            True,
        )
        result = json.loads(verdict.read_text()) if verdict.exists() else {"ray_violation": math.inf}
        for path in (answer, verdict):
            path.unlink(missing_ok=True)
        if result["ray_violation"] is not None:
            return float(result["ray_violation"])
        return max(math.inf if error is None else abs(float(error)) for error in result["dimacs"])

    def time(self, solver: str) -> tuple[float, bool]:
        """The seconds, and whether the problem was solved."""
        seconds = self.run(self.command(solver, False), solver != "sdpmpi")
        if seconds >= self.seconds:
            return seconds, False
        self.run(self.command(solver, True), solver != "sdpmpi")
        return seconds, self.error_of_answer() <= 1e-6


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--program", type=Path, default=Path(__file__).resolve().parents[2] / "build/sdpmpi")
    parser.add_argument("--cores", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--seconds", type=int, default=300, help="limit for one solve (default 300)")
    arguments = parser.parse_args()
    files = sorted([*arguments.folder.glob("*.dat-s"), *arguments.folder.glob("*.dat-s.gz")])
    if not files:
        parser.error(f"{arguments.folder} holds no .dat-s files")
    solvers = ["sdpmpi", *(name for name, program in PEERS.items() if shutil.which(program))]
    print(
        "| Problem | "
        + " | ".join(solvers)
        + " | Ratio to the best peer |\n"
        + "|---" * (len(solvers) + 2)
        + "|"
    )
    pairs = []
    with tempfile.TemporaryDirectory() as folder:
        race = Race(arguments.program, arguments.cores, arguments.seconds, Path(folder))
        for path in files:
            data = path.read_bytes()
            Path(folder, "p.dat-s").write_bytes(gzip.decompress(data) if path.suffix == ".gz" else data)
            times = [race.time(solver) for solver in solvers]
            best = min((seconds for seconds, solved in times[1:] if solved), default=math.nan)
            pairs += [(times[0][0], best)] if times[0][1] and not math.isnan(best) else []
            cells = [f"{seconds:.2f}" if solved else f"({seconds:.2f})" for seconds, solved in times]
            print(
                "|",
                " | ".join([path.name.split(".dat-s")[0], *cells, f"{times[0][0] / best:.2f}"]),
                "|",
                flush=True,
            )
    if pairs:
        ours, theirs = (math.expm1(sum(map(math.log1p, column)) / len(pairs)) for column in zip(*pairs))
        print(
            f"\nGeometric mean, shifted by 1 s, over the {len(pairs)} that both solve: "
            f"{ours:.2f} s against {theirs:.2f} s."
        )


if __name__ == "__main__":
    main()
