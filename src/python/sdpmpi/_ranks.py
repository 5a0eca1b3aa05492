"""Ranks that are launched for a task, and then wait a while for the next.

A task and its answer are files in a folder. Rank 0 gets each folder's name on its standard input. It says on
its standard output when it begins, and when it is done.
"""

import atexit
import contextlib
import dataclasses
import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from ctypes import create_string_buffer
from pathlib import Path
from typing import Any

from ._launch import SECONDS_TO_STOP, launch, scratch_folder, stop
from ._library import SdpmpiError, load
from ._tasks import Answer, Task

IDLE_SECONDS = 60
BEGUN, DONE = "\N{START OF TEXT}sdpmpi\n", "\N{END OF TEXT}sdpmpi\n"
LONGEST_PATH = 4096

WAITING: list["Ranks"] = []


class Ranks:
    def __init__(self, count: int, first_folder: str) -> None:
        self.count, self.environment = count, dict(os.environ)
        self.errors = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        self.process = launch(count, serve, self.errors, str(count), first_folder)
        self.keys: set[tuple[int, Any]] = set()  # They are those of the solvers that the ranks keep.
        self.timer: threading.Timer | None = None

    def tell(self, folder: str | None) -> None:
        if self.process.stdin:
            with contextlib.suppress(OSError, ValueError):  # That they have ended shows in their output.
                os.write(self.process.stdin.fileno(), f"{json.dumps(folder)}\n".encode())

    def read_until(self, mark: str, verbose: bool) -> bool:
        """The log goes through Python, so that a notebook shows it. False if the ranks end first."""
        try:
            for line in self.process.stdout or []:
                if line.endswith(mark):
                    return True
                if verbose:
                    sys.stdout.write(line)
        except BaseException:  # A notebook interrupts Python alone.
            stop(self.process)
            self.close()
            raise
        return False

    def wait_for_more(self) -> None:
        """Idle ranks hold memory, and perhaps a step of a SLURM job. So only one set waits, and not long."""
        release_ranks()
        self.timer = threading.Timer(IDLE_SECONDS, release_ranks)
        self.timer.daemon = True
        self.timer.start()
        WAITING.append(self)

    def close(self) -> str:
        """Returns what went wrong, in case something did."""
        self.tell(None)
        try:
            self.process.wait(SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            stop(self.process)
        with self.process, self.errors:
            self.errors.seek(0)
            lines = self.errors.read().strip().splitlines()
        own = list(dict.fromkeys(line for line in lines if line.startswith("sdpmpi: ")))
        return "\n".join(own or lines) or f"sdpmpi ended with code {self.process.returncode}"


def take_waiting() -> Ranks | None:
    try:
        ranks = WAITING.pop()
    except IndexError:
        return None
    if ranks.timer:
        ranks.timer.cancel()
    return ranks


def release_ranks() -> None:
    """End the ranks that wait for another call with `ranks`. They end by themselves after a minute."""
    while ranks := take_waiting():
        ranks.close()


atexit.register(release_ranks)
os.register_at_fork(after_in_child=WAITING.clear)


def write_task(folder: str, task: Task[Any]) -> None:
    Path(folder, "task").write_bytes(pickle.dumps((os.getcwd(), task)))


def begin(task: Task[Any], count: int, folder: str) -> Ranks:
    """Ranks that waited may have ended since, as after Ctrl-C at a prompt."""
    if ranks := take_waiting():
        if (ranks.count, ranks.environment) == (count, dict(os.environ)):
            is_kept = task.key in ranks.keys and task.again
            write_task(folder, dataclasses.replace(task, job=task.again or task.job) if is_kept else task)
            ranks.tell(folder)
            if ranks.read_until(BEGUN, task.verbose):
                return ranks
        ranks.close()
    write_task(folder, task)
    ranks = Ranks(count, folder)
    ranks.read_until(BEGUN, task.verbose)
    return ranks


def run_elsewhere(task: Task[Answer], count: int) -> Answer:
    with scratch_folder(count) as folder:
        ranks = begin(task, count, folder)
        if not ranks.read_until(DONE, task.verbose):
            raise SdpmpiError(ranks.close())
        answer: Answer | SdpmpiError = pickle.loads(Path(folder, "answer").read_bytes())
    ranks.keys = {key for key in ranks.keys if not task.outdates(key)}
    if task.claim and not isinstance(answer, SdpmpiError):
        ranks.keys.add(task.key)
    ranks.wait_for_more()
    if isinstance(answer, SdpmpiError):
        raise answer
    return answer


def serve_one(folder: str, is_first_rank: bool) -> None:
    if is_first_rank:
        print(BEGUN, end="", flush=True)
    working_folder, task = pickle.loads(Path(folder, "task").read_bytes())
    with contextlib.suppress(FileNotFoundError):  # It may be on the caller's node alone.
        os.chdir(working_folder)
    try:
        answer = task.run_on(load().sdpmpi_python_communicator(False))
    except SdpmpiError as error:
        answer = error
    if is_first_rank:
        Path(folder, "answer").write_bytes(pickle.dumps(answer))
        print(DONE, end="", flush=True)


def serve(count: str, folder: str) -> None:
    """On each launched rank."""
    library = load()
    library.sdpmpi_python_start_mpi(count == "1")
    rank = library.sdpmpi_python_rank_among(int(count))
    if rank < 0:
        print(
            "sdpmpi: the launcher is another MPI's than the one that this package was built with",
            file=sys.stderr,
        )
    while folder and rank >= 0:
        serve_one(folder, rank == 0)
        told = json.loads(sys.stdin.readline() or "null") if rank == 0 else None
        name = create_string_buffer(os.fsencode(told or ""), LONGEST_PATH)
        library.sdpmpi_python_await(name, LONGEST_PATH)
        folder = os.fsdecode(name.value)
    library.sdpmpi_python_end_mpi()
