"""The solver in this process, through ctypes. ../bridge has the C side."""

import ctypes
import functools
import itertools
import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from ctypes import POINTER, byref, c_char_p, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any

FILE_NAME = "libsdpmpi_python.so"
MPI_IS_READY, MPI_MAY_BE_STARTED, MPI_IS_OUT_OF_REACH = range(3)
STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGALRM, signal.SIGUSR1)

Log = ctypes.CFUNCTYPE(None, c_char_p, c_void_p)
Stop = ctypes.CFUNCTYPE(c_int, c_void_p)

# What each returns, and then what it takes.
SIGNATURES: dict[str, tuple[Any, ...]] = {
    "destroy": (None, c_void_p),
    "error": (c_char_p, c_void_p),
    "set_option": (c_int, c_void_p, c_char_p, c_char_p),
    "describe_option": (c_char_p, c_int, POINTER(c_char_p), c_void_p),
    "set_log": (None, c_void_p, Log, c_void_p),
    "set_stop": (None, c_void_p, Stop, c_void_p),
    "read": (c_int, c_void_p, c_char_p),
    "define": (c_int, c_void_p, c_int64, c_void_p, c_int64, c_void_p, c_void_p),
    "add_entries": (c_int, c_void_p, c_int64, c_void_p),
    "set_b": (c_int, c_void_p, c_void_p),
    "set_c": (c_int, c_void_p, c_int64, c_void_p),
    "set_initial": (c_int, c_void_p, c_void_p, c_int64, c_void_p, c_int64, c_void_p),
    "solve": (c_int, c_void_p),
    "keep_y": (None, c_void_p, c_int),
    "get_y": (c_int, c_void_p, c_void_p),
    "get_y_text": (c_int, c_void_p, c_int, c_int64, c_void_p),
    "get_block_text": (c_int, c_void_p, c_int64, c_int, c_int64, c_void_p, c_void_p),
    "python_mpi_state": (c_int,),
    "python_start_mpi": (None, c_int),
    "python_end_mpi": (None,),
    "python_become_launcher": (None, c_char_p, c_int, POINTER(c_char_p)),
    "python_communicator": (c_int, c_int),
    "python_rank_among": (c_int, c_int),
    "python_await": (None, c_char_p, c_int),
    "python_create": (c_void_p, c_int, POINTER(c_int), POINTER(c_int)),
    "python_json": (c_int, c_void_p, POINTER(c_char_p)),
    "python_free": (None, c_char_p),
    "python_get_blocks": (c_int, c_void_p, c_void_p, c_void_p, c_int64, c_void_p, c_void_p),
    "python_define_model": (c_int, c_void_p, c_int64, c_void_p, c_int64, c_void_p, c_void_p, c_void_p),
    "python_solve_model": (c_int, c_void_p, c_void_p, c_int, c_void_p, c_void_p),
}


class SdpmpiError(RuntimeError):
    """The solver is missing, refused its input, or ran out of memory."""


def find_library() -> Path:
    """A package that is imported from the source tree takes that of the build whose program it finds."""
    folders = [Path(__file__).parent]
    if program := shutil.which("sdpmpi"):
        folders.append(Path(program).resolve().parent)
    for folder in folders:
        if (folder / FILE_NAME).exists():
            return folder / FILE_NAME
    raise SdpmpiError(
        f"{FILE_NAME} is missing: install this package with pip, which builds it; or run jobs/setup.sh in "
        "the sdpmpi source, and put its build/ on the PATH"
    )


@functools.cache
def load() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(str(find_library()))
    except OSError as error:
        raise SdpmpiError(
            f"{error}. Load or install the MPI and the libraries that this package was built with, or "
            "build it anew with pip, which names the packages that are missing"
        ) from error
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(library, f"sdpmpi_{name}")
        function.restype, function.argtypes = result, arguments
    return library


def choices_of(option: str) -> list[str]:
    words = c_char_p()
    for index in itertools.count():
        if load().sdpmpi_describe_option(index, byref(words), None) in (option.encode(), None):
            break
    return (words.value or b"").decode().split("|")


def c_environment() -> dict[bytes, bytes]:
    """os.environ does not see what C has set."""
    entries = POINTER(c_char_p).in_dll(ctypes.CDLL(None), "environ")
    return dict(
        entry.partition(b"=")[::2]
        for entry in itertools.takewhile(bool, map(entries.__getitem__, itertools.count()))
    )


def mpi4py_has_another_mpi() -> bool:
    """Two MPIs do not know each other's handles, and two versions of one cannot even be loaded together."""
    if (module := sys.modules.get("mpi4py.MPI")) is None:
        return False
    try:
        libraries = load(), ctypes.CDLL(module.__file__)
    except SdpmpiError:
        find_library()
        return True
    return len({ctypes.cast(library.PMPI_Init, c_void_p).value for library in libraries}) > 1


def start_mpi_alone() -> bool:
    """Whether this process has an MPI to work with. The variables that it sets would mislead a child's."""
    if mpi4py_has_another_mpi():
        return False
    state = load().sdpmpi_python_mpi_state()
    if state == MPI_MAY_BE_STARTED:
        before = c_environment()
        load().sdpmpi_python_start_mpi(True)
        for name in c_environment().keys() - before.keys():
            os.unsetenv(name)
        for name, value in before.items() - c_environment().items():
            os.putenv(name, value)
    return bool(state != MPI_IS_OUT_OF_REACH)


def words_of(options: Mapping[str, object]) -> dict[str, str]:
    """As on the command line. None leaves an option at its default."""
    return {
        name.replace("_", "-"): (
            os.fsdecode(value)
            if isinstance(value, os.PathLike | bytes)
            else str(int(value) if isinstance(value, bool) else value)
        )
        for name, value in options.items()
        if value is not None
    }


class Solver:
    """Its methods are collective."""

    def __init__(self, communicator: int) -> None:
        rank, size = c_int(), c_int()
        self.handle = load().sdpmpi_python_create(communicator, rank, size)
        if not self.handle:
            raise SdpmpiError("sdpmpi: out of memory")
        self.rank, self.size = rank.value, size.value
        self.c_version = -1  # It has been given this c of a sweep.
        self.interruption: BaseException | None = None

    def destroy(self) -> None:
        load().sdpmpi_destroy(self.handle)

    def call(self, name: str, *arguments: Any) -> None:
        """An array stands for its address, so it must be contiguous and of the right type."""
        plain = [given.ctypes.data if hasattr(given, "ctypes") else given for given in arguments]
        if getattr(load(), f"sdpmpi_{name}")(self.handle, *plain):
            raise SdpmpiError(f"sdpmpi: {os.fsdecode(load().sdpmpi_error(self.handle))}")

    def result(self) -> dict[str, Any]:
        text = c_char_p()
        try:
            self.call("python_json", byref(text))
            return dict(json.loads(text.value or b""))
        finally:
            load().sdpmpi_python_free(text)

    def guarded(self, function: Any) -> Any:
        """An exception cannot pass through C. So it stops the solve, and is raised afterwards."""

        def guard(*arguments: Any) -> None:
            try:
                function(*arguments)
            except BaseException as error:
                self.interruption = self.interruption or error

        return guard


def print_line(line: bytes, _: object) -> None:
    """Through Python, so that a notebook shows it."""
    print(line.decode(errors="replace"), file=sys.stdout, flush=True)


@contextmanager
def attending(solver: Solver, options: Mapping[str, str], verbose: bool) -> Iterator[None]:
    """Python's signal handlers run whenever the solver asks whether to stop."""
    log, stop = Log(solver.guarded(print_line)), Stop(lambda _: solver.interruption is not None)
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {
        number: handler
        for number in STOPPING_SIGNALS
        if is_main and callable(handler := signal.getsignal(number))
    }
    try:
        for number, handler in handlers.items():
            signal.signal(number, solver.guarded(handler))
        solver.call("set_stop", stop, None)
        solver.call("set_log", log if verbose else Log(), None)
        for name, value in options.items():
            solver.call("set_option", name.encode(), os.fsencode(value))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if solver.interruption:
            raise solver.interruption
