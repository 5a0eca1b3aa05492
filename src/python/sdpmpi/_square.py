"""A quadratic objective x'Px / 2 as a new variable t, with (t, unit, Rx) in a rotated cone and R'R = P."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._model import Cones, Indices, Vector
from ._root import root_of

# As for the solver's own errors, an equation is judged beside its constant and this share of its other terms.
SHARE_OF_TERMS = 1e-3
ROOM = 10
FIRM_CHANGE = 1e-12  # A firm ray is exact once the data has changed by this share of itself.


def find_definitions(c: Vector, a: Any, equations: int, root: Any) -> tuple[Indices, Indices]:
    """CVXPY names what it squares, by t = Fx + g. Returns the rows and the columns of such t."""
    a, root = sp.csc_matrix(a), sp.csc_matrix(root)
    columns = np.flatnonzero((np.diff(a.indptr) == 1) & (np.diff(root.indptr) == 1) & (c == 0))
    first = a.indptr[columns]
    is_named = (a.indices[first] < equations) & (np.abs(a.data[first]) == 1)
    rows, once = np.unique(a.indices[first[is_named]], return_index=True)
    return rows, columns[is_named][once]


class Square:
    """Turns min c'x + x'Px / 2 with b - Ax in the cones into a model without P, and its solution back."""

    def __init__(self, p: Any, c: Vector, a: Any, b: Vector, cones: Cones, keeps_shift: bool) -> None:
        """The cones start with the equations. Any matrix constraints follow their rows.

        The shift in a singular P hides any ray in its null space, but keeps x from drifting far along it.
        """
        self.dropped_shift = False
        self.c, self.a, self.b, self.cones = c, a, b, cones
        self.p: Any = None if p is None else sp.csr_matrix(p + p.T) / 2
        self.is_flat = p is None or not self.p.count_nonzero()
        if self.is_flat:
            return
        self.p.eliminate_zeros()
        root, is_shift = root_of(self.p)
        self.root, self.costs = root if keeps_shift else root[~is_shift], c
        self.dropped_shift = not keeps_shift and bool(is_shift.any())
        a = a.tocsr()
        self.rows, self.columns = find_definitions(c, a, cones[0][1], self.root)
        self.other_rows = np.delete(np.arange(len(b)), self.rows)
        kept = np.delete(np.arange(len(c)), self.columns)
        identity = sp.identity(len(c), format="csc")
        self.solver = identity[:, self.columns] @ a[self.rows][:, self.columns]  # x from those rows
        self.basis = identity[:, kept] - self.solver @ a[self.rows][:, kept]  # x = basis z + shift
        self.shift = self.solver @ b[self.rows]
        self.first_row = sum(size for _, size in cones) - len(self.rows)
        self.cones = [("L=", cones[0][1] - len(self.rows)), *cones[1:], ("QR", self.root.shape[0] + 2)]
        self.add_cone(c[kept], a[self.other_rows][:, kept], b[self.other_rows])

    def add_cone(self, c: Vector, a: Any, b: Vector) -> None:
        """Its first two coordinates are equal at the solution if Rx has entries of about 1."""
        unit, at = math.sqrt(self.root.shape[0] / 2), self.first_row
        head = sp.csr_matrix([[-1.0], [0.0]])
        self.a = sp.bmat(
            [[a[:at], None], [None, head], [-self.root @ self.basis, None], [a[at:], None]], format="csr"
        )
        self.b = np.insert(b, at, np.r_[0, unit, self.root @ self.shift])
        self.c = np.append(c, unit)

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        if self.is_flat:
            return x, y
        of_cone = self.first_row + np.arange(self.root.shape[0] + 2)
        multipliers = np.empty(len(self.rows) + len(self.other_rows))
        multipliers[self.other_rows] = np.delete(y, of_cone)
        multipliers[self.rows] = self.solver.T @ (self.root.T @ y[of_cone[2:]])
        return self.basis @ x[:-1] + self.shift, multipliers

    def error_at(self, x: Vector) -> float:
        """The solver verifies x for R'R. This is what P itself changes in the objective and its gradient."""
        if self.is_flat:
            return 0.0
        wide = x.astype(np.longdouble)
        gradient = self.p @ wide
        change = gradient - self.root.T @ (self.root @ wide)
        value = self.costs @ x + wide @ gradient / 2
        sizes = ROOM * (1 + abs(self.costs) + abs(gradient) + SHARE_OF_TERMS * (abs(self.p) @ abs(x)))
        return float(max(abs(wide @ change) / (1 + 2 * abs(value)), np.max(abs(change) / sizes)))

    def is_flat_along(self, end: Vector) -> bool:
        """Whether P curves no more than R'R along a ray, which `restrict` gives as a point."""
        if self.is_flat:
            return True
        ray, units = end - self.shift, np.sqrt(abs(self.p.diagonal()))
        in_p = ray @ (self.p @ ray)
        in_root = np.sum((self.root @ ray) ** 2)
        return bool(in_p - in_root <= FIRM_CHANGE * np.sum((units * ray) ** 2))
