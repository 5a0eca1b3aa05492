"""CBF models over every cone, with planted optima, and an independent check of their solutions.

An element is a flat vector in an orthonormal basis, so that the trace product is the dot product.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

PARTS = {"R": 1, "C": 2, "H": 4, "O": 8}


def conjugate(a):
    return np.r_[a[0], -a[1:]]


def doubled_product(p, q):
    """Cayley and Dickson's doubling: (a, b)(c, d) = (ac - d*b, da + bc*)."""
    if len(p) == 1:
        return p * q
    (a, b), (c, d) = np.split(p, 2), np.split(q, 2)
    times = doubled_product
    return np.r_[times(a, c) - times(conjugate(d), b), times(d, a) + times(b, conjugate(c))]


@cache
def products_of_units(parts):
    return np.array([[doubled_product(p, q) for q in np.eye(parts)] for p in np.eye(parts)])


def multiply(p, q):
    return np.einsum("p,q,pqr->r", p, q, products_of_units(len(p)))


@dataclass
class Cone:
    name: str  # a CBF cone, or the letter of a matrix algebra
    order: int

    @property
    def is_matrix(self):
        return self.name in PARTS

    def coordinates(self):
        """Row, column, part, and the factor from the stored number to the flat one."""
        if not self.is_matrix:
            return [(i, i, 0, 1.0) for i in range(self.order)]
        pairs = [(i, j) for j in range(self.order) for i in range(j + 1)]
        return [
            (i, j, p, 1.0 if i == j else 2**0.5)
            for i, j in pairs
            for p in range(1 if i == j else PARTS[self.name])
        ]

    def projectors(self, rng):
        """Two orthogonal members of the cone whose sum is interior."""
        n = self.order
        if self.name in ("F", "L="):
            return np.zeros(n), np.zeros(n)
        if self.name in ("L+", "L-"):
            first = (np.arange(n) % 2).astype(float)
            return (first, 1 - first) if self.name == "L+" else (-first, first - 1)
        if not self.is_matrix:
            u = rng.standard_normal(n - 1)
            pair = [np.r_[1, sign * u / np.linalg.norm(u)] / 2**0.5 for sign in (1, -1)]
            return [rotate(a) for a in pair] if self.name == "QR" else pair
        v = rng.standard_normal((n, PARTS[self.name]))
        v[0, 1:] = 0  # two octonions and a real number associate
        v /= np.linalg.norm(v)
        first = np.array([multiply(v[i], conjugate(v[j]))[p] * w for i, j, p, w in self.coordinates()])
        return first, np.array([float(i == j) for i, j, _, _ in self.coordinates()]) - first

    def distance(self, flat, dual):
        """How far the element is outside the cone, or its dual."""
        if self.name in ("F", "L="):
            return np.abs(flat).max() if (self.name == "L=") != dual else 0
        if self.name in ("L+", "L-"):
            return max(0, -(flat if self.name == "L+" else -flat).min())
        if not self.is_matrix:
            flat = rotate(flat) if self.name == "QR" else flat
            return max(0, np.linalg.norm(flat[1:]) - flat[0])
        x = np.zeros((self.order, self.order, 8))
        for (i, j, p, w), value in zip(self.coordinates(), flat):
            x[i, j, p], x[j, i, p] = value / w, value / w * (-1 if p else 1)
        if self.name == "O":
            return max(0, -exceptional_eigenvalues(x).min())
        a, b = x[..., 0] + 1j * x[..., 1], x[..., 2] + 1j * x[..., 3]
        return max(0, -np.linalg.eigvalsh(np.block([[a, b], [-b.conj(), a.conj()]]))[0])


def rotate(a):
    return np.r_[(a[0] + a[1]) / 2**0.5, (a[0] - a[1]) / 2**0.5, a[2:]]


def exceptional_eigenvalues(x):
    """Those of multiplication by x are the means of two of its own, so the extremes agree."""
    basis = np.zeros((27, 3, 3, 8))
    for element, (i, j, p, w) in zip(basis, Cone("O", 3).coordinates()):
        element[i, j, p], element[j, i, p] = 1 / w, (-1 if p else 1) / w
    images = np.einsum("ikp,bkjq,pqr->bijr", x, basis, products_of_units(8), optimize=True)
    return np.linalg.eigvalsh(np.einsum("aijr,bijr->ab", basis, images))


def split(cones, flat):
    return np.split(flat, np.cumsum([len(cone.coordinates()) for cone in cones])[:-1])


def labels(cones):
    """For each flat coordinate: whether it is in a matrix, its CBF index, and the rest of coordinates()."""
    out, counts = [], [0, 0]
    for cone in cones:
        for i, j, p, w in cone.coordinates():
            out.append((cone.is_matrix, counts[1] if cone.is_matrix else counts[0] + i, i, j, p, w))
        counts[cone.is_matrix] += 1 if cone.is_matrix else cone.order
    return out


@dataclass
class Model:
    """Optimise offset + sense c'x, with x in `variables` and Ax + b in `constraints`."""

    variables: list
    constraints: list
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    sense: int
    offset: float
    optimum: float
    point: np.ndarray | None = None  # It is optimal, where it is known.

    def text(self):
        lines = ["VER", "3", "OBJSENSE", "MIN" if self.sense > 0 else "MAX"]
        for keyword, cones in (("VAR", self.variables), ("CON", self.constraints)):
            scalar, matrix = (
                [cone for cone in cones if cone.is_matrix == wanted] for wanted in (False, True)
            )
            lines += [
                keyword,
                f"{sum(cone.order for cone in scalar)} {len(scalar)}",
                *(f"{c.name} {c.order}" for c in scalar),
            ]
            lines += [
                "PSD" + keyword,
                len(matrix),
                *(f"{c.order} {c.name}".removesuffix(" R") for c in matrix),
            ]
        data = {}

        def add(keyword, indices, matrix, value):
            """Entries go in the lower triangle, so their imaginary parts change sign."""
            _, _, i, j, p, w = matrix or (0, 0, None, None, 0, 1)
            parts = data.setdefault(keyword, {}).setdefault((*indices, *([j, i] if matrix else [])), [])
            parts += [0.0] * (p - len(parts)) + [float(value / w * (-1 if p else 1))]

        columns, rows = labels(self.variables), labels(self.constraints)
        for column, value in zip(columns, self.sense * self.c):
            add("OBJFCOORD" if column[0] else "OBJACOORD", [column[1]], column[0] and column, value)
        for row, coefficients, constant in zip(rows, self.a, self.b):
            add("DCOORD" if row[0] else "BCOORD", [row[1]], row[0] and row, constant)
            for column, value in zip(columns, coefficients):
                if value:
                    keyword = "HCOORD" if row[0] else "FCOORD" if column[0] else "ACOORD"
                    add(keyword, [row[1], column[1]], (row[0] and row) or (column[0] and column), value)
        lines += ["OBJBCOORD", self.offset]
        for keyword, items in data.items():
            lines += [
                "",
                keyword,
                len(items),
                *(" ".join(map(str, [*key, *parts])) for key, parts in items.items()),
            ]
        return "\n".join(map(str, lines)) + "\n"

    def read_solution(self, path):
        """The variables, and the multipliers of the constraints."""
        first, *lines = path.read_text().splitlines()
        listed = {tuple(map(int, line.split()[:4])): [float(v) for v in line.split()[4:]] for line in lines}
        matrices = [sum(cone.is_matrix for cone in cones) for cones in (self.constraints, self.variables)]

        def look_up(side, first_block, label):
            is_matrix, index, i, j, p, w = label
            key = (
                (side, first_block + index, i + 1, j + 1)
                if is_matrix
                else (side, sum(matrices) + 1, index + 1, index + 1)
            )
            return listed.get(key, [0] * 8)[p] * w

        scalars = [float(value) for value in first.split()]
        x = [
            look_up(1, matrices[0] + 1, label) if label[0] else scalars[label[1]]
            for label in labels(self.variables)
        ]
        return np.array(x), np.array([look_up(2, 1, label) for label in labels(self.constraints)])

    def worst_violation(self, path):
        x, multipliers = self.read_solution(path)
        multipliers = self.sense * multipliers
        checks = [
            (self.variables, x, False),
            (self.constraints, self.a @ x + self.b, False),
            (self.constraints, multipliers, True),
            (self.variables, self.c - self.a.T @ multipliers, True),
        ]
        distances = [
            cone.distance(part, dual)
            for cones, flat, dual in checks
            for cone, part in zip(cones, split(cones, flat))
        ]
        return max(*distances, abs(self.c @ x + self.b @ multipliers) / (1 + abs(self.c @ x)))


def planted(seed, variables, constraints, sense=1, density=1.0):
    """A is adjusted so that adding each planted element's complement to it keeps feasibility: an interior."""
    rng = np.random.default_rng(seed)
    variables, constraints = ([Cone(*pair) for pair in cones] for cones in (variables, constraints))
    (x, z), (g, multipliers) = (
        map(np.concatenate, zip(*[c.projectors(rng) for c in cones])) for cones in (variables, constraints)
    )
    row_kinds, column_kinds = (
        np.array([c.name for c in cones for _ in c.coordinates()]) for cones in (constraints, variables)
    )
    # CBF has no way to put a matrix variable into a matrix constraint.
    allowed = ~np.outer(np.isin(row_kinds, list(PARTS)), np.isin(column_kinds, list(PARTS)))
    a = rng.standard_normal(allowed.shape) * allowed * (rng.random(allowed.shape) < density)
    for _ in range(300 if density == 1 else 0):
        a += allowed * np.outer((multipliers - a @ z) / (allowed @ z**2 + 1e-300), z)
        a += allowed * np.outer(g, (-x - a.T @ g) / (allowed.T @ g**2 + 1e-300))
    x, z = x + (column_kinds == "F") * rng.standard_normal(len(x)), z + (column_kinds == "L=")
    g, multipliers = g + (row_kinds == "F"), multipliers + (row_kinds == "L=") * rng.standard_normal(len(g))
    c = a.T @ multipliers + z
    return Model(variables, constraints, a, g - a @ x, c, sense, 2.5, 2.5 + sense * float(c @ x), x)
