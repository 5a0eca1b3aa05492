#!/usr/bin/env python3
"""Say how many ranks a problem is worth, on a machine that lacks the cores; prints Markdown.

The first iterations run on each number of ranks, which share the cores that there are. No rank passes a
reduction over all ranks before the slowest has come. So with a core each they would take at least the path:
the busiest rank's CPU time in each stretch between two such reductions, summed. This is a model. It adds a
latency for each message, but does not see waits within a stretch. Flags after -- go to the solver.
"""

import argparse
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent / "measure"))
from oversubscribed import DEFAULT_PROGRAM, run  # noqa: E402

# More ranks are worth having if the time falls by this power of their ratio: a fifth for twice as many.
LEAST_EXPONENT = 1 / 3


def ranks_worth_having(seconds: dict[int, float]) -> int:
    return min(seconds, key=lambda ranks: seconds[ranks] * ranks**LEAST_EXPONENT)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problem", type=Path)
    parser.add_argument("--program", type=Path, default=DEFAULT_PROGRAM)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 4, 16, 64], help="default: 1 4 16 64")
    parser.add_argument("--iterations", type=int, default=6, help="default: 6")
    parser.add_argument("--bandwidth", type=float, default=5, help="GB/s that one rank can send (default 5)")
    words = [*sys.argv[1:], "--"]
    arguments = parser.parse_args(words[: words.index("--")])
    if min(*arguments.ranks, arguments.bandwidth) <= 0:
        parser.error("--ranks and --bandwidth must be positive")
    flags = [
        "--method=predictor-corrector",
        f"--max-iterations={arguments.iterations}",
        *words[words.index("--") + 1 : -1],
    ]
    print(
        "| Ranks | Path, s | Speed-up | MB sent | Messages | With sending, s | Peak MB |\n" + "|---" * 7 + "|"
    )
    seconds = {}
    first_path = 0.0
    for ranks in sorted(set(arguments.ranks)):
        found = run(arguments.program, arguments.problem, ranks, flags)
        first_path = first_path or found.path_seconds
        seconds[ranks] = found.path_seconds + max(found.bytes_sent) / 1e9 / arguments.bandwidth
        path = f"{found.path_seconds:.2f} | {first_path / found.path_seconds:.1f}"
        traffic = f"{max(found.bytes_sent) / 1e6:.1f} | {max(found.messages):.0f} | {seconds[ranks]:.2f}"
        print(f"| {ranks} | {path} | {traffic} | {max(found.peak_bytes) / 1e6:.0f} |", flush=True)
    best = ranks_worth_having(seconds)
    print(f"\nBy this model, ask for {best}" + (" or more." if best == max(seconds) else "."))


if __name__ == "__main__":
    main()
