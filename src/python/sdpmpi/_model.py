"""A conic form, min c'x with b - Ax in K, as a model of ../bridge/bridge.h, and its solution back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._library import Solver

Vector = NDArray[np.float64]
Indices = NDArray[np.int64]
Cones = list[tuple[str, int]]  # by their names in CBF

MATRIX_CONSTRAINTS, MATRIX_VARIABLES, SCALAR_CONSTRAINTS, SCALAR_VARIABLES = range(4)
KINDS = {"F": 0, "L=": 0, "L+": 1, "Q": 2, "QR": 3, "PSD": 4}


@dataclass
class Terms:
    """Of an affine map."""

    rows: Indices
    columns: Indices
    values: Vector


@dataclass
class Job:
    sections: Indices
    terms: Terms
    count: int  # of coordinates
    guess: Vector | None = None
    is_stale: bool = False  # The guess is the answer for other data,
    earlier: Vector | None = None  # and this was the answer before it.

    def arrays(self) -> list[NDArray[Any]]:
        return [self.sections, self.terms.rows, self.terms.columns, self.terms.values]

    def __call__(self, solver: Solver) -> tuple[dict[str, Any], Vector]:
        terms, point = self.terms, np.zeros((2, self.count))
        solver.call(
            "python_define_model",
            len(self.sections),
            self.sections,
            len(terms.values),
            terms.rows,
            terms.columns,
            terms.values,
        )
        solver.call("python_solve_model", self.guess, self.is_stale, self.earlier, point)
        return solver.result(), point


class MatrixRows:
    """CVXPY sends all entries of each semidefinite constraint, and constrains the symmetric part."""

    def __init__(self, orders: Indices) -> None:
        squares = orders * orders
        self.matrix = np.repeat(np.arange(len(orders)), squares)
        first, order = (np.cumsum(squares) - squares)[self.matrix], orders[self.matrix]
        j, i = np.divmod(np.arange(len(order)) - first, order)
        self.mirror = first + j + i * order
        self.weights = np.where(i == j, 1, 0.5)
        later = np.maximum(i, j)
        self.within = later * (later + 1) // 2 + np.minimum(i, j)

    def find_variables(self, terms: Terms, constants: Vector) -> tuple[NDArray[np.bool_], Indices]:
        """Whether each entry is more than a variable that no other matrix has; and its variable."""
        variables = np.zeros(len(self.matrix), np.int64)
        variables[terms.rows] = terms.columns
        is_plain = np.bincount(terms.rows, np.where(terms.values == 1, 1, 2), len(variables)) == 1
        uses = np.bincount(terms.columns, minlength=1)[variables]
        is_plain &= (constants == 0) & (variables == variables[self.mirror]) & (uses * self.weights == 1)
        return ~is_plain, variables


class Model:
    def __init__(self, c: Vector, a: Any, b: Vector, cones: Cones, psd: list[int]) -> None:
        """As a constraint, a matrix variable would put its n^2/2 entries into the Schur complement."""
        a, orders = a.tocsc(), np.array(psd, np.int64)
        is_used = a.data != 0
        terms = Terms(
            a.indices[is_used],
            np.repeat(np.arange(len(c)), a.indptr[1:] - a.indptr[:-1])[is_used],
            -a.data[is_used],
        )
        scalars, rows = sum(size for _, size in cones), MatrixRows(orders)
        in_matrix = terms.rows >= scalars
        is_mixed, variables = rows.find_variables(
            Terms(terms.rows[in_matrix] - scalars, terms.columns[in_matrix], terms.values[in_matrix]),
            b[scalars:],
        )
        is_variable = np.bincount(rows.matrix[is_mixed], minlength=len(orders)) == 0

        listed = np.argsort(is_variable, kind="stable")
        sizes = orders * (orders + 1) // 2
        first = np.empty_like(sizes)
        first[listed] = np.cumsum(sizes[listed]) - sizes[listed]
        of_matrices = int(sizes.sum())
        places = first[rows.matrix] + rows.within
        names = is_variable[rows.matrix]
        self.row_places = np.concatenate([np.arange(of_matrices, of_matrices + scalars), places])
        row_weights = np.concatenate([np.ones(scalars), rows.weights * ~names])
        is_scalar, column_weights = np.ones(len(c), bool), np.ones(len(c))
        is_scalar[variables[names]], column_weights[variables[names]] = False, rows.weights[names]
        self.column_places = of_matrices + scalars - 1 + np.cumsum(is_scalar)
        self.column_places[variables[names]] = places[names]

        free = np.count_nonzero(is_scalar)
        sections = [
            *((MATRIX_VARIABLES if is_variable[k] else MATRIX_CONSTRAINTS, "PSD", psd[k]) for k in listed),
            *((SCALAR_CONSTRAINTS, name, size) for name, size in cones),
            (SCALAR_VARIABLES, "F", free),
        ]
        table = np.array(
            [(family, KINDS[name], size, name == "L=") for family, name, size in sections if size], np.int64
        )
        expressions = np.concatenate([self.row_places[terms.rows], self.row_places, np.full(len(c), -1)])
        factors = np.concatenate([self.column_places[terms.columns], np.full(len(b), -1), self.column_places])
        values = np.concatenate(
            [
                terms.values * row_weights[terms.rows] * column_weights[terms.columns],
                b * row_weights,
                c * column_weights,
            ]
        )
        kept = values != 0
        self.job = Job(
            table, Terms(expressions[kept], factors[kept], values[kept]), of_matrices + scalars + int(free)
        )

    def restrict(self, point: Vector) -> tuple[Vector, Vector]:
        """The variables, and a multiplier for each row of A."""
        return point[0, self.column_places], point[1, self.row_places]
