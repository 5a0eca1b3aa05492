#!/usr/bin/env python3
"""Times sweeps of 200 right-hand sides against separate solves, and a call on launched ranks.

It needs the installed Python package, and an idle machine.
"""

import functools
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
import sdpmpi

COUNT = 200
Problem = tuple[Any, Any, Any, list[tuple[str, int]]]

rng = np.random.default_rng(1)


def symmetric(order: int, density: float = 1) -> Any:
    half = rng.normal(size=(order, order)) * (rng.random((order, order)) < density)
    return (half + half.T).ravel()


def one_block(order: int, constraints: int, density: float) -> Problem:
    identity = np.eye(order).ravel()
    a = sp.csr_matrix([identity, *(symmetric(order, density) for _ in range(constraints - 1))])
    return a, a @ identity, symmetric(order), [("semidefinite", order)]


def chain(blocks: int, order: int) -> Problem:
    identity = np.eye(order).ravel()
    links = sp.kron(sp.eye(blocks - 1, blocks) + sp.eye(blocks - 1, blocks, 1), np.ones((3, order**2)), "csr")
    links.data = np.concatenate([symmetric(order) for _ in range(links.nnz // order**2)])
    a = sp.vstack([sp.kron(sp.eye(blocks), identity), links], "csr")
    c = np.concatenate([symmetric(order) for _ in range(blocks)])
    return a, a @ np.tile(identity, blocks), c, [("semidefinite", order)] * blocks


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    found = work()
    return time.perf_counter() - start, found


def compare(problem: Problem, sides: list[Any]) -> str:
    a, b, c, cones = problem
    apart, cold = timed(lambda: [sdpmpi.solve_arrays(a, side, c, cones) for side in sides])
    swept, warm = timed(lambda: [*map(sdpmpi.Sweep(a, b, c, cones).solve, sides)])
    if any(found.status != "optimal" for found in cold + warm):
        return "not all are optimal"
    values = np.array([[found.primal_objective for found in each] for each in (cold, warm)])
    difference = np.max(abs(values[0] - values[1]) / (1 + abs(values[0])))
    return f"{apart / COUNT:.3f}\t{swept / apart:.2f}\t{difference:.0e}"


def main() -> None:
    problems = {"dense": one_block(60, 170, 0.1), "sparse": one_block(45, 550, 0.02), "chain": chain(450, 6)}
    print("problem\tchanges\tseconds of a solve\tsweep over separate solves\tgreatest difference")
    for name, problem in problems.items():
        b = problem[1]
        moves = 0.25 * abs(b).mean() * rng.uniform(-1, 1, (COUNT, len(b)))
        print(name, "line", compare(problem, [b + k / COUNT * moves[0] for k in range(COUNT)]), sep="\t")
        print(name, "random", compare(problem, [*(b + 0.04 * moves)]), sep="\t", flush=True)
    tiny = [[1, 1]], [2], [3, 4], [("nonnegative", 2)]
    here, launched = (
        statistics.median(
            timed(functools.partial(sdpmpi.solve_arrays, *tiny, ranks=ranks))[0] for _ in range(21)
        )
        for ranks in (1, 2)
    )
    print(f"A later call on two ranks adds {1e3 * (launched - here):.0f} ms.")


if __name__ == "__main__":
    main()
