"""A quadratic objective x'Px / 2 as a new variable t, with (t, unit, Rx) in a rotated cone and R'R = P."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.quad_form import decomp_quad

from ._model import Cones, Indices, Vector


def root_of(p: Any) -> Any:
    """Most of CVXPY's P is diagonal, and needs no factorisation."""
    p = sp.csr_matrix(p + p.T) / 2
    p.eliminate_zeros()
    diagonal = p.diagonal()
    is_coupled = np.diff(p.indptr) > (diagonal != 0)
    alone, coupled = np.flatnonzero(~is_coupled & (diagonal > 0)), np.flatnonzero(is_coupled)
    select = sp.identity(len(diagonal), format="csr")
    parts = [sp.diags(np.sqrt(diagonal[alone])) @ select[alone]] if len(alone) else [select[:0]]
    if len(coupled):
        block = p[coupled][:, coupled]
        scale, factor, _ = decomp_quad(block.toarray() if 4 * block.nnz > len(coupled) ** 2 else block)
        parts.append(math.sqrt(scale) * sp.csr_matrix(factor.T) @ select[coupled])
    return sp.vstack(parts)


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

    def __init__(self, p: Any, c: Vector, a: Any, b: Vector, cones: Cones) -> None:
        """The cones start with the equations. Any matrix constraints follow their rows."""
        self.c, self.a, self.b, self.cones = c, a, b, cones
        self.root: Any = None if p is None else sp.csr_matrix(root_of(p))
        self.is_flat = p is None or not self.root.shape[0]
        if self.is_flat:
            return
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
