"""Each way to a solve on three ranks, with nothing but what every MPI's launcher takes. See other_mpi.sh."""

import json
import os
import subprocess
import sys

import problems
import pytest
from harness import BUILD, PROGRAM, ROOT, dimacs

PROBLEM = problems.planted(1, [6, 5, -3], 9)
LAUNCHER = os.environ.get("MPIEXEC", "mpirun")


def run(folder, *words, problem=PROBLEM):
    (folder / "in").write_text(problem.text())
    own = {"SDPMPI_RANKS": "3", "SDPMPI_LAUNCHER": LAUNCHER, "PATH": f"{BUILD}:{os.environ['PATH']}"}
    env = {**os.environ, **own, "PYTHONPATH": str(ROOT / "src/python")}
    return subprocess.run(
        words, cwd=folder, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=200
    )


def assert_solved(folder):
    assert max(map(abs, dimacs(PROBLEM, folder / "out"))) <= 1e-7


def test_the_command(tmp_path):
    assert (
        run(tmp_path, LAUNCHER, "-n", "3", PROGRAM, "--all-ranks", "--json=result", "in", "out").returncode
        == 0
    )
    assert json.loads((tmp_path / "result").read_text())["ranks_used"] == 3
    assert_solved(tmp_path)


def test_csdp(tmp_path):
    done = run(tmp_path, BUILD / "drop-in/csdp", "in", "out")
    assert (done.returncode, done.stderr, done.stdout.count("Success")) == (0, "", 1)
    assert_solved(tmp_path)
    done = run(tmp_path, BUILD / "drop-in/csdp", "in", problem=problems.without_y(1, [4], 5))
    assert (done.returncode, done.stderr) == (2, "")


def test_sdpa(tmp_path):
    done = run(tmp_path, BUILD / "drop-in/sdpa", "in", "out")
    assert (done.returncode, done.stderr) == (0, "") and " of 3, " in done.stdout
    value = (tmp_path / "out").read_text().split("objValPrimal =")[1].split()[0]
    assert float(value) == pytest.approx(PROBLEM.optimum, rel=1e-6)


def test_python(tmp_path):
    script = "import sdpmpi; print(sdpmpi.solve('in', 'out', ranks=3, all_ranks=True)['ranks_used'])"
    assert run(tmp_path, sys.executable, "-c", script).stdout == "3\n"
    assert_solved(tmp_path)
