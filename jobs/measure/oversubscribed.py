"""Run on more ranks than there are cores, and measure what does not depend on having them. Needs Open MPI."""

import array
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

DEFAULT_PROGRAM = Path(__file__).resolve().parents[2] / "build/sdpmpi"


class Run(NamedTuple):
    """The lists have a number for each rank."""

    path_seconds: float  # the busiest rank's in each stretch, summed; see stretches.c
    flops: list[float]
    bytes_sent: list[float]
    messages: list[float]
    peak_bytes: list[float]


def traffic_of(profile: Path) -> tuple[int, int]:
    """Bytes and messages, from Open MPI's monitoring. They include those of ScaLAPACK and MUMPS."""
    lines = [line.split() for line in profile.read_text().splitlines() if line[:2] in ("E\t", "I\t")]
    return sum(int(fields[3]) for fields in lines), sum(int(fields[5]) for fields in lines)


def run(program: Path, problem: Path, ranks: int, flags: list[str]) -> Run:
    """Exits with the solver's message if there is no result."""
    library = program.resolve().with_name("libstretches.so")
    if not library.exists():
        sys.exit(f"{library} is missing: build with jobs/setup.sh")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = {
            "pml": "ob1,monitoring",
            "pml_monitoring_enable": "1",
            "pml_monitoring_enable_output": "3",
            "pml_monitoring_filename": str(folder / "traffic"),
            "orte_abort_on_non_zero_status": "0",
        }
        words = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks)]
        words += [word for setting in settings.items() for word in ("--mca", *setting)]
        words += ["-x", f"LD_PRELOAD={library}", "-x", f"STRETCHES={folder / 'stretches'}"]
        words += [str(program.resolve()), "--all-ranks", "--threads=1", f"--json={folder / 'result'}"]
        done = subprocess.run([*words, *flags, problem], capture_output=True, text=True, check=False)
        if not (folder / "result").exists():
            sys.exit(done.stderr.strip() or "the solver wrote no result")
        result = json.loads((folder / "result").read_text())
        stretches = [array.array("d", (folder / f"stretches.{rank}").read_bytes()) for rank in range(ranks)]
        traffic = [traffic_of(folder / f"traffic.{rank}.prof") for rank in range(ranks)]
    return Run(
        sum(max(times) for times in zip(*stretches)),
        result["flops"],
        [sent for sent, _ in traffic],
        [messages for _, messages in traffic],
        result["peak_memory_bytes"],
    )
