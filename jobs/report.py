#!/usr/bin/env python3
"""Turn the results of jobs/study.sh into a table and plots: strong.csv and .png, or weak.csv and .png.

In a weak study the problem grows, so the speed-up is that of the rate of arithmetic. Needs matplotlib.
"""

import argparse
import csv
import json
from pathlib import Path
from typing import Any

Row = dict[str, Any]


def tabulate(kind: str, results: list[Row]) -> list[Row]:
    def speed(result: Row) -> float:
        return float((sum(result["flops"]) if kind == "weak" else 1) / result["seconds"]["total"])

    first = results[0]
    return [
        {
            "ranks": result["ranks"],
            "status": result["status"],
            "method": next(
                (run["method"] for run in result.get("runs", []) if run["gave_answer"]), result["method"]
            ),
            "primal_objective": result["primal_objective"],
            "iterations": result["iterations"],
            "seconds": round(result["seconds"]["total"], 4),
            "speed_up": round(speed(result) / speed(first), 3),
            "efficiency": round(speed(result) / speed(first) * first["ranks"] / result["ranks"], 3),
            "peak_mb": round(max(result["peak_memory_bytes"]) / 1e6, 1),
            **{
                f"seconds_{phase}": round(value, 4)
                for phase, value in result["seconds"].items()
                if phase != "total"
            },
        }
        for result in results
    ]


def plot(kind: str, rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 7), layout="constrained")
    figure.suptitle(f"{kind.capitalize()} scaling")
    panels = figure.subplot_mosaic([["seconds", "speed_up", "efficiency"], ["peak_mb", "phases", "phases"]])
    ranks = [row["ranks"] for row in rows]
    titles = {
        "seconds": "Time (s)",
        "speed_up": "Speed-up",
        "efficiency": "Efficiency",
        "peak_mb": "Peak memory of a rank (MB)",
    }
    for key, title in titles.items():
        axes = panels[key]
        axes.plot(ranks, [row[key] for row in rows], "o-", label="measured")
        if key in ("speed_up", "efficiency"):
            axes.plot(
                ranks,
                [count / ranks[0] if key == "speed_up" else 1 for count in ranks],
                ":",
                color="grey",
                label="ideal",
            )
            axes.legend()
        axes.set_xscale("log", base=2)
        axes.set_xticks(ranks, [str(count) for count in ranks])
        axes.set(title=title, xlabel="ranks", ylim=(0, 1.1 * axes.get_ylim()[1]))
        axes.grid(alpha=0.3)
    bottoms = [0.0] * len(rows)
    for key in (key for key in rows[0] if key.startswith("seconds_")):
        heights = [row[key] for row in rows]
        panels["phases"].bar(
            [str(count) for count in ranks], heights, bottom=bottoms, label=key.removeprefix("seconds_")
        )
        bottoms = [bottom + height for bottom, height in zip(bottoms, heights)]
    panels["phases"].set(title="Time by phase (s)", xlabel="ranks", ylim=(0, 1.05 * max(bottoms)))
    panels["phases"].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    folder = parser.parse_args().folder
    studies = {
        kind: [json.loads(path.read_text()) for path in folder.glob(f"{kind}-*.json")]
        for kind in ("strong", "weak")
    }
    if not any(studies.values()):
        parser.error(f"{folder} holds no results of jobs/study.sh")
    for kind, results in studies.items():
        if results:
            rows = tabulate(kind, sorted(results, key=lambda result: result["ranks"]))
            with (folder / f"{kind}.csv").open("w", newline="") as out:
                writer = csv.DictWriter(out, list(rows[0]))
                writer.writeheader()
                writer.writerows(rows)
            plot(kind, rows, folder / f"{kind}.png")
            print(f"wrote {folder / kind}.csv and .png")


if __name__ == "__main__":
    main()
