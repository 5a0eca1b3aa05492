#!/usr/bin/env python3
"""Write an SDPA problem of any size whose optimum is known; the first line states it.

The shapes are the ways in which problems are large:
  constraints  SIZE constraints on one small block: a dense Schur complement
  blocks       SIZE blocks in a chain: a sparse Schur complement
  order        one block of order SIZE
  band         the same, with entries only within 5 of the diagonal: a chain of cliques

Each block is built around the optimal pair Y = uu', for random signs u, and a signed graph Laplacian that has
u in its kernel. The identity is feasible too, so both sides have an interior.
"""

import argparse
import math
import random
import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import TextIO

Position = tuple[int, int, int]  # block, row, column, from 0
Constraint = tuple[dict[Position, float], float]

CHAIN_ORDER = 10
CHAIN_LINKS = 8
BANDWIDTH = 5


def spare_positions(order: int, block: int, count: int, rng: random.Random) -> Iterator[Position]:
    """Distinct positions above the diagonal."""
    for index in rng.sample(range(order * (order - 1) // 2), count):
        column = (1 + math.isqrt(1 + 8 * index)) // 2
        yield block, index - column * (column - 1) // 2, column


def make_constraints(shape: str, size: int, signs: list[list[int]], rng: random.Random) -> list[Constraint]:
    def equal(first: Position, second: Position) -> Constraint:
        def sign(position: Position) -> int:
            return signs[position[0]][position[1]] * signs[position[0]][position[2]]

        return {first: sign(first), second: -sign(second)}, 0

    order = len(signs[0])
    constraints: list[Constraint] = [({(k, i, i): 1}, 1) for k in range(len(signs)) for i in range(order)]
    if shape == "constraints":
        spare = spare_positions(order, 0, 2 * max(0, size - order), rng)
        constraints += [equal(first, second) for first, second in zip(spare, spare)]
    elif shape == "blocks":
        links = [list(spare_positions(order, k, 2 * CHAIN_LINKS, rng)) for k in range(size)]
        for left, right in zip(links, links[1:]):
            constraints += map(equal, left[:CHAIN_LINKS], right[CHAIN_LINKS:])
    return constraints


def subtract_laplacians(
    shape: str, signs: list[list[int]], rng: random.Random, objective: dict[Position, float]
) -> None:
    """A path keeps each graph connected, and random edges keep it from being narrow."""
    for k, u in enumerate(signs):
        edges = [(i, i + 1) for i in range(len(u) - 1)]
        if shape == "band":
            edges += [(i, i + step) for step in range(2, BANDWIDTH + 1) for i in range(len(u) - step)]
        else:
            edges += [(i, j) for _, i, j in spare_positions(len(u), k, len(u) - 1, rng)]
        for i, j in edges:
            weight = rng.randint(1, 8) / 8
            objective[k, i, i] -= weight
            objective[k, j, j] -= weight
            objective[k, i, j] += weight * u[i] * u[j]


def generate(shape: str, size: int, seed: int, out: TextIO, chain_order: int = CHAIN_ORDER) -> None:
    rng = random.Random(seed)
    order = {"constraints": min(size, 3 + math.isqrt(5 * size)), "blocks": chain_order}.get(shape, size)
    signs = [[rng.choice((-1, 1)) for _ in range(order)] for _ in range(size if shape == "blocks" else 1)]
    constraints = make_constraints(shape, size, signs, rng)
    objective: dict[Position, float] = defaultdict(float)
    optimum = 0.0
    for entries, cost in constraints:
        multiplier = rng.randint(-4, 12) / 8  # eighths add up exactly
        optimum += multiplier * cost
        for position, value in entries.items():
            objective[position] += multiplier * value
    subtract_laplacians(shape, signs, rng, objective)
    print(
        f'"optimum {optimum}',
        len(constraints),
        len(signs),
        " ".join([str(order)] * len(signs)),
        sep="\n",
        file=out,
    )
    print(*(cost for _, cost in constraints), file=out)
    for matrix, entries in enumerate([objective, *(entries for entries, _ in constraints)]):
        out.writelines(
            f"{matrix} {k + 1} {i + 1} {j + 1} {value}\n" for (k, i, j), value in entries.items() if value
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("shape", choices=["constraints", "blocks", "order", "band"])
    parser.add_argument("size", type=int, metavar="SIZE")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--chain-order", type=int, default=CHAIN_ORDER, help="of each of the blocks (default 10)"
    )
    arguments = parser.parse_args()
    if arguments.chain_order * (arguments.chain_order - 1) < 4 * CHAIN_LINKS or arguments.chain_order < 0:
        parser.error("--chain-order must be at least 7, to have room for the links")
    if arguments.size < 1:
        parser.error("SIZE must be positive")
    generate(arguments.shape, arguments.size, arguments.seed, sys.stdout, arguments.chain_order)


if __name__ == "__main__":
    main()
