#!/usr/bin/env python3
"""Plots sdpmpi's time against the best peer's, from tables that benchmark.py has printed.

plot_race.py PICTURE 'LABEL=TABLE'...
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure


def read_table(path: Path) -> list[tuple[str, float, float]]:
    """Each problem that sdpmpi and a peer solved, with our time and the least of theirs."""
    points = []
    for line in path.read_text().splitlines()[2:]:
        name, *cells = (cell.strip() for cell in line.strip("|").split("|"))
        peers = [float(cell) for cell in cells[1:-1] if not cell.startswith("(")]
        if peers and not cells[0].startswith("("):
            points.append((name, float(cells[0]), min(peers)))
    return points


def main(picture: str, tables: list[str]) -> None:
    groups = {label: read_table(Path(path)) for label, _, path in (table.rpartition("=") for table in tables)}
    figure = Figure(figsize=(7, 1.2 + 0.19 * sum(map(len, groups.values()))), layout="constrained")
    heights = [len(points) for points in groups.values()]
    panels = figure.subplots(len(groups), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    for panel, (label, points) in zip(panels, groups.items()):
        names, ours, theirs = zip(*sorted(points, key=lambda point: point[2]))
        panel.hlines(names, ours, theirs, color="0.8", zorder=0)
        panel.scatter(ours, names, s=22, label="sdpmpi")
        panel.scatter(theirs, names, s=22, marker="s", label="the quickest peer")
        panel.set(xscale="log", title=label, ylim=(-0.7, len(names) - 0.3))
        panel.tick_params(axis="y", labelsize=8)
    panels[0].legend(loc="lower right")
    panels[-1].set_xlabel("seconds on two cores")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:])
