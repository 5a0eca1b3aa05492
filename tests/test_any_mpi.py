"""Each way to a solve on three ranks, with only what every MPI's launcher takes. See other_builds.sh."""

import json
import os
import subprocess
import sys
from pathlib import Path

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


@pytest.mark.parametrize("ranks", [1, 3])
def test_ranks_keep_the_cpus_that_they_were_given(tmp_path, ranks):
    """Each rank's shell notes its CPUs, and then becomes the program, which waits to write its result."""
    (tmp_path / "in").write_text(PROBLEM.text())
    os.mkfifo(tmp_path / "result")
    rank = ["sh", "-c", 'grep Cpus_allowed: /proc/$$/status >given.$$; exec "$@"', "rank", PROGRAM]
    words = [
        *([LAUNCHER, "--bind-to", "none", "-n", str(ranks)] if ranks > 1 else []),
        *rank,
        "--json=result",
        "in",
    ]
    with subprocess.Popen(
        words, cwd=tmp_path, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as launch:
        next(line for line in launch.stdout if line.startswith("method"))
        kept = [
            given.read_text() in Path(f"/proc/{given.suffix[1:]}/status").read_text()
            for given in tmp_path.glob("given.*")
        ]
        assert json.loads((tmp_path / "result").read_text())["status"] == "optimal"
        launch.communicate()
    assert kept == [True] * ranks
