#!/usr/bin/env python3
"""Checks a proof from `sdpmpi --proof` in exact rational arithmetic. It shares no code with the solver.

    check_proof.py PROBLEM.dat-s PROOF

The problem is  min c'x  with  X = sum x_i F_i - F_0  semidefinite. Its dual is  max <F_0,Y>  with
<F_i,Y> = c_i  and Y semidefinite. The exit code is 0 if every claim of the proof holds, and 1 if not."""

import gzip
import re
import sys
from collections import defaultdict
from fractions import Fraction
from math import lcm
from operator import mul
from pathlib import Path

# A matrix maps (block, row, column) to its entry, and has both triangles.
Matrix = dict[tuple[int, int, int], Fraction]


class Refusal(Exception):
    pass


def read_lines(path: str) -> list[str]:
    data = Path(path).read_bytes()
    text = (gzip.decompress(data) if path.endswith(".gz") else data).decode("utf-8-sig")
    if not text.strip():
        raise ValueError(f"{path} is empty")
    return [line.strip() for line in text.splitlines() if line.strip()]


def fields_of(lines: list[str]) -> list[list[str]]:
    return [re.sub(r"[,(){}]", " ", line.split("=")[0]).split() for line in lines if line[0] not in '*"']


def read_matrices(rows: list[list[str]], numbers: range, orders: list[int]) -> dict[int, Matrix]:
    matrices: dict[int, Matrix] = {number: {} for number in numbers}
    for *place, value in rows:
        number, block, i, j = map(int, place)
        if (
            number not in matrices
            or not 1 <= block <= len(orders)
            or not 1 <= min(i, j) <= max(i, j) <= abs(orders[block - 1])
        ):
            raise Refusal(f"the entry {' '.join(place)} is outside the problem")
        if (block, i, j) in matrices[number] or (orders[block - 1] < 0 and i != j):
            raise Refusal(f"the entry {' '.join(place)} is given twice, or is off a diagonal block")
        matrices[number][block, i, j] = matrices[number][block, j, i] = Fraction(value)
    return matrices


def inner(a: Matrix, b: Matrix) -> Fraction:
    return sum((value * b[place] for place, value in a.items() if place in b), Fraction(0))


def combined(weights: list[Fraction], matrices: list[Matrix]) -> Matrix:
    total: Matrix = defaultdict(Fraction)
    for weight, matrix in zip(weights, matrices, strict=True):
        for place, value in matrix.items():
            total[place] += weight * value
    return total


def eliminate(rows: list[list[Fraction]]) -> list[list[int]]:
    """Bareiss's elimination of a semidefinite matrix, with any further columns. It refuses any other."""
    scale = lcm(*(value.denominator for row in rows for value in row))
    whole = [[int(value * scale) for value in row] for row in rows]
    last = 1
    for k, row in enumerate(whole):
        if row[k] < 0 or (row[k] == 0 and any(row[k:])):
            raise Refusal("a matrix is not semidefinite, or the equations contradict each other")
        for i in range(k + 1, len(whole) if row[k] else 0):
            whole[i][i:] = [
                (row[k] * own - row[i] * other) // last
                for own, other in zip(whole[i][i:], row[i:], strict=True)
            ]
        last = row[k] or last
    return whole


def check_semidefinite(matrix: Matrix, orders: list[int]) -> None:
    for block, order in enumerate(orders, 1):
        indices = range(1, abs(order) + 1)
        for part in [indices] if order > 0 else [range(i, i + 1) for i in indices]:
            eliminate([[matrix.get((block, i, j), Fraction(0)) for j in part] for i in part])


def projected(y: Matrix, f: list[Matrix], c: list[Fraction]) -> Matrix:
    """The nearest matrix with <F_i,Y> = c_i."""
    rows = eliminate([[*(inner(a, b) for b in f), cost - inner(a, y)] for a, cost in zip(f, c, strict=True)])
    weights = [Fraction(0)] * len(f)
    for k in reversed(range(len(f))):
        known = sum(rows[k][j] * weights[j] for j in range(k + 1, len(f)))
        weights[k] = Fraction(rows[k][-1] - known) / (rows[k][k] or 1)
    return combined([Fraction(1), *weights], [y, *f])


def null_space(rows: list[list[Fraction]]) -> list[list[Fraction]]:
    """A basis for that of a semidefinite matrix."""
    whole, basis = eliminate(rows), []
    for free in (k for k, row in enumerate(whole) if not row[k]):
        vector = [Fraction(k == free) for k in range(len(whole))]
        for k in reversed(range(free)):
            vector[k] = Fraction(-sum(map(mul, whole[k][k + 1 :], vector[k + 1 :])), whole[k][k] or 1)
        basis.append(vector)
    return basis


def ends_in_contradiction(links: list[tuple[Matrix, Fraction]], orders: list[int]) -> bool:
    """Each link says that <matrix, point> = -excess. It must be semidefinite on the face so far."""
    faces = [[[Fraction(i == j) for j in range(abs(n))] for i in range(abs(n))] for n in orders]
    for matrix, excess in links:
        for block, face in enumerate(faces, 1):
            own = [
                (i - 1, j - 1, value) for (place, i, j), value in matrix.items() if place == block and value
            ]
            rows = [
                [sum((u[i] * value * v[j] for i, j, value in own if u[i]), Fraction(0)) for v in face]
                for u in face
            ]
            face[:] = [
                [sum(map(mul, weights, parts), Fraction(0)) for parts in zip(*face)]
                for weights in null_space(rows)
            ]
        if excess:
            return excess > 0
    return False


class Proof:
    def __init__(self, problem: list[str], proof: list[str]) -> None:
        rows = fields_of(problem)
        count = int(rows[0][0])
        self.orders = [int(order) for order in rows[2][: int(rows[1][0])]]
        self.c = [Fraction(cost) for cost in rows[3]]
        self.f0, *self.f = read_matrices(rows[4:], range(count + 1), self.orders).values()
        self.x = [Fraction(value) for value in fields_of(proof)[0]]
        self.slack, self.y = read_matrices(fields_of(proof)[1:], range(1, 3), self.orders).values()
        self.links = [line.split()[2:] for line in proof if line.startswith("* face")]
        self.cx = sum((cost * value for cost, value in zip(self.c, self.x, strict=True)), Fraction(0))

    def upper(self, f0: Matrix, size: Fraction | None) -> Fraction:
        """The size bounds the entries of an optimal Y."""
        slack = combined([Fraction(-1), *self.x], [f0, *self.f])
        check_semidefinite(self.slack if size else slack, self.orders)
        residual = combined([Fraction(1), Fraction(-1)], [slack, self.slack])
        return self.cx + (size or 0) * sum(map(abs, residual.values()))

    def lower(self, c: list[Fraction], size: Fraction | None) -> Fraction:
        """The size bounds the entries of an optimal x."""
        y = self.y if size else projected(self.y, self.f, c)
        check_semidefinite(y, self.orders)
        residual = sum(abs(cost - inner(a, y)) for a, cost in zip(self.f, c, strict=True))
        if residual and not size:
            raise Refusal("the equations are not met")
        return inner(self.f0, y) - (size or 0) * residual

    def link_for_y(self, words: list[str]) -> tuple[Matrix, Fraction]:
        x = [Fraction(word) for word in words]
        return combined(x, self.f), -sum(map(mul, x, self.c), Fraction(0))

    def link_for_x(self, words: list[str]) -> tuple[Matrix, Fraction]:
        y = read_matrices([["0", *words[k : k + 4]] for k in range(0, len(words), 4)], range(1), self.orders)[
            0
        ]
        if any(inner(a, y) for a in self.f):
            raise Refusal("a link is not orthogonal to the constraints")
        return y, inner(self.f0, y)

    def holds(self, claim: str) -> bool:
        if self.links and claim in ("primal_infeasible", "dual_infeasible"):
            link = self.link_for_x if claim == "primal_infeasible" else self.link_for_y
            return ends_in_contradiction(list(map(link, self.links)), self.orders)
        if claim == "primal_infeasible":
            return self.lower([Fraction(0)] * len(self.c), None) > 0
        if claim == "dual_infeasible":
            return self.upper({}, None) < 0
        match = re.fullmatch(r"(lower|upper) (\S+)(?: given ([0-9]\S*))?", claim)
        if not match:
            raise Refusal(f"'{claim}' is no claim")
        value, size = Fraction(match[2]), Fraction(match[3]) if match[3] else None
        return (
            self.upper(self.f0, size) <= value if match[1] == "upper" else self.lower(self.c, size) >= value
        )


def check(problem_path: str, proof_path: str) -> None:
    lines = read_lines(proof_path)
    proof = Proof(read_lines(problem_path), lines)
    claims = [line[1:].strip() for line in lines if line[0] == "*" and not line.startswith("* face")]
    if not claims:
        raise Refusal("it makes no claim")
    for claim in claims:
        if not proof.holds(claim):
            raise Refusal(f"its points do not show '{claim}'")
        print("proven:", claim)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        check(*sys.argv[1:])
    except Refusal as refusal:
        sys.exit(f"{sys.argv[2]}: refused: {refusal}")
    except (OSError, ValueError, IndexError) as error:
        sys.exit(f"{sys.argv[1]} and {sys.argv[2]} are not a real sparse SDPA file and its proof: {error}")
