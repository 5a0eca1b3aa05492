#!/usr/bin/env python3
"""Writes seeded random SDPA problems into a folder, for regret.py.

Each family crosses one of the solver's choices as its parameter grows. Both sides have an interior.
"""

import argparse
import itertools
import random
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

Matrix = dict[tuple[int, int, int], float]  # by block, row and column, from 1
Structure = tuple[list[int], list[Matrix]]  # SDPA's block sizes, and the constraints


def entry(rng: random.Random, block: int, order: int) -> tuple[int, int, int]:
    row, column = sorted((rng.randint(1, order), rng.randint(1, order)))
    return block, row, column


def linear(rng: random.Random, rows: int, band: int, dense_columns: int) -> Structure:
    constraints: list[Matrix] = [{} for _ in range(rows)]
    for j in range(1, 3 * rows + 1):
        near = [(j // 3 + rng.randrange(band)) % rows for _ in range(4)]
        for i in rng.sample(range(rows), rows // 3) if j <= dense_columns else [*near, j // 3 % rows]:
            constraints[i][1, j, j] = rng.gauss(0, 1)
    return [-3 * rows], constraints


def banded(rng: random.Random, band: int) -> Structure:
    """From a sparse Schur complement to a dense one."""
    return linear(rng, 4000, band, 0)


def bordered(rng: random.Random, dense_columns: int) -> Structure:
    """From a border to a dense Schur complement."""
    return linear(rng, 3000, 10, dense_columns)


def one_block(rng: random.Random, count: int) -> Structure:
    """From HKM scaling to Nesterov-Todd, and on to splitting."""
    constraints: list[Matrix] = [{(1, i, i): 1 for i in range(1, 301)}]
    constraints += [{entry(rng, 1, 300): rng.gauss(0, 1) for _ in range(4)} for _ in range(count)]
    return [300], constraints


def completion(rng: random.Random, percent: int) -> Structure:
    """From the dual form to the primal, as more entries are fixed."""
    pairs = [pair for pair in itertools.combinations(range(1, 91), 2) if rng.randrange(100) < percent]
    constraints: list[Matrix] = [{(1, i, i): 1 for i in range(1, 91)}]
    return [90], constraints + [{(1, i, j): 1} for i, j in pairs]


def ring(rng: random.Random, reach: int) -> Structure:
    """From a chain of blocks to blocks that all meet."""
    constraints: list[Matrix] = [
        {entry(rng, 1 + (k + rng.randrange(reach)) % 200, 12): rng.gauss(0, 1) for _ in range(3)}
        for k in range(200)
        for _ in range(20)
    ]
    return [12] * 200, constraints


def unit_diagonal(_: random.Random, order: int) -> Structure:
    """From the interior-point method to the low-rank one."""
    return [order], [{(1, i, i): 1} for i in range(1, order + 1)]


FAMILIES: dict[Callable[[random.Random, int], Structure], list[int]] = {
    banded: [100, 300, 1000, 4000],
    bordered: [10, 100, 400],
    one_block: [300, 1000, 2000, 4000, 8000],
    completion: [35, 50, 65, 80],
    ring: [2, 10, 30, 200],
    unit_diagonal: [300, 600, 1200],
}


def text_of(rng: random.Random, sizes: list[int], constraints: list[Matrix]) -> str:
    """Y = I is feasible, and so is a random x whose slack is diagonally dominant."""
    objective: Matrix = defaultdict(float)
    for constraint in constraints:
        x = rng.gauss(0, 1)
        for place, value in constraint.items():
            objective[place] += x * value
    for block, size in enumerate(sizes, 1):
        for i in range(1, abs(size) + 1):
            objective[block, i, i] -= rng.uniform(0.1, 1)
        for _ in range(3 * size):
            _, i, j = entry(rng, block, size)
            objective[block, i, j] += rng.choice((-1, 1))
            objective[block, i, i] -= 1
            objective[block, j, j] -= 1
    costs = (sum(value for (_, i, j), value in constraint.items() if i == j) for constraint in constraints)
    lines = [str(len(constraints)), str(len(sizes)), " ".join(map(str, sizes)), " ".join(map(str, costs))]
    for number, matrix in enumerate([objective, *constraints]):
        lines += [f"{number} {block} {i} {j} {value}" for (block, i, j), value in matrix.items()]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for family, parameters in FAMILIES.items():
        for parameter in parameters:
            name = f"{family.__name__}_{parameter}"
            rng = random.Random(f"{name} {arguments.seed}")
            (arguments.folder / f"{name}.dat-s").write_text(text_of(rng, *family(rng, parameter)))


if __name__ == "__main__":
    main()
