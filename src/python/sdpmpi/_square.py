"""A quadratic objective x'Px / 2 as a new variable t, with (t, unit, Rx) in a rotated cone and R'R = P."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.quad_form import decomp_quad

from ._cbf import Vector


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


class Square:
    def __init__(self, p: Any, variables: int, first_row: int) -> None:
        """The cone's rows go before `first_row`. Without a P it has none."""
        self.root = sp.csr_matrix((0, variables)) if p is None else root_of(p)
        self.order = self.root.shape[0] + 2 if self.root.shape[0] else 0
        self.first_row = first_row

    def extend(self, c: Vector, a: Any, b: Vector) -> tuple[Vector, Any, Vector]:
        """The first two coordinates are equal at the solution if Rx has entries of about 1."""
        if not self.order:
            return c, a, b
        unit = math.sqrt(self.root.shape[0] / 2)
        at = self.first_row
        head = sp.csr_matrix([[-1.0], [0.0]])
        a = sp.bmat([[a[:at], None], [None, head], [-self.root, None], [a[at:], None]], format="csr")
        constants = np.zeros(self.order)
        constants[1] = unit
        return np.append(c, unit), a, np.insert(b, at, constants)

    def restrict(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return x[: self.root.shape[1]], np.delete(y, np.arange(self.order) + self.first_row)
