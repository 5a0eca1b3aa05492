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
    """A row with the kind and the order of each that is not empty."""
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
    return np.array([row for row in rows if row[1] > 0], np.int64).reshape(-1, 2)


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
    name: str, constraints: Integers, columns: Integers, values: NDArray[Any], cones: Integers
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
        raise SdpmpiError(f"{name} may be complex only in the columns of a hermitian cone")
    imaginary = entries[is_imaginary := is_mirrored & (values.imag != 0)]
    imaginary["value"], imaginary["part"] = values.imag[is_imaginary], 1
    return np.concatenate([entries, imaginary])


def of_rows(name: str, given: Any, count: int | None = None) -> NDArray[np.float64]:
    """b or y, which must have so many numbers if that is known."""
    values = as_vector(name, given)
    if values.imag.any():
        raise SdpmpiError(f"{name} must be real")
    if count is not None and len(values) != count:
        raise SdpmpiError(f"A has {count} rows, but {name} has {len(values)} numbers")
    return np.ascontiguousarray(values.real)


def of_element(name: str, given: Any, cones: Integers) -> NDArray[Any]:
    """The entries of c, x or s."""
    values, length = as_vector(name, given), int(lengths_of(cones).sum())
    if len(values) != length:
        raise SdpmpiError(f"the cones have {length} numbers, but {name} has {len(values)}")
    used = np.flatnonzero(values)
    return list_entries(name, np.full(len(used), -1), used, values[used], cones)


def of_matrix(a: Any, rows: int, cones: Integers) -> NDArray[Any]:
    length = int(lengths_of(cones).sum())
    try:
        a = sp.coo_matrix((rows, length) if a is None else a if sp.issparse(a) else np.asarray(a))
    except (TypeError, ValueError) as error:
        raise SdpmpiError(f"A must be a matrix of numbers: {error}") from None
    if a.shape != (rows, length):
        raise SdpmpiError(
            f"b has {rows} numbers and the cones have {length}, but A is {a.shape[0]} x {a.shape[1]}"
        )
    return list_entries("A", a.row, a.col, finite("A", a.data).conj(), cones)
