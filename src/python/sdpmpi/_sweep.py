"""Solves one problem for many b and c."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from . import _jobs
from ._arrays import Arrays, Solution, make_job
from ._entries import of_element, of_rows
from ._tasks import Claim


class Sweep:
    """A problem of `solve_arrays`, with the same arguments, that is kept between solves.

    Each solve starts from the last answer, and keeps the choices that led to it.
    """

    def __init__(
        self,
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
    ) -> None:
        self._job = make_job(A, b, c, cones, comm, own_blocks, digits, options)
        self._job.b = self._job.b.copy()
        self._ranks, self._comm, self._verbose, self._options = ranks, comm, verbose, options
        self._claim = Claim()

    def solve(self, b: Any = None, c: Any = None) -> Solution:
        """Solve with this b and c. One that is left out stays as it last was."""
        job = self._job
        own = job.cones if job.owners is None else job.cones[job.owners == self._comm.rank]

        def prepare() -> tuple[Arrays, list[Any], None]:
            new_b = job.b if b is None else of_rows("b", b, len(job.b)).copy()
            if c is None:
                return replace(job, b=new_b), [new_b], None
            changed = replace(job, b=new_b, of_c=of_element("c", c, own), c_version=job.c_version + 1)
            return changed, [new_b, changed.of_c if job.owners is None else b""], None

        whole = _jobs.share(self._comm, prepare, "the ranks must all make the same change")[0]
        self._job = replace(whole, start=None)
        change = replace(self._job, of_a=None)
        return _jobs.run(whole, self._ranks, self._comm, self._verbose, self._options, self._claim, change)
