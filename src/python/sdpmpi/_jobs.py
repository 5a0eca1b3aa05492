"""Where a solve runs: in this process, on the caller's communicator, or on ranks that are launched for it."""

import pickle
import sys
import threading
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ._launch import launch, scratch_folder
from ._library import (
    MPI_IS_READY,
    SdpmpiError,
    Solver,
    load,
    mpi4py_has_another_mpi,
    solver_on,
    start_mpi_alone,
    words_of,
)

Answer = TypeVar("Answer")
Job = Callable[[Solver], Answer]  # it must suit pickle

IN_THIS_PROCESS = threading.Lock()


def run(job: Job[Answer], ranks: int, comm: Any, verbose: bool, options: Mapping[str, object]) -> Answer:
    words = words_of(options)
    if comm is not None:
        check_communicator(comm, ranks)
        if len(set(comm.allgather(tuple(sorted(words.items()))))) > 1:
            raise SdpmpiError("the ranks must all give the same options")
        with IN_THIS_PROCESS, solver_on(comm.py2f(), words, verbose) as solver:
            return job(solver)
    # While one thread solves here, others get processes of their own.
    if ranks == 1 and IN_THIS_PROCESS.acquire(blocking=False):
        try:
            if start_mpi_alone():
                with solver_on(load().sdpmpi_python_communicator(True), words, verbose) as solver:
                    return job(solver)
        finally:
            IN_THIS_PROCESS.release()
    return run_elsewhere(job, ranks, verbose, words)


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


def run_elsewhere(job: Job[Answer], ranks: int, verbose: bool, words: dict[str, str]) -> Answer:
    with scratch_folder(ranks) as folder:
        Path(folder, "job").write_bytes(pickle.dumps((job, ranks, verbose, words)))
        complaint = launch(ranks, work, folder, verbose)
        if not Path(folder, "answer").exists():
            raise SdpmpiError(complaint)
        answer: Answer = pickle.loads(Path(folder, "answer").read_bytes())
        return answer


def work(folder: str) -> None:
    """On each launched rank."""
    job, ranks, verbose, words = pickle.loads(Path(folder, "job").read_bytes())
    load().sdpmpi_python_start_mpi(ranks == 1)
    try:
        with solver_on(load().sdpmpi_python_communicator(False), words, verbose) as solver:
            if solver.size != ranks:
                raise SdpmpiError(
                    "sdpmpi: the launcher is another MPI's than the one that this package was built with"
                )
            answer = job(solver)
        if solver.rank == 0:
            Path(folder, "part").write_bytes(pickle.dumps(answer))
            Path(folder, "part").rename(Path(folder, "answer"))
    except SdpmpiError as error:
        print(error, file=sys.stderr)
    load().sdpmpi_python_end_mpi()
