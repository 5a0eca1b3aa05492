"""The caller's arrays as the entries of sdpmpi.h."""

import operator
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ._library import SdpmpiError

Integers = NDArray[np.int64]

# In the order of sdpmpi.h, like the next.
CONES = ("free", "nonnegative", "second_order", "rotated", "semidefinite", "hermitian")
ENTRY = np.dtype(
    [
        *((name, np.int64) for name in ("constraint", "block", "row", "column")),
        ("value", float),
        ("part", np.int64),
    ]
)
SEMIDEFINITE, HERMITIAN = CONES.index("semidefinite"), CONES.index("hermitian")


def read_cones(cones: Iterable[tuple[str, int]]) -> Integers:
    """A row with the kind and the order of each."""
    rows = []
    for cone in cones:
        try:
            name, order = cone
            rows.append((CONES.index(name), operator.index(order)))
            if order < 0:
                raise ValueError
        except (TypeError, ValueError):
            raise SdpmpiError(
                f"a cone is (name, order), with one of {', '.join(CONES)}; not {cone!r}"
            ) from None
    return np.array(rows, np.int64).reshape(-1, 2)


def lengths_of(cones: Integers) -> Integers:
    kinds, orders = cones.T
    return np.where(kinds >= SEMIDEFINITE, orders * orders, orders)


def finite(name: str, values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind not in "biufc" or not np.isfinite(values).all():
        raise SdpmpiError(f"{name} must hold finite numbers")
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def as_vector(name: str, given: Any) -> NDArray[Any]:
    values = np.asarray(given.toarray() if sp.issparse(given) else given)
    if values.size and max(values.shape, default=1) != values.size:
        raise SdpmpiError(f"{name} must be a vector, but has the shape {values.shape}")
    return finite(name, values.ravel())


def list_entries(
    constraints: Integers, columns: Integers, values: NDArray[Any], cones: Integers
) -> NDArray[Any]:
    """Those of the Hermitian parts, with a second entry for each imaginary part."""
    ends = np.cumsum(lengths := lengths_of(cones))
    blocks = np.searchsorted(ends, columns, side="right")
    kinds, orders = cones[blocks].T
    entries = np.zeros(len(values), ENTRY)
    entries["constraint"], entries["block"] = constraints, blocks
    entries["column"], entries["row"] = np.divmod(columns - (ends - lengths)[blocks], orders)
    is_mirrored = (kinds >= SEMIDEFINITE) & (entries["row"] != entries["column"])
    values = np.where(is_mirrored, values / 2, values)
    entries["value"] = values.real
    if values.imag[kinds != HERMITIAN].any():
        raise SdpmpiError("A and c may be complex only in the columns of a hermitian cone")
    imaginary = entries[is_imaginary := is_mirrored & (values.imag != 0)]
    imaginary["value"], imaginary["part"] = values.imag[is_imaginary], 1
    return np.concatenate([entries, imaginary])
