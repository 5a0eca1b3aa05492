#!/usr/bin/env python3
"""Writes seeded SDPA problems of ten kinds into a folder, for benchmark.py.

None has shaped a rule of the solver. Each is max <C,X> with <A_i,X> = b_i. Needs NumPy.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, combinations_with_replacement
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

Matrix = dict[tuple[int, int, int], float]  # by block, row and column, from 0; the upper triangle


class Problem(NamedTuple):
    sizes: list[int]
    objective: Matrix
    constraints: list[tuple[Matrix, float]]


def upper(matrix: Any, block: int = 0) -> Matrix:
    return {(block, i, j): matrix[i, j] for i, j in zip(*np.nonzero(np.triu(matrix)))}


def distances(points: Any) -> Any:
    return ((points[:, None] - points) ** 2).sum(axis=2)


def clustering(rng: Generator) -> Problem:
    """Peng and Wei's relaxation of k-means. A diagonal block keeps the entries nonnegative."""
    n, k = 80, 4
    points = rng.normal(size=(n, 3)) + 2 * rng.normal(size=(k, 3))[rng.integers(k, size=n)]
    rows = [({(0, min(i, j), max(i, j)): 1 if i == j else 0.5 for j in range(n)}, 1.0) for i in range(n)]
    signs = [({(0, i, j): 0.5, (1, s, s): -1}, 0.0) for s, (i, j) in enumerate(combinations(range(n), 2))]
    return Problem([n, -len(signs)], upper(-distances(points)), [(upper(np.eye(n)), k), *rows, *signs])


def matrix_completion(rng: Generator) -> Problem:
    """The least nuclear norm, given a tenth of a matrix of rank 3."""
    n = 180
    truth = rng.normal(size=(n, 3)) @ rng.normal(size=(3, n))
    known = zip(*np.nonzero(rng.random((n, n)) < 0.1))
    return Problem([2 * n], upper(-np.eye(2 * n)), [({(0, i, n + j): 0.5}, truth[i, j]) for i, j in known])


def sensor_network(rng: Generator) -> Problem:
    """Biswas and Ye's localisation in the plane, with noisy distances and the sum of their errors."""
    n, anchors = 300, 20
    points = rng.random((n + anchors, 2))
    squares = distances(points)
    constraints: list[tuple[Matrix, float]] = [({(0, 0, 0): 1}, 1), ({(0, 1, 1): 1}, 1), ({(0, 0, 1): 1}, 0)]
    vectors = np.block([[np.zeros((n, 2)), np.eye(n)], [points[n:], np.zeros((anchors, n))]])
    pairs = sorted({(min(i, j), max(i, j)) for i in range(n) for j in np.argsort(squares[i])[1:9]})
    for s, (i, j) in enumerate(pairs):
        step = vectors[i] - vectors[j]
        errors: Matrix = {(1, 2 * s, 2 * s): 1, (1, 2 * s + 1, 2 * s + 1): -1}
        constraints.append((upper(np.outer(step, step)) | errors, squares[i, j] * rng.normal(1, 0.05)))
    slacks = 2 * len(pairs)
    return Problem([n + 2, -slacks], {(1, s, s): -1 for s in range(slacks)}, constraints)


def quartic_minimum(rng: Generator) -> Problem:
    """The best bound by a sum of squares on a random quartic in 14 variables. Variable 0 stands for 1."""
    basis = list(combinations_with_replacement(range(15), 2))
    terms: dict[tuple[int, ...], Matrix] = defaultdict(dict)
    for i, j in combinations_with_replacement(range(len(basis)), 2):
        terms[tuple(sorted(basis[i] + basis[j]))][0, i, j] = 1
    constant = terms.pop((0, 0, 0, 0))
    constraints = [
        (gram, 0.2 * rng.normal() if powers[0] == 0 else float(powers[0] == powers[3]))
        for powers, gram in terms.items()
    ]
    return Problem([len(basis)], {place: -1 for place in constant}, constraints)


def common_lyapunov(rng: Generator) -> Problem:
    """The least trace of P with A'P + PA <= -I, for each of six stable systems."""
    n = 45
    systems = [rng.normal(size=(n, n)) / n**0.5 - 2 * np.eye(n) for _ in range(6)]
    constraints = []
    for i, j in combinations_with_replacement(range(n), 2):
        unit = np.zeros((n, n))
        unit[i, j] = unit[j, i] = 1
        blocks = (upper(-a.T @ unit - unit @ a, k) for k, a in enumerate(systems))
        constraints.append(({place: v for block in blocks for place, v in block.items()}, float(i == j)))
    return Problem([n] * 6, {(k, i, i): 1 for k in range(6) for i in range(n)}, constraints)


def least_norm(rng: Generator) -> Problem:
    """The combination of 100 dense matrices that is nearest to another, in the spectral norm."""
    n = 100
    first, *others = (upper(np.pad(rng.normal(size=(n, n)), ((0, n), (n, 0)))) for _ in range(101))
    return Problem([2 * n], first, [(upper(np.eye(2 * n)), 1), *((matrix, 0.0) for matrix in others)])


def phase_retrieval(rng: Generator) -> Problem:
    """PhaseLift: a signal from the squares of 400 dense measurements."""
    n = 100
    signal = rng.normal(size=n)
    probes = rng.normal(size=(400, n)) / n**0.5
    return Problem([n], upper(-np.eye(n)), [(upper(np.outer(a, a)), (a @ signal) ** 2) for a in probes])


def synchronisation(rng: Generator) -> Problem:
    """300 rotations of space from noisy ratios. Each diagonal block of order 3 is the identity."""
    n = 300
    frames = np.linalg.qr(rng.normal(size=(n, 3, 3)))[0].reshape(3 * n, 3)
    seen = np.kron(np.triu(rng.random((n, n)) < 0.04, 1), np.ones((3, 3)))
    ratios = seen * (frames @ frames.T + 0.4 * rng.normal(size=seen.shape))
    blocks = (combinations_with_replacement(range(3 * k, 3 * k + 3), 2) for k in range(n))
    return Problem(
        [3 * n], upper(ratios), [({(0, i, j): 1}, float(i == j)) for block in blocks for i, j in block]
    )


def unfolding(rng: Generator) -> Problem:
    """Maximum variance unfolding of points on a cylinder, with distances as bounds and one point fixed."""
    n = 400
    angle, height = 4 * rng.random(n), rng.random(n)
    squares = distances(np.column_stack([np.cos(angle), np.sin(angle), height]))
    pairs = sorted({(min(i, j), max(i, j)) for i in range(n) for j in np.argsort(squares[i])[1:8]})
    vectors = np.eye(n)[:, 1:]
    constraints = [
        (upper(np.outer(vectors[i] - vectors[j], vectors[i] - vectors[j])) | {(1, s, s): 1}, squares[i, j])
        for s, (i, j) in enumerate(pairs)
    ]
    return Problem([n - 1, -len(pairs)], upper(np.eye(n - 1) - 1 / n), constraints)


def experiment_design(rng: Generator) -> Problem:
    """E-optimal weights for 1,500 experiments with 40 parameters: the least sum with an information of I."""
    n, count = 40, 1500
    probes = rng.normal(size=(count, n)) * rng.uniform(0.3, 1, size=n)
    constraints = [(upper(np.outer(a, a)) | {(1, s, s): 1}, 1.0) for s, a in enumerate(probes)]
    return Problem([n, -count], upper(np.eye(n)), constraints)


KINDS: list[Callable[[Generator], Problem]] = [
    clustering,
    matrix_completion,
    sensor_network,
    quartic_minimum,
    common_lyapunov,
    least_norm,
    phase_retrieval,
    synchronisation,
    unfolding,
    experiment_design,
]


def write(problem: Problem, path: Path) -> None:
    matrices, costs = zip(*problem.constraints)
    with path.open("w") as out:
        for line in ([len(costs)], [len(problem.sizes)], problem.sizes, costs):
            print(*line, file=out)
        for number, matrix in enumerate([problem.objective, *matrices]):
            out.writelines(f"{number} {k + 1} {i + 1} {j + 1} {v}\n" for (k, i, j), v in matrix.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for kind in KINDS:
        write(kind(np.random.default_rng(arguments.seed)), arguments.folder / f"{kind.__name__}.dat-s")


if __name__ == "__main__":
    main()
