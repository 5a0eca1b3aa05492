"""A job on a solver of this process. The solver may be kept, so that a later job only changes its problem."""

import itertools
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ._library import Solver, attending

Answer = TypeVar("Answer")
Job = Callable[[Solver], Answer]  # It must suit pickle.

NUMBERS = itertools.count(1)
CLAIMS: "weakref.WeakValueDictionary[int, Claim]" = weakref.WeakValueDictionary()
KEPT: dict[tuple[int, Any], Solver] = {}


class Claim:
    """A solver is kept for as long as its claim lives. It is freed by the next task after that."""

    def __init__(self) -> None:
        self.number = next(NUMBERS)
        CLAIMS[self.number] = self


@dataclass
class Task(Generic[Answer]):
    """`again` takes the place of `job` on a solver that was kept for this claim and these options."""

    job: Job[Answer]
    words: dict[str, str]
    verbose: bool
    claim: int = 0
    again: Job[Answer] | None = None
    live_claims: set[int] = field(default_factory=lambda: set(CLAIMS))

    @property
    def key(self) -> tuple[int, Any]:
        return self.claim, tuple(sorted(self.words.items()))

    def outdates(self, key: tuple[int, Any]) -> bool:
        return key[0] == self.claim or key[0] not in self.live_claims

    def run_on(self, communicator: int) -> Answer:
        kept = KEPT.pop(self.key, None)
        for key in [*filter(self.outdates, KEPT)]:
            KEPT.pop(key).destroy()
        solver = kept or Solver(communicator)
        try:
            with attending(solver, self.words, self.verbose):
                answer = (self.again if kept and self.again else self.job)(solver)
            if self.claim:
                KEPT[self.key] = solver
            return answer
        finally:
            if self.key not in KEPT:
                solver.destroy()
