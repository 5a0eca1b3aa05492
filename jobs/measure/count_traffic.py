#!/usr/bin/env python3
"""Count what one iteration costs the busiest of 4 to 64 ranks; prints Markdown.

The ranks may be oversubscribed. An iteration is the difference between runs of two lengths.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from oversubscribed import DEFAULT_PROGRAM, solve

sys.path.append(str(Path(__file__).resolve().parents[1]))
from generate import generate  # noqa: E402

SIZES = {"constraints": 8000, "blocks": 1024, "order": 2048}
CHAIN_ORDER = 64


class Counts(NamedTuple):
    """Each list has a number for each rank."""

    flops: list[float]
    bytes_sent: list[float]
    messages: list[float]
    peak_bytes: list[float]


def traffic_of(profile: Path) -> tuple[int, int]:
    """Bytes and messages, from Open MPI's monitoring. They include those of ScaLAPACK and MUMPS."""
    lines = [line.split() for line in profile.read_text().splitlines() if line[:2] in ("E\t", "I\t")]
    return sum(int(fields[3]) for fields in lines), sum(int(fields[5]) for fields in lines)


def count(program: Path, problem: Path, ranks: int, iterations: int) -> Counts:
    words = [
        "--all-ranks",
        "--method=predictor-corrector",
        "--precision=double",
        f"--max-iterations={iterations}",
    ]
    with tempfile.TemporaryDirectory() as name:
        settings = {
            "pml": "ob1,monitoring",
            "pml_monitoring_enable": "1",
            "pml_monitoring_enable_output": "3",
            "pml_monitoring_filename": str(Path(name, "traffic")),
        }
        monitoring = [word for setting in settings.items() for word in ("--mca", *setting)]
        result = solve(program, ranks, monitoring, [*words, str(problem)], Path(name))
        sent, messages = zip(*(traffic_of(Path(name, f"traffic.{rank}.prof")) for rank in range(ranks)))
    return Counts(result["flops"], list(sent), list(messages), result["peak_memory_bytes"])


def print_row(program: Path, problem: Path, ranks: int) -> None:
    short, long = (count(program, problem, ranks, iterations) for iterations in (1, 2))
    flops, sent, messages = (
        [b - a for a, b in zip(before, after)]
        for before, after in zip(
            (short.flops, short.bytes_sent, short.messages), (long.flops, long.bytes_sent, long.messages)
        )
    )
    work = f"{max(flops) / 1e9:.3g} | {max(flops) / max(1, statistics.mean(flops)):.2f}"
    traffic = f"{max(sent) / 1e6:.3g} | {max(messages):.0f}"
    print(f"| {problem.name} | {ranks} | {work} | {traffic} | {max(long.peak_bytes) / 1e6:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", type=Path, nargs="*", help="default: one of each shape")
    parser.add_argument("--program", type=Path, default=DEFAULT_PROGRAM)
    parser.add_argument("--ranks", type=int, nargs="+", default=[4, 16, 32, 64])
    parser.add_argument("--shapes", nargs="+", choices=list(SIZES), help="of generate.py")
    arguments = parser.parse_args()
    print("| Problem | Ranks | Gflop | Over the mean | MB sent | Messages | Peak MB |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        problems = list(arguments.problems)
        for shape in arguments.shapes or ([] if problems else list(SIZES)):
            problems.append(Path(folder, shape))
            with problems[-1].open("w") as out:
                generate(shape, SIZES[shape], 1, out, CHAIN_ORDER)
        for problem in problems:
            for ranks in arguments.ranks:
                print_row(arguments.program, problem, ranks)


if __name__ == "__main__":
    main()
