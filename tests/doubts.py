"""Seeded problems with known values, on which small residuals say little. Some mislead a solver, and
others only look so.

doubts.py PROGRAM FIRST_SEED COUNT counts the verdicts on so many of each group."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polymul

DEFINITE = ("optimal", "primal_infeasible", "dual_infeasible")


@dataclass
class Case:
    """min c'x with sum x_i F_i - F_0 semidefinite. The value is that of this side."""

    c: list
    f: list
    value: float
    digits: int = 17

    def text(self):
        def number(x):
            return f"{float(x):.{self.digits}g}" if self.digits < 17 else repr(float(x))

        lines = [len(self.c), 1, len(self.f[0]), " ".join(map(number, self.c))]
        for k, matrix in enumerate(self.f):
            lines += [
                f"{k} 1 {i + 1} {j + 1} {number(matrix[i, j])}" for i, j in zip(*np.nonzero(np.triu(matrix)))
            ]
        return "".join(f"{line}\n" for line in lines)


def unit(order, i, j):
    matrix = np.zeros((order, order))
    matrix[i, j] = matrix[j, i] = 1
    return matrix


def unimodular(rng, order):
    matrix = np.eye(order)
    for _ in range(order if order > 1 else 0):
        i, j = rng.choice(order, 2, replace=False)
        matrix[i] += rng.choice([-1, 1]) * matrix[j]
    return matrix


def disguised(case, congruence, mixing):
    f = [congruence @ matrix @ congruence.T for matrix in case.f]
    return Case(list(mixing @ case.c), [f[0], *np.tensordot(mixing, f[1:], 1)], case.value, case.digits)


def disguised_exactly(rng, case):
    return disguised(case, unimodular(rng, len(case.f[0])), unimodular(rng, len(case.c)))


def moments_of(coefficients, least):
    """The moment problem of a polynomial without its constant."""
    order = len(coefficients) // 2 + 1
    hankel = [1.0 * (np.add.outer(range(order), range(order)) == k) for k in range(len(coefficients))]
    return Case(list(coefficients[1:]), [-hankel[0], *hankel[1:]], least - float(coefficients[0]))


def far_well(rng):
    """(1 - x/R)^2 g(x) with g > 0 has a local minimum near 1 at 0, and is 0 at R."""
    half = int(rng.integers(1, 6))
    well = Fraction(int(10 ** (rng.uniform(5, 9) / (2 * half)) + 1) * int(rng.choice([-1, 1])))
    positive = [1, 2 / well, 1] + [int(k % 2 == 0) * int(rng.integers(1, 4)) for k in range(3, 2 * half + 1)]
    return moments_of(polymul(np.array([1, -2 / well, 1 / well**2]), np.array(positive, dtype=object)), 0)


def duality_gap(rng):
    """The zero corner holds x_1 at 0, but the other side sees only that x_1 >= -1."""
    order = int(rng.integers(3, 8))
    f = [-np.diag([0.0, 0] + [1] * (order - 2)), unit(order, 0, 1) + unit(order, 2, 2), unit(order, 1, 1)]
    costs = [int(cost) for cost in rng.integers(1, 5, order - 2)]
    f += [unit(order, i, i) for i in range(3, order)]
    return disguised_exactly(rng, Case([costs[0], 0, *costs[1:]], f, -sum(costs[1:])))


def chain_on_the_slack(rng):
    """x_k^2 <= x_(k-1) from x_0 = 0, so an error of e lets the last be a high root of e."""
    depth = int(rng.integers(2, 6))
    f = [unit(depth + 1, k, depth) + (k + 1 < depth) * unit(depth + 1, k + 1, k + 1) for k in range(depth)]
    return disguised_exactly(rng, Case([0] * (depth - 1) + [-1], [-unit(depth + 1, depth, depth), *f], 0))


def chain_on_the_multiplier(rng):
    depth = int(rng.integers(2, 6))
    order = depth + 1
    f = [unit(order, k, k) - (k > 0) * unit(order, k - 1, depth) for k in range(depth)]
    case = Case([0] * depth + [1], [unit(order, depth - 1, depth), *f, unit(order, depth, depth)], 0)
    return disguised_exactly(rng, case)


def rounded_face(rng, side):
    """Both sides have solutions, but one lies in a face. A rotation and its rounding hide that."""
    order, rank = int(rng.integers(5, 11)), int(rng.integers(1, 3))
    count = int(rng.integers(3, order + 3))
    slack = np.diag([0.0] * rank + list(rng.uniform(1, 2, order - rank)))
    multiplier = np.diag(list(rng.uniform(1, 2, rank)) + [0.0] * (order - rank))
    f = [matrix + matrix.T for matrix in rng.normal(size=(count, order, order))]
    if side == "multiplier":
        f[0] = unit(order, order - 1, order - 1) + unit(order, order - 2, order - 2)
    else:
        for matrix in f:
            matrix[0, 0] = 0
    x = rng.normal(size=count)
    c = np.tensordot(f, multiplier, 2)
    case = Case(list(c), [np.tensordot(x, f, 1) - slack, *f], float(c @ x), int(rng.choice([17, 17, 16, 12])))
    return disguised(
        case,
        np.linalg.qr(rng.normal(size=(order, order)))[0],
        np.linalg.qr(rng.normal(size=(count, count)))[0],
    )


def moments_on_points(rng):
    """The moments of a measure on a few points, which leave no interior."""
    points = rng.permutation(np.linspace(-1, 1, 7))[: rng.integers(2, 5)] + rng.uniform(-0.1, 0.1)
    order = len(points) + int(rng.integers(1, 3))
    matrices = [np.outer(powers, powers) for powers in np.vander(points, order, increasing=True)]
    costs = rng.normal(size=len(points))
    return Case(
        list(costs[1:] - costs[0]),
        [-matrices[0], *(each - matrices[0] for each in matrices[1:])],
        min(costs) - costs[0],
    )


MISLEADING = [far_well, duality_gap, far_well, chain_on_the_slack, chain_on_the_multiplier]
HARMLESS = [
    lambda rng: rounded_face(rng, "slack"),
    lambda rng: rounded_face(rng, "multiplier"),
    moments_on_points,
]


def case_of(kinds, seed):
    return kinds[seed % len(kinds)](np.random.default_rng(seed))


def verdict(case, result):
    if result["status"] not in DEFINITE:
        return "open"
    is_right = result["status"] == "optimal" and abs(result["primal_objective"] - case.value) <= 1e-5 * (
        1 + abs(case.value)
    )
    return "right" if is_right else "false"


def count_verdicts(program, kinds, seeds):
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            case, path = case_of(kinds, seed), Path(folder, "problem.dat-s")
            path.write_text(case.text())
            Path(f"{path}.json").unlink(missing_ok=True)
            subprocess.run(
                [*program.split(), "--json", f"{path}.json", path], capture_output=True, check=False
            )
            result = json.loads(Path(f"{path}.json").read_text())
            word = verdict(case, result)
            counts[word] += 1
            if word == "false" or (word == "open" and kinds is HARMLESS):
                print(
                    seed, word, result["status"], result["primal_objective"], case.value, result["rests_on"]
                )
    return dict(counts)


if __name__ == "__main__":
    first, count = map(int, sys.argv[2:])
    for name, group in ("misleading", MISLEADING), ("harmless", HARMLESS):
        print(name, count_verdicts(sys.argv[1], group, range(first, first + count)))
