"""CVXPY's conic form, min c'x with b - Ax in K, as a CBF file, and its solution back."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ._text import lines_of

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Cones = list[tuple[str, int]]  # by their names in CBF


@dataclass
class Matrix:
    """One semidefinite constraint, by its lower triangle."""

    order: int
    first_row: int  # of A
    rows: Indices
    columns: Indices
    coefficients: Any
    constants: Vector
    variables: Indices | None = None  # if it only says that these variables form a semidefinite matrix


def lower_triangle(a: Any, b: Vector, first_row: int, order: int) -> Matrix:
    """CVXPY sends all entries, and constrains the symmetric part."""
    rows, columns = np.tril_indices(order)
    one, other = first_row + rows + columns * order, first_row + columns + rows * order
    coefficients = -(a[one] + a[other]) / 2
    coefficients.eliminate_zeros()
    return Matrix(order, first_row, rows, columns, coefficients, (b[one] + b[other]) / 2)


def write_item(out: TextIO, keyword: str, parts: Iterable[Iterable[Any]]) -> None:
    """Each part gives the columns of some lines."""
    tables = [table for part in parts if len(table := np.column_stack(list(part)))]
    if tables:
        table = np.concatenate(tables)
        print(keyword, len(table), sep="\n", file=out)
        out.writelines(lines_of(table))
        print(file=out)


class Model:
    def __init__(self, c: Vector, a: Any, b: Vector, cones: Cones, psd: list[int]) -> None:
        self.c, self.b = c, b
        a = sp.csr_matrix(a)
        self.cones = [(name, size) for name, size in cones if size]
        self.scalar_rows = sum(size for _, size in self.cones)
        self.coefficients = -a[: self.scalar_rows]
        starts = self.scalar_rows + np.cumsum([0, *(order * order for order in psd)])
        matrices = [lower_triangle(a, b, start, order) for start, order in zip(starts, psd)]
        # As a constraint, a matrix variable would put its n^2/2 entries into the Schur complement.
        uses = sum(
            (np.bincount(m.coefficients.indices, minlength=len(c)) for m in matrices), np.zeros(len(c))
        )
        self.is_scalar = np.ones(len(c), dtype=bool)
        for m in matrices:
            one_each = np.all(np.diff(m.coefficients.indptr) == 1) and np.all(m.coefficients.data == 1)
            if one_each and not m.constants.any() and np.all(uses[m.coefficients.indices] == 1):
                m.variables = m.coefficients.indices
                self.is_scalar[m.variables] = False
        self.constraints = [m for m in matrices if m.variables is None]
        self.variables = [m for m in matrices if m.variables is not None]

    def write(self, out: TextIO) -> None:
        count = int(self.is_scalar.sum())
        print("VER\n3\n\nOBJSENSE\nMIN\n", f"VAR\n{count} 1\nF {count}\n", sep="\n", file=out)
        print(
            "CON",
            f"{self.scalar_rows} {len(self.cones)}",
            *(f"{name} {size}" for name, size in self.cones),
            "",
            sep="\n",
            file=out,
        )
        write_item(out, "PSDCON", [[[m.order for m in self.constraints]]])
        write_item(out, "PSDVAR", [[[m.order for m in self.variables]]])
        linear = sp.vstack([sp.csr_matrix(self.c), self.coefficients]).tocsc()
        objective, scalar = (sp.coo_matrix(part[:, self.is_scalar]) for part in (linear[:1], linear[1:]))
        write_item(out, "OBJACOORD", [(objective.col, objective.data)])
        write_item(out, "ACOORD", [(scalar.row, scalar.col, scalar.data)])
        write_item(out, "BCOORD", [(np.flatnonzero(b := self.b[: self.scalar_rows]), b[b != 0])])

        def on_matrices(part: Any) -> Iterable[tuple[Any, ...]]:
            for k, m in enumerate(self.variables):  # an entry off the diagonal counts twice
                e = sp.coo_matrix(part[:, m.variables])
                i, j = m.rows[e.col], m.columns[e.col]
                yield e.row, [k] * e.nnz, i, j, np.where(i == j, e.data, e.data / 2)

        write_item(out, "OBJFCOORD", (part[1:] for part in on_matrices(linear[:1])))
        write_item(out, "FCOORD", on_matrices(linear[1:]))
        entries = [
            (k, m, sp.coo_matrix(m.coefficients[:, self.is_scalar]), m.constants != 0)
            for k, m in enumerate(self.constraints)
        ]
        write_item(
            out,
            "HCOORD",
            (([k] * e.nnz, e.col, m.rows[e.row], m.columns[e.row], e.data) for k, m, e, _ in entries),
        )
        write_item(
            out,
            "DCOORD",
            (([k] * at.sum(), m.rows[at], m.columns[at], m.constants[at]) for k, m, _, at in entries),
        )

    def read_solution(self, path: Path) -> tuple[Vector, Vector]:
        """The variables, and a multiplier for each row of A."""
        text = path.read_text()
        first = text[: text.index("\n")]
        multipliers = text.find("\n2 ") % len(text)
        unused = text.find(f"\n1 {len(self.constraints + self.variables) + 1} ")  # the rows' values
        lines = (text[len(first) : unused if unused >= 0 else multipliers] + text[multipliers:]).splitlines()[
            1:
        ]
        entries = np.loadtxt(lines, ndmin=2) if lines else np.zeros((0, 5))
        side, block, i, j = (entries[:, :4].astype(np.intp) - 1).T
        value = entries[:, 4]
        x, y = np.zeros(len(self.c)), np.zeros(len(self.b))
        x[self.is_scalar] = np.array(first.split(), dtype=float)
        matrices = self.constraints + self.variables
        bounds = np.searchsorted(side * (len(matrices) + 2) + block, np.arange(2 * len(matrices) + 5))
        for k, m in enumerate(matrices):
            own = slice(*bounds[k : k + 2])
            if m.variables is not None:
                x[m.variables[j[own] * (j[own] + 1) // 2 + i[own]]] = value[own]
            own = slice(*bounds[len(matrices) + 2 + k :][:2])
            y[m.first_row + i[own] + j[own] * m.order] = y[m.first_row + j[own] + i[own] * m.order] = value[
                own
            ]
        rows = (side == 1) & (block == len(matrices))
        y[i[rows]] = value[rows]
        return x, y
