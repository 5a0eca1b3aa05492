#!/usr/bin/env python3
"""Count what one iteration costs each rank on 4 to 64 ranks, and project its time to 1,024; prints Markdown.

Flops, bytes, messages and memory do not depend on having the cores, so the ranks may be oversubscribed. The
bytes and messages come from Open MPI's monitoring, and include those of ScaLAPACK and MUMPS. An iteration is
the difference between runs of two lengths. The projection fits each count of the busiest rank to c P^p on the
three largest runs.
"""

import argparse
import json
import math
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from generate import generate

SIZES = {"constraints": 8000, "blocks": 16000, "order": 2048}
FLOPS_PER_SECOND = 40e9
BYTES_PER_SECOND = 2e9
SECONDS_PER_MESSAGE = 2e-6


class Counts(NamedTuple):
    flops: list[float]
    bytes_sent: list[float]
    messages: list[float]


def run(program: Path, problem: Path, ranks: int, iterations: int) -> tuple[Counts, float]:
    """The counts of each rank, and the largest peak memory."""
    result, prefix = problem.with_name("result.json"), problem.with_name("traffic")
    settings = {
        "pml": "ob1,monitoring",
        "pml_monitoring_enable": "1",
        "pml_monitoring_enable_output": "3",
        "pml_monitoring_filename": str(prefix),
        "odls_base_sigkill_timeout": "5",
    }
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks)]
    launcher += [word for setting in settings.items() for word in ("--mca", *setting)]
    flags = [
        "--all-ranks",
        "--threads=1",
        "--precision=double",
        f"--max-iterations={iterations}",
        f"--json={result}",
    ]
    subprocess.run([*launcher, program, *flags, problem], capture_output=True, check=False)
    answer = json.loads(result.read_text())
    result.unlink()
    counts = Counts(answer["flops"], [], [])
    for rank in range(ranks):
        lines = [
            line.split()
            for line in Path(f"{prefix}.{rank}.prof").read_text().splitlines()
            if line[:2] in ("E\t", "I\t")
        ]
        counts.bytes_sent.append(sum(int(fields[3]) for fields in lines))
        counts.messages.append(sum(int(fields[5]) for fields in lines))
    return counts, max(answer["peak_memory_bytes"])


def row(shape: str, ranks: str, busiest: list[float], balance: str, memory: str) -> str:
    flops, sent, messages = busiest
    seconds = flops / FLOPS_PER_SECOND + sent / BYTES_PER_SECOND + messages * SECONDS_PER_MESSAGE
    counts = f"{flops / 1e9:.3g} | {balance} | {sent / 1e6:.0f} | {messages:.0f} | {memory}"
    return f"| {shape} | {ranks} | {counts} | {seconds:.3f} |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--program", type=Path, default=Path(__file__).resolve().parent.parent / "build/sdpmpi"
    )
    parser.add_argument("--ranks", type=int, nargs="+", default=[4, 16, 32, 64])
    parser.add_argument("--shapes", nargs="+", choices=list(SIZES), default=list(SIZES))
    arguments = parser.parse_args()
    print(
        "| Shape | Ranks | Gflop | Over the mean | MB sent | Messages | Peak MB | Model seconds |\n"
        + "|---" * 8
        + "|"
    )
    for shape in arguments.shapes:
        table = {}
        with tempfile.TemporaryDirectory() as folder:
            problem = Path(folder, "problem.dat-s")
            with problem.open("w") as out:
                generate(shape, SIZES[shape], 1, out)
            for ranks in arguments.ranks:
                (short, _), (long, peak) = (run(arguments.program, problem, ranks, count) for count in (1, 2))
                step = [[b - a for a, b in zip(*pair)] for pair in zip(short, long)]
                table[ranks] = [max(1, *counts) for counts in step]
                balance = f"{max(step[0]) / statistics.mean(step[0]):.2f}"
                print(row(shape, str(ranks), table[ranks], balance, f"{peak / 1e6:.0f}"), flush=True)
        fitted = sorted(table)[-3:]
        if len(fitted) > 1:
            logs = [math.log(ranks) for ranks in fitted]
            fits = [
                statistics.linear_regression(logs, [math.log(table[ranks][i]) for ranks in fitted])
                for i in range(3)
            ]
            for ranks in (256, 1024):
                print(
                    row(
                        shape,
                        f"{ranks}, projected",
                        [math.exp(fit.intercept) * ranks**fit.slope for fit in fits],
                        "",
                        "",
                    )
                )


if __name__ == "__main__":
    main()
