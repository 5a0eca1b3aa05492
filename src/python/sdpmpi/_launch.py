"""Calls a function of this package on ranks of its own, and gives them a folder for their files."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from ctypes import c_char_p
from pathlib import Path
from typing import IO

from ._library import SdpmpiError, load

SECONDS_TO_STOP = 5


def command_for(function: Callable[..., None], *words: str) -> list[str]:
    call = f"from {function.__module__} import {function.__name__} as run; run(*sys.argv[2:])"
    script = f"import sys; sys.path.insert(0, sys.argv[1]); {call}"
    return [sys.executable, "-c", script, str(Path(__file__).parents[1]), *words]


def become_launcher(ranks: str, *command: str) -> None:
    """In a new Python, since the caller's may hold an MPI beside which the library cannot be loaded."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the launcher would inherit that
    words = (c_char_p * len(command))(*map(os.fsencode, command))
    try:
        load().sdpmpi_python_become_launcher(ranks.encode(), len(words), words)
    except SdpmpiError as error:
        sys.exit(str(error))


def scratch_folder(ranks: int) -> "tempfile.TemporaryDirectory[str]":
    """A launcher may start rank 0 on another node, which shares the working folder but has its own /tmp."""
    for parent in (os.curdir, os.path.expanduser("~")) if ranks != 1 else ():
        try:
            return tempfile.TemporaryDirectory(prefix=".sdpmpi-", dir=Path(parent).resolve())
        except OSError:
            continue
    return tempfile.TemporaryDirectory()


def launch(
    ranks: int, function: Callable[..., None], errors: IO[str], *words: str
) -> "subprocess.Popen[str]":
    command = command_for(function, *words)
    if ranks != 1:
        command = command_for(become_launcher, str(ranks), *command)
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=os.environ,  # without what an MPI has set from C
        )
    except OSError as error:
        raise SdpmpiError(f"cannot start {command[0]}: {error}") from error


def stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        process.communicate(timeout=SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
