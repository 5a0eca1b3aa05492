"""What a run says of itself as it goes, and when it falls short."""

import contextlib
import os
import pty
import re
import subprocess

import numpy as np
import problems
import pytest
from harness import NEWTON, ROOT, command, preloaded, solve, solve_file

# The least eigenvalue of a quaternion matrix.
QUATERNIONS = """VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n2 H\nCON\n1 1\nL= 1
OBJFCOORD\n3\n0 0 0 1\n0 1 0 0.3 0.7 0.1 0.9\n0 1 1 3\nFCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\nBCOORD\n1\n0 -1
"""


def test_a_dry_run_gives_its_times(tmp_path):
    run = solve(tmp_path, problems.planted(1, [30], 100), *NEWTON, "--dry-run", ranks=2)
    times = run.result["estimated_seconds"]
    logged = re.search(r"roughly (\S+) s an iteration.*\n +and (\S+) s", run.log).groups()
    assert [times["iteration"], times["solve"]] == pytest.approx([*map(float, logged)], rel=0.06)
    assert 10 < times["solve"] / times["iteration"] < 50


# Each reading of the clock takes half a minute, which makes any phase long.
FAST_CLOCK = "double MPI_Wtime(void) { static double now; return now += 30; }"


def output_of(words, env, is_terminal):
    ours, theirs = pty.openpty() if is_terminal else os.pipe()
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=theirs, env=env):
        os.close(theirs)
        text = b""
        with contextlib.suppress(OSError):  # A terminal ends with an error.
            while chunk := os.read(ours, 4096):
                text += chunk
    os.close(ours)
    return text.decode()


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_long_phase_updates_one_line_only_on_a_terminal(tmp_path, ranks, is_terminal):
    words = command(ranks, "--method", "projective", "--all-ranks", ROOT / "tests/fixtures/1.0.0/thin.dat-s")
    log = output_of(words, preloaded(tmp_path, FAST_CLOCK) | {"TERM": "xterm"}, is_terminal)
    endings = set(re.findall(r"% done(\r\x1b\[K|\r*\n)", log))
    assert "strictly_feasible" in log and endings == {"\r\x1b[K" if is_terminal else "\n"}


def test_the_log_says_how_long_is_left(tmp_path):
    (path := tmp_path / "problem").write_text(problems.planted(1, [12], 40).text())
    log = output_of(command(1, *NEWTON, path), preloaded(tmp_path, FAST_CLOCK), False)
    rows = [line.split() for line in log.splitlines() if re.match(r" *\d+  [-+]", line)]
    *_, seconds, left = rows[len(rows) // 2]
    assert 0.5 < float(left) / (float(rows[-1][8]) - float(seconds)) < 2


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_shortfall_names_a_step_that_helps(tmp_path, ranks):
    problem = problems.planted(1, [12], 40)
    run = solve(tmp_path, problem, "--precision", "double", "--tol", 1e-17, ranks=ranks)
    shortfall = run.result["shortfall"]
    assert (run.code, shortfall["cause"]) == (1, "rounding") and shortfall["next_step_seconds"] > 0
    assert shortfall["explanation"] in run.log and shortfall["next_step"] in run.log
    assert f"from   run {1 + run.each('gave_answer').index(True)} of {len(run.runs)}" in run.log
    after = solve(
        tmp_path, problem, *re.search(r"--method \w+", shortfall["next_step"])[0].split(), "--tol", 1e-17
    )
    assert (after.result["status"], after.result["shortfall"]) == ("optimal", None)


def test_a_method_gives_its_own_cause(tmp_path):
    run = solve(tmp_path, problems.without_x(1, [8], 10), "--method", "lagrangian", ranks=2)
    assert run.result["shortfall"]["cause"] == "method"
    assert "--method predictor-corrector" in run.result["shortfall"]["next_step"]


def test_without_more_digits_the_step_is_a_tolerance_that_is_met(tmp_path):
    (path := tmp_path / "model").write_text(QUATERNIONS)
    flags = ("--precision", "double", "--tol")
    step = solve_file(path, *flags, 1e-18).result["shortfall"]["next_step"]
    assert solve_file(path, *flags, re.search(r"--tol (\S+),", step)[1]).result["status"] == "optimal"


@pytest.mark.parametrize("method", ["predictor-corrector", "splitting", "precise"])
def test_a_trace_has_the_errors_of_the_log(tmp_path, method):
    run = solve(
        tmp_path, problems.planted(1, [12], 40), "--method", method, "--trace", tmp_path / "trace", ranks=2
    )
    trace = np.genfromtxt(tmp_path / "trace", delimiter=",", names=True)
    logged = re.findall(r"^ *\d+  [-+]\S+ +\S+ +(\S+) +(\S+)", run.log, re.M)[-1]
    errors = [trace[f"{side}_infeasibility"][-1] for side in ("primal", "dual")]
    assert errors == pytest.approx([*map(float, logged)], rel=0.06, abs=0)
    assert (
        np.all(np.diff(trace["seconds"]) >= 0) and trace["relative_gap"][-1] < 1e-7 < trace["relative_gap"][0]
    )
