"""The commands in jobs/ that need no SLURM."""

import csv
import importlib.util
import os
import subprocess
import sys

import pytest
from harness import PROGRAM, ROOT, generated, needs

JOBS = ROOT / "jobs"
PLOTS = needs(importlib.util.find_spec("matplotlib"), "matplotlib")


def output_of(script, *arguments):
    return subprocess.check_output(
        [sys.executable, JOBS / script, *map(str, arguments)], text=True, timeout=200
    )


@PLOTS
def test_study_and_report(tmp_path):
    (tmp_path / "site").write_text(f"PROGRAM='{PROGRAM}'\n")
    env = {**os.environ, "SDPMPI_SITE": str(tmp_path / "site"), "MOST_RANKS": "3"}
    folder = tmp_path / "a study"
    subprocess.check_call([JOBS / "study.sh", "strong", folder, generated(tmp_path, "order", 30)[0]], env=env)
    subprocess.check_call(
        [JOBS / "study.sh", "weak", folder, "constraints", "100", "--max-iterations", "3"], env=env
    )
    output_of("report.py", folder)
    for kind, status in (("strong", "optimal"), ("weak", "iteration_limit")):
        rows = list(csv.DictReader((folder / f"{kind}.csv").read_text().splitlines()))
        assert [(row["ranks"], row["status"]) for row in rows] == [(ranks, status) for ranks in "123"]
        assert float(rows[2]["efficiency"]) == pytest.approx(float(rows[2]["speed_up"]) / 3, abs=1e-3)
        assert (folder / f"{kind}.png").read_bytes().startswith(b"\x89PNG")


@PLOTS
def test_count_steps(tmp_path):
    log = output_of(
        "measure/count_steps.py", tmp_path, "--program", PROGRAM, "--largest", 32, "--methods", "cone-affine"
    )
    assert float(log.split()[-1]) == pytest.approx(0.5, abs=0.1)
    assert (tmp_path / "steps.png").exists()


def test_benchmark(tmp_path):
    generated(tmp_path, "order", 20)
    row = output_of("measure/benchmark.py", tmp_path, "--program", PROGRAM, "--cores", 2).splitlines()[2]
    assert row.startswith("| order20 | ") and "(" not in row
