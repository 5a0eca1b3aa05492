#!/usr/bin/env python3
"""Count each paper's steps under --step theory as the block order n grows, and fit steps = c n^p.

Writes steps.csv and steps.png into FOLDER. A method stops growing once a solve takes more than a tenth of
--seconds, since the next would take too long. Needs matplotlib.
"""

import argparse
import csv
import json
import math
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple, TextIO

sys.path.append(str(Path(__file__).resolve().parents[1]))
from generate import generate  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]


class Variant(NamedTuple):
    name: str
    flags: str
    bound: str


VARIANTS = [
    Variant("wide, NT", "--method wide", "√n"),
    Variant("wide, HKM", "--method wide --scaling hkm", "n"),
    Variant("kernel, large updates", "--method kernel", "√n log n"),
    Variant("kernel, small updates", "--method kernel --update small", "√n"),
    Variant("cone-affine", "--method cone-affine", "√n"),
    Variant("soc-approx", "--method soc-approx", "√n"),
    Variant("projective (basic steps)", "--method projective ", "n³"),
]


def write_graded(order: int, out: TextIO) -> None:
    """Y's diagonal falls from 1 to 0.01 and its trace with a band is fixed, so the identity is no guide."""
    diagonal = [0.01 ** (i / (order - 1)) for i in range(order)]
    band = 0.8 * sum(math.sqrt(a * b) for a, b in zip(diagonal, diagonal[1:]))
    print(order + 1, 1, order, " ".join(map(str, [*diagonal, band])), sep="\n", file=out)
    out.writelines(f"{i} 1 {i} {i} 1\n" for i in range(1, order + 1))
    out.writelines(f"{order + 1} 1 {i} {i + 1} 1\n" for i in range(1, order))


def count_steps(
    program: Path, variant: Variant, order: int, folder: Path, seconds: float
) -> tuple[int, float]:
    """The steps, or 0 without an answer, and the time that they took."""
    problem, result, trace = (folder / name for name in ("problem.dat-s", "result.json", "trace.csv"))
    with problem.open("w") as out:
        if "projective" in variant.flags:
            write_graded(order, out)
        else:
            generate("order", order, 1, out)
    flags = [*variant.flags.split(), "--step", "theory", "--time-limit", str(seconds), "--json", str(result)]
    done = subprocess.run(
        [program, *flags, "--trace", trace, problem], stdout=subprocess.DEVNULL, check=False
    )
    with trace.open() as rows:
        steps = sum(int(row.get("basic_steps", 1)) for row in csv.DictReader(rows))
    elapsed = json.loads(result.read_text())["seconds"]["total"]
    for path in (problem, result, trace):
        path.unlink()
    return steps if done.returncode == 0 else 0, elapsed


def exponent(counts: dict[int, int]) -> float:
    if len(counts) < 2:
        return math.nan
    return statistics.linear_regression([*map(math.log, counts)], [*map(math.log, counts.values())]).slope


def plot(table: dict[Variant, dict[int, int]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.5), layout="constrained")
    axes = figure.subplots()
    for variant, counts in table.items():
        label = f"{variant.name}: p = {exponent(counts):.2f} (bound {variant.bound})"
        axes.loglog(list(counts), list(counts.values()), "o-", label=label)
    orders = sorted({order for counts in table.values() for order in counts})
    axes.set_xticks(orders, [str(order) for order in orders])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="block order n", ylabel="steps", title="Steps to 1e-7 with --step theory")
    axes.grid(alpha=0.3)
    figure.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=90, bbox_inches="tight")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--program", type=Path, default=ROOT / "build/sdpmpi")
    parser.add_argument("--seconds", type=float, default=600, help="limit for one solve (default 600)")
    parser.add_argument("--largest", type=int, default=1024, help="the largest n (default 1024)")
    parser.add_argument("--methods", nargs="+", default=[""], help="only those whose names start so")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    table: dict[Variant, dict[int, int]] = {
        variant: {} for variant in VARIANTS if variant.name.startswith(tuple(arguments.methods))
    }
    for variant, counts in table.items():
        order, elapsed = 16, 0.0
        while order <= arguments.largest and elapsed <= arguments.seconds / 10:
            steps, elapsed = count_steps(
                arguments.program, variant, order, arguments.folder, arguments.seconds
            )
            if steps:
                counts[order] = steps
            order *= 2
        print(f"{variant.name}: {counts}, exponent {exponent(counts):.2f}", flush=True)
    with (arguments.folder / "steps.csv").open("w", newline="") as out:
        rows = (
            [variant.name, order, steps]
            for variant, counts in table.items()
            for order, steps in counts.items()
        )
        csv.writer(out).writerows([["method", "n", "steps"], *rows])
    plot(table, arguments.folder / "steps.png")


if __name__ == "__main__":
    main()
