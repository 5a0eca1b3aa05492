#!/usr/bin/env python3
"""Say how many ranks a problem is worth, on a machine that lacks the cores; prints Markdown.

The solver runs on each number of ranks, which share the cores that there are. Each rank keeps the time that
it would read with a core of its own. That counts its CPU time, and its waits for other ranks' messages on a
network of the given latency and bandwidth. This is a model. Flags after -- go to the solver.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

sys.path.append(str(Path(__file__).resolve().parent / "measure"))
from oversubscribed import DEFAULT_PROGRAM, solve  # noqa: E402

# More ranks are worth having if the time falls by this power of their ratio: a fifth for twice as many.
LEAST_EXPONENT = 1 / 3


class Network(NamedTuple):
    latency_seconds: float
    bytes_per_second: float


class Forecast(NamedTuple):
    seconds: float
    working_share: float  # Ranks work for this share of that time, on average.
    bytes_sent: float  # This and the next are the most of any rank.
    peak_bytes: float
    status: str


def forecast(program: Path, ranks: int, network: Network, words: list[str]) -> Forecast:
    library = program.resolve().with_name("libmodel_clock.so")
    if not library.exists():
        sys.exit(f"{library} is missing: build with jobs/setup.sh")
    with tempfile.TemporaryDirectory() as name:
        environment = {
            "LD_PRELOAD": library,
            "MODEL_OUTPUT": Path(name, "clock"),
            "MODEL_LATENCY": network.latency_seconds,
            "MODEL_BANDWIDTH": network.bytes_per_second,
        }
        exports = [word for key, value in environment.items() for word in ("-x", f"{key}={value}")]
        result = solve(program, ranks, exports, words, Path(name))
        rows = [map(float, Path(name, f"clock.{rank}").read_text().split()) for rank in range(ranks)]
    clocks, work, sent = zip(*rows)
    share = sum(work) / ranks / max(clocks)
    return Forecast(max(clocks), share, max(sent), max(result["peak_memory_bytes"]), result["status"])


def ranks_worth_having(seconds: dict[int, float]) -> int:
    return min(seconds, key=lambda ranks: seconds[ranks] * ranks**LEAST_EXPONENT)


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problem", type=Path)
    parser.add_argument("--program", type=Path, default=DEFAULT_PROGRAM)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 4, 16, 64], help="default: 1 4 16 64")
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument("--iterations", type=int, default=6, help="interior-point iterations (default 6)")
    extent.add_argument("--whole", action="store_true", help="run the whole solve, as a job would")
    parser.add_argument("--latency", type=float, default=1, help="microseconds for a message (default 1)")
    parser.add_argument("--bandwidth", type=float, default=5, help="GB/s that one rank can send (default 5)")
    arguments = parser.parse_args(words)
    if min(*arguments.ranks, arguments.latency, arguments.bandwidth) <= 0:
        parser.error("--ranks, --latency and --bandwidth must be positive")
    return arguments


def main() -> None:
    words = [*sys.argv[1:], "--"]
    arguments = parse(words[: words.index("--")])
    limits = ["--method=predictor-corrector", f"--max-iterations={arguments.iterations}"]
    flags = [*([] if arguments.whole else limits), *words[words.index("--") + 1 : -1], str(arguments.problem)]
    network = Network(arguments.latency / 1e6, arguments.bandwidth * 1e9)
    print("| Ranks | Seconds | Speed-up | Working | MB sent | Peak MB | Status |\n" + "|---" * 7 + "|")
    seconds = {}
    for ranks in sorted(set(arguments.ranks)):
        found = forecast(arguments.program, ranks, network, flags)
        seconds[ranks] = found.seconds
        times = (
            f"{found.seconds:.3f} | {seconds[min(seconds)] / found.seconds:.1f} | {found.working_share:.0%}"
        )
        sizes = f"{found.bytes_sent / 1e6:.1f} | {found.peak_bytes / 1e6:.0f}"
        print(f"| {ranks} | {times} | {sizes} | {found.status} |", flush=True)
    best = ranks_worth_having(seconds)
    print(f"\nBy this model, ask for {best}" + (" or more." if best == max(seconds) else "."))


if __name__ == "__main__":
    main()
