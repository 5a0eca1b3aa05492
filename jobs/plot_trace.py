#!/usr/bin/env python3
"""Plot the errors of a solve against time, from the file that --trace wrote. Needs matplotlib."""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path

ERRORS = ("primal_infeasibility", "dual_infeasibility", "relative_gap")
COLUMNS = ("seconds", *ERRORS)
Row = dict[str, float]


def read_rows(path: Path) -> Iterator[Row]:
    """A heading marks a change of method. The clock of a resumed solve goes on from the last row's."""
    heading: list[str] = []
    earlier = last = 0.0
    is_new = False
    with path.open(encoding="utf-8-sig", newline="") as file:
        for number, cells in enumerate(csv.reader(file, skipinitialspace=True), 1):
            if "iteration" in cells:
                heading, is_new = cells, True
            # A running solve may be within a row.
            elif {*COLUMNS} <= {*heading} and any(cells) and len(cells) >= len(heading):
                try:
                    row = {name: float(cells[heading.index(name)]) for name in COLUMNS}
                except ValueError as error:
                    raise ValueError(f"line {number}: {error}") from None
                earlier += last if row["seconds"] < last else 0
                last = row["seconds"]
                yield row | {"seconds": earlier + last, "is_new": is_new}
                is_new = False


def plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    seconds = [row["seconds"] for row in rows]
    for name in ERRORS:
        axes.plot(seconds, [row[name] for row in rows], label=name.replace("_", " "))
    if changes := [row["seconds"] for row in rows[1:] if row["is_new"]]:
        axes.vlines(changes, 0, 1, "grey", "dotted", "change of method", transform=axes.get_xaxis_transform())
    axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel="seconds", ylabel="DIMACS error")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", type=Path, metavar="TRACE")
    parser.add_argument("picture", type=Path, metavar="PICTURE", nargs="?", help="default: TRACE.png")
    given = parser.parse_args()
    picture = given.picture or Path(f"{given.trace}.png")
    try:
        if not (rows := list(read_rows(given.trace))):
            raise ValueError(f"it has no step under a heading, with commas, that names {', '.join(COLUMNS)}")
    except (OSError, ValueError, csv.Error) as error:
        parser.error(f"{given.trace}: {error}")
    plot(rows, picture)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main()
