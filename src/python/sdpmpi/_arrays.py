"""Solves min <c,x> with Ax = b and x in the cones, from arrays."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _jobs
from ._entries import HERMITIAN, Integers, lengths_of, of_element, of_matrix, of_rows, read_cones
from ._library import SdpmpiError, Solver

TEXT_MARGIN = 16


@dataclass
class Digits:
    """A solution's numbers at full length, as arrays of Decimal. A complex one is a pair of them."""

    x: NDArray[np.object_]
    y: NDArray[np.object_]
    s: NDArray[np.object_]
    primal_objective: Decimal | None
    dual_objective: Decimal | None


@dataclass
class Solution:
    """x and s are laid out as c is. After a proof of infeasibility they and y are the ray."""

    status: str
    x: NDArray[Any]
    y: NDArray[np.float64]
    s: NDArray[Any]
    primal_objective: float | None
    dual_objective: float | None
    errors: list[float | None]  # the six of DIMACS
    result: dict[str, Any]  # as `solve` returns it
    digits: Digits | None = None


def decimals_of(texts: NDArray[np.bytes_], parts: int = 1) -> NDArray[np.object_]:
    numbers = [Decimal(text.decode()) for text in texts]
    return np.fromiter(zip(numbers[::2], numbers[1::2]) if parts == 2 else numbers, object)


@dataclass
class Arrays:
    """The job of a solve. Without entries of A, it changes b and c of the problem that the solver has."""

    b: NDArray[np.float64]
    cones: Integers
    of_c: NDArray[Any]
    of_a: NDArray[Any] | None
    start: tuple[NDArray[Any], NDArray[np.float64], NDArray[Any]] | None = None  # x, y and s
    owners: Integers | None = None  # of the blocks, if each rank gives its own
    digit_ranks: int = 0  # So many ranks want the digits.
    c_version: int = 0

    def part_of(self, entries: NDArray[Any], solver: Solver) -> tuple[int, NDArray[Any]]:
        """What this rank gives, with its count. A rank numbers its own blocks from 0."""
        if self.owners is None:
            entries = np.array_split(entries, solver.size)[solver.rank]
        else:
            entries = entries.copy()
            entries["block"] += np.count_nonzero(self.owners < solver.rank)
        return len(entries), entries

    def solve(self, solver: Solver) -> None:
        if self.of_a is None:
            solver.call("set_b", self.b)
        else:
            kinds, orders = self.cones.T
            solver.call("define", len(self.b), self.b, len(kinds), kinds.astype(np.intc), orders.copy())
        if self.c_version != solver.c_version:
            solver.call("set_c", *self.part_of(self.of_c, solver))
            solver.c_version = self.c_version
        if self.start:
            x, y, s = self.start
            solver.call("set_initial", y, *self.part_of(x, solver), *self.part_of(s, solver))
        try:
            if self.of_a is not None:
                solver.call("add_entries", *self.part_of(self.of_a, solver))
        finally:  # after an error this fails on all ranks
            solver.call("solve")

    def __call__(self, solver: Solver) -> Solution:
        self.solve(solver)
        result = solver.result()
        is_solved = result["status"] != "planned"
        x, s, y = self.fetch(solver) if is_solved else (np.zeros(0),) * 3
        return Solution(
            result["status"],
            x,
            y,
            s,
            result["primal_objective"],
            result["dual_objective"],
            result["dimacs"],
            result,
            self.fetch_digits(solver, result) if is_solved and self.digit_ranks else None,
        )

    def fetch_digits(self, solver: Solver, result: dict[str, Any]) -> Digits:
        width = result["digits"] + TEXT_MARGIN
        y, sides = np.full(len(self.b), b"0", f"S{width}"), [np.empty((2, 0), object)]
        for root in range(self.digit_ranks):
            solver.call("get_y_text", root, width, y)
        for block, (kind, length) in enumerate(zip(self.cones[:, 0], lengths_of(self.cones))):
            parts = 2 if kind == HERMITIAN else 1
            roots = range(self.digit_ranks) if self.owners is None else [int(self.owners[block])]
            texts = np.zeros((2, parts * length * (solver.rank in roots)), y.dtype)
            for root in roots:
                solver.call("get_block_text", block, root, width, *texts)
            sides.append(np.stack([decimals_of(side, parts) for side in texts]))
        x, s = np.concatenate(sides, axis=1)
        objectives = (result[f"{side}_objective_text"] for side in ("primal", "dual"))
        return Digits(x, decimals_of(y), s, *(Decimal(text) if text else None for text in objectives))

    def fetch(self, solver: Solver) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.float64]]:
        lengths = lengths_of(self.cones) * (True if self.owners is None else self.owners == solver.rank)
        is_complex = self.cones[:, 0] == HERMITIAN
        reals = lengths * (1 + is_complex)
        sides, y = np.zeros((2, reals.sum())), np.zeros(len(self.b))
        solver.call("python_get_blocks", self.owners, np.cumsum(reals) - reals, sides.shape[1], *sides)
        solver.call("get_y", y)
        if lengths[is_complex].any():
            has_second = np.repeat(is_complex, lengths)
            first = np.arange(len(has_second)) + np.cumsum(has_second) - has_second
            sides = sides[:, first] + 1j * has_second * sides[:, first + has_second]
        return sides[0], sides[1], y


def read_initial(initial: Any, rows: int, cones: Integers) -> Any:
    try:
        x, y, s = (initial.x, initial.y, initial.s) if isinstance(initial, Solution) else initial
    except (TypeError, ValueError):
        raise SdpmpiError("initial must be (x, y, s), an earlier solution, or the name of a file") from None
    return of_element("x", x, cones), of_rows("y", y, rows), of_element("s", s, cones)


def make_job(
    a: Any,
    b: Any,
    c: Any,
    cones: Iterable[tuple[str, int]],
    comm: Any,
    own_blocks: bool,
    digits: bool,
    options: dict[str, object],
) -> Arrays:
    """A start in memory is taken out of the options."""
    is_file = isinstance(options.get("initial"), str | bytes | os.PathLike)
    initial = None if is_file else options.pop("initial", None)

    def prepare() -> tuple[Arrays, list[Any], Integers | None]:
        table, whole = read_cones(cones), of_rows("b", b)
        job = Arrays(whole, table, of_a=of_matrix(a, len(whole), table), of_c=of_element("c", c, table))
        job.start = None if initial is None else read_initial(initial, len(whole), table)
        if own_blocks:
            return job, [whole, *(job.start or ())[1:2]], table
        return job, [whole, table, job.of_a, job.of_c, *(job.start or ())], None

    advice = "the ranks must all give the same " + (
        "b and y" if own_blocks else "problem, unless own_blocks is set"
    )
    job, tables = _jobs.share(comm, prepare, advice)
    job.digit_ranks = bool(digits) * len(tables)
    if own_blocks and comm is not None:
        job.cones = np.concatenate(tables)
        job.owners = np.repeat(np.arange(len(tables), dtype=np.int64), [len(table) for table in tables])
    return job


def solve_arrays(
    A: Any,
    b: Any,
    c: Any,
    cones: Iterable[tuple[str, int]],
    *,
    ranks: int = 1,
    comm: Any = None,
    own_blocks: bool = False,
    digits: bool = False,
    verbose: bool = False,
    **options: object,
) -> Solution:
    """Solve min <c,x> with Ax = b and x in the cones, and its dual max b'y with A'y + s = c.

    A cone is (name, order), and x is their blocks end to end. A matrix takes order^2 numbers, by columns.
    With complex data, Ax and <c,x> are the real parts of `A @ x` and `vdot(c, x)`.

    The other arguments are those of `solve`. With `own_blocks`, each rank of `comm` gives only its own cones,
    with their columns of A and c, and gets their x and s. b and y are whole on all.
    With `digits`, the solution has its numbers at full length too.
    `initial` may be a start in memory: (x, y, s), or an earlier solution.
    """
    job = make_job(A, b, c, cones, comm, own_blocks, digits, options)
    return _jobs.run(job, ranks, comm, verbose, options)
