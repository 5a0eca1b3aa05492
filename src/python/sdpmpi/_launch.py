"""Runs a command on ranks of its own, with a launcher, an environment, and a folder for its files."""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from ._library import SdpmpiError

SECONDS_TO_STOP = 5

# The variables of an mpirun or srun task, and the user's settings among them. The longer prefix decides.
# src/cli/environment.c has the same lists.
TASK_PREFIXES = (
    *("OMPI_", "PMIX_", "PMI_", "PRTE_LAUNCHED", "MPI_LOCAL"),
    *("SLURM_STEP", "SLURM_PMI", "SLURM_PROCID", "SLURM_LOCALID", "SLURM_CPU_BIND"),
    *("OMPI_MCA_ess", "OMPI_MCA_orte", "OMPI_MCA_pmix", "OMPI_MCA_initial_wdir", "OMPI_MCA_num_procs"),
)
SETTING_PREFIXES = ("OMPI_MCA_", "PMIX_MCA_", "OMPI_ALLOW_RUN_AS_ROOT")

# In the environment, since each launcher has other flags.
DEFAULTS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def longest_match(name: str, prefixes: tuple[str, ...]) -> int:
    return max((len(prefix) for prefix in prefixes if name.startswith(prefix)), default=0)


def environment() -> dict[str, str]:
    """Python may itself be a launcher's task, and the program must not take its place in that launch."""
    return DEFAULTS | {
        name: value
        for name, value in os.environ.items()
        if longest_match(name, TASK_PREFIXES) <= longest_match(name, SETTING_PREFIXES)
    }


def launcher(ranks: int) -> list[str]:
    return (
        [*shlex.split(os.environ.get("SDPMPI_LAUNCHER") or "mpirun"), "-n", str(ranks)] if ranks != 1 else []
    )


def scratch_folder(ranks: int) -> "tempfile.TemporaryDirectory[str]":
    """A launcher may start rank 0 on another node, which shares the working folder but has its own /tmp."""
    for parent in (os.curdir, os.path.expanduser("~")) if ranks != 1 else ():
        try:
            return tempfile.TemporaryDirectory(prefix=".sdpmpi-", dir=Path(parent).resolve())
        except OSError:
            continue
    return tempfile.TemporaryDirectory()


def launch(ranks: int, command: list[str], verbose: bool) -> str:
    """Returns what went wrong, in case something did."""
    command = [*launcher(ranks), *command]
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                env=environment(),
            )
        except OSError as error:
            raise SdpmpiError(f"cannot start {command[0]}: {error}") from error
        with process:
            try:
                for line in process.stdout or []:  # through Python, so that a notebook shows it
                    if verbose:
                        sys.stdout.write(line)
            except BaseException:  # a notebook interrupts Python alone
                stop(process)
                raise
        errors.seek(0)
        lines = errors.read().strip().splitlines()
    own = list(dict.fromkeys(line for line in lines if line.startswith("sdpmpi: ")))
    return "\n".join(own or lines) or f"sdpmpi ended with code {process.returncode}"


def stop(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        process.communicate(timeout=SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
