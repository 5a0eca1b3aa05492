"""A root R of a semidefinite matrix, with R'R = P to rounding in any units of the variables."""

from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg.lapack import dpstrf

from ._library import SdpmpiError
from ._model import Indices, Vector

Flags = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)

# Rounded data may be a little indefinite. Errors of these sizes are tried in turn, for a diagonal of ones.
ALLOWANCES = EPSILON * 32.0 ** np.arange(1, 9)
# Beside the largest diagonal entry, a row this small needs no positive one of its own.
NEGLIGIBLE_ROW = 1e-10
NEGLIGIBLE_PIVOT = 1e-9
LARGEST_DENSE_ORDER = 300
LEAST_DENSITY = 0.1
NOT_CONVEX = "the objective's quadratic form is not positive semidefinite"


def dense_root(p: Any) -> tuple[Any, Flags]:
    """Cholesky with pivoting stops at the rank, and what it leaves must be as small as its last pivots."""
    for allowance in ALLOWANCES:
        factor, pivots, rank, _ = dpstrf(p, tol=allowance)
        root, rest = np.triu(factor[:rank]), pivots[rank:] - 1
        if np.all(abs(p[np.ix_(rest, rest)] - root[:, rank:].T @ root[:, rank:]) <= 32 * allowance):
            return sp.csr_matrix(root[:, np.argsort(pivots)]), np.zeros(rank, bool)
    raise SdpmpiError(NOT_CONVEX)


def shifted_factor(p: Any, shift: float) -> tuple[Any, Vector, Indices] | None:
    """L, D and the order of the pivots, for p + shift I = LDL'. It is None unless that matrix is definite."""
    identity = sp.identity(p.shape[0])
    try:
        lower, pivots, order = qdldl.Solver(sp.csc_matrix(p + shift * identity)).factors()
    except RuntimeError:  # A pivot is 0.
        return None
    return (lower + identity, pivots, order) if pivots.min() > 0 else None


def sparse_root(p: Any) -> tuple[Any, Flags]:
    """A small shift lets a singular matrix pass. The rows whose pivots grow with it are due to it alone."""
    for shift in ALLOWANCES:
        if factor := shifted_factor(p, shift):
            lower, pivots, order = factor
            root = sp.csr_matrix(sp.diags(np.sqrt(pivots)) @ lower.T)
            is_shift = np.asarray(root.power(2).sum(axis=1)).ravel() < NEGLIGIBLE_PIVOT
            if is_shift.any() and (again := shifted_factor(p, 4 * shift)):
                is_shift &= again[1] > 2 * pivots
            return root[:, np.argsort(order)], is_shift
    raise SdpmpiError(NOT_CONVEX)


def root_of(p: Any) -> tuple[Any, Flags]:
    """R, and which of its rows are due to a shift. P is symmetric, in compressed rows without zeros.

    Most of CVXPY's P is diagonal, and needs no factors.
    """
    diagonal = p.diagonal()
    is_used = diagonal > 0
    if abs(p[~is_used].data).max(initial=0) > NEGLIGIBLE_ROW * diagonal.max():
        raise SdpmpiError(NOT_CONVEX)
    is_coupled = is_used & (np.diff(p.indptr) > 1)
    units = sp.diags(np.sqrt(diagonal * is_used), format="csr")
    alone = units[is_used & ~is_coupled]
    is_shift = np.zeros(alone.shape[0], bool)
    if not (order := np.count_nonzero(is_coupled)):
        return alone, is_shift
    scale = sp.diags(diagonal[is_coupled] ** -0.5)
    block = scale @ p[is_coupled][:, is_coupled] @ scale
    is_dense = order <= LARGEST_DENSE_ORDER or block.nnz >= LEAST_DENSITY * order**2
    root, flags = dense_root(block.toarray()) if is_dense else sparse_root(block)
    return sp.vstack([alone, root @ units[is_coupled]], format="csr"), np.r_[is_shift, flags]
