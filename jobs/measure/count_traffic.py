#!/usr/bin/env python3
"""Count what one iteration costs each rank on 4 to 64 ranks, and project its time to 1,024; prints Markdown.

Flops, bytes, messages and memory do not depend on having the cores, so the ranks may be oversubscribed. The
bytes and messages come from Open MPI's monitoring, and include those of ScaLAPACK and MUMPS. An iteration is
the difference between runs of two lengths. The projection starts from the busiest rank of the largest run.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

sys.path.append(str(Path(__file__).resolve().parents[1]))
from generate import generate  # noqa: E402

SIZES = {"constraints": 8000, "blocks": 1024, "order": 2048}
CHAIN_ORDER = 64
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


def project(shape: str, busiest: list[float], measured: int, ranks: int) -> list[float]:
    """Flops stay balanced. A rank of a square grid sends 1/sqrt(P) of a dense matrix, to sqrt(P) others,
    while a chain sends vectors of a fixed length in log P messages."""
    flops, sent, messages = busiest
    growth = ranks / measured
    if shape == "blocks":
        return [flops / growth, sent, messages * math.log(ranks) / math.log(measured)]
    return [flops / growth, sent / math.sqrt(growth), messages * math.sqrt(growth)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--program", type=Path, default=Path(__file__).resolve().parents[2] / "build/sdpmpi")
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
                generate(shape, SIZES[shape], 1, out, CHAIN_ORDER)
            for ranks in arguments.ranks:
                (short, _), (long, peak) = (run(arguments.program, problem, ranks, count) for count in (1, 2))
                step = [[b - a for a, b in zip(*pair)] for pair in zip(short, long)]
                table[ranks] = [max(1, *counts) for counts in step]
                balance = f"{max(step[0]) / statistics.mean(step[0]):.2f}"
                print(row(shape, str(ranks), table[ranks], balance, f"{peak / 1e6:.0f}"), flush=True)
        most = max(table)
        for ranks in (256, 1024):
            print(row(shape, f"{ranks}, projected", project(shape, table[most], most, ranks), "", ""))


if __name__ == "__main__":
    main()
