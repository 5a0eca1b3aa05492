#!/usr/bin/env python3
"""Count what one iteration costs the busiest of 4 to 64 ranks; prints Markdown.

The ranks may be oversubscribed. An iteration is the difference between runs of two lengths.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from oversubscribed import DEFAULT_PROGRAM, run

sys.path.append(str(Path(__file__).resolve().parents[1]))
from generate import generate  # noqa: E402

SIZES = {"constraints": 8000, "blocks": 1024, "order": 2048}
CHAIN_ORDER = 64


def print_row(program: Path, problem: Path, ranks: int) -> None:
    short, long = (
        run(program, problem, ranks, ["--precision=double", f"--max-iterations={k}"]) for k in (1, 2)
    )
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
