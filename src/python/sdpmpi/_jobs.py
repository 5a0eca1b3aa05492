"""Where a solve runs: in this process, on the caller's communicator, or on ranks that are launched for it."""

import threading
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from ._library import MPI_IS_READY, SdpmpiError, load, mpi4py_has_another_mpi, start_mpi_alone, words_of
from ._ranks import run_elsewhere
from ._tasks import Answer, Claim, Job, Task

IN_THIS_PROCESS = threading.Lock()


def run(
    job: Job[Answer],
    ranks: int,
    comm: Any,
    verbose: bool,
    options: Mapping[str, object],
    claim: Claim | None = None,
    again: Job[Answer] | None = None,
) -> Answer:
    """With a claim the solver is kept. If it has been already, it runs `again` in place of the job."""
    task = Task(job, words_of(options), verbose, claim.number if claim else 0, again)
    if comm is not None:
        check_communicator(comm, ranks)
        if len(set(comm.allgather(task.key[1]))) > 1:
            raise SdpmpiError("the ranks must all give the same options")
        with IN_THIS_PROCESS:
            return task.run_on(comm.py2f())
    # While one thread solves here, others get processes of their own.
    if ranks == 1 and IN_THIS_PROCESS.acquire(blocking=False):
        try:
            if start_mpi_alone():
                return task.run_on(load().sdpmpi_python_communicator(True))
        finally:
            IN_THIS_PROCESS.release()
    return run_elsewhere(task, ranks)


def check_communicator(comm: Any, ranks: int = 1) -> None:
    if not hasattr(comm, "allgather") or not comm or comm.Is_inter():
        raise SdpmpiError("comm must be an intracommunicator of mpi4py")
    if ranks != 1:
        raise SdpmpiError("give comm or ranks, not both: comm solves on ranks that run already")
    if mpi4py_has_another_mpi():
        raise SdpmpiError(
            "comm cannot be used: mpi4py has another MPI than the one that sdpmpi was built with"
        )
    if load().sdpmpi_python_mpi_state() != MPI_IS_READY:
        raise SdpmpiError("comm cannot be used: MPI is not running, or it forbids this thread")


def share(comm: Any, prepare: Callable[[], tuple[Answer, Any, Any]], advice: str) -> tuple[Answer, list[Any]]:
    """Prepares what this rank keeps, what all must have alike, and what it tells the others.

    A failure on one rank is raised on all, which would otherwise wait for it.
    """
    if comm is None:
        kept, _, told = prepare()
        return kept, [told]
    check_communicator(comm)
    failure = None
    try:
        kept, alike, told = prepare()
        digest = [zlib.crc32(array) for array in alike]
    except Exception as error:
        failure, digest, told = error, [], None
    failures, digests, news = zip(*comm.allgather((failure and f"rank {comm.rank}: {failure}", digest, told)))
    if any(failures):
        raise SdpmpiError(next(filter(None, failures))) from failure
    if any(other != digest for other in digests):
        raise SdpmpiError(advice)
    return kept, list(news)
