"""Solves min <c,x> with Ax = b and x in the cones, from arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from . import _jobs
from ._entries import HERMITIAN, Integers, as_vector, finite, lengths_of, list_entries, read_cones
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
    b: NDArray[np.float64]
    cones: Integers
    entries: NDArray[Any]
    owners: Integers | None = None  # of the blocks, if each rank gives its own
    digit_ranks: int = 0  # So many ranks want the digits.

    def __call__(self, solver: Solver) -> Solution:
        kinds, orders = self.cones.T
        solver.call("define", len(self.b), self.b, len(kinds), kinds.astype(np.intc), orders.copy())
        given = (
            np.array_split(self.entries, solver.size)[solver.rank] if self.owners is None else self.entries
        )
        try:
            solver.call("add_entries", len(given), given)
        finally:  # after an error this fails on all ranks
            solver.call("solve")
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


def prepare(a: Any, b: Any, c: Any, cones: Iterable[tuple[str, int]]) -> Arrays:
    table, b, c = read_cones(cones), as_vector("b", b), as_vector("c", c)
    length = int(lengths_of(table).sum())
    if b.imag.any():
        raise SdpmpiError("b must be real")
    try:
        a = sp.coo_matrix((len(b), length) if a is None else a if sp.issparse(a) else np.asarray(a))
    except (TypeError, ValueError) as error:
        raise SdpmpiError(f"A must be a matrix of numbers: {error}") from None
    if (a.shape, len(c)) != ((len(b), length), length):
        raise SdpmpiError(
            f"b has {len(b)} numbers and the cones have {length}, "
            f"but A is {a.shape[0]} x {a.shape[1]} and c has {len(c)}"
        )
    used = np.flatnonzero(c)
    entries = list_entries(
        np.r_[np.full(len(used), -1), a.row],
        np.r_[used, a.col],
        np.r_[c[used], finite("A", a.data).conj()],
        table,
    )
    is_kept = table[:, 1] > 0
    entries["block"] = np.cumsum(is_kept)[entries["block"]] - 1
    return Arrays(np.ascontiguousarray(b.real), table[is_kept], entries)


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
    """

    def prepare_own() -> tuple[Arrays, list[Any], Integers | None]:
        job = prepare(A, b, c, cones)
        return (job, [job.b], job.cones) if own_blocks else (job, [job.b, job.cones, job.entries], None)

    advice = "the ranks must all give the same " + (
        "b" if own_blocks else "problem, unless own_blocks is set"
    )
    job, tables = _jobs.share(comm, prepare_own, advice)
    job.digit_ranks = bool(digits) * len(tables)
    if own_blocks and comm is not None:
        counts = [len(table) for table in tables]
        job.entries["block"] += sum(counts[: comm.rank])
        job.cones, job.owners = (
            np.concatenate(tables),
            np.repeat(np.arange(len(counts), dtype=np.int64), counts),
        )
    return _jobs.run(job, ranks, comm, verbose, options)
