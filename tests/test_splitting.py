"""The splitting method, and how the default method gives it a trial."""

import itertools
import json
import re
import signal
import subprocess

import awkward
import models
import numpy as np
import problems
import pytest
from harness import (
    assert_no_x,
    assert_no_y,
    assert_optimal,
    command,
    dimacs,
    generated,
    launch,
    refusal,
    solve,
    solve_file,
)
from test_cones import CONSTRAINTS, VARIABLES, assert_solves

SPLITTING = ("--method", "splitting")
ON_GRIDS = ("--group-order", 4, "--tile", 2)
RANKS = pytest.mark.parametrize("ranks", [1, 3])


@pytest.mark.parametrize("ranks, form", [(1, "primal"), (2, "dual"), (4, "primal")])
def test_all_cones(tmp_path, ranks, form):
    model = models.planted(1, VARIABLES, CONSTRAINTS)
    run = assert_solves(tmp_path, model, *SPLITTING, "--form", form, ranks=ranks)
    assert (run.result["method"], run.result["schur"]) == ("splitting", "none")


@pytest.mark.parametrize("ranks", [1, 2, 4])
@pytest.mark.parametrize("problem", [problems.paley(37), problems.chain(1, 6)], ids=["theta", "chain"])
def test_known_optima(tmp_path, problem, ranks):
    assert_optimal(problem, solve(tmp_path, problem, *SPLITTING, *ON_GRIDS, ranks=ranks))


def test_a_tight_tolerance_is_met(tmp_path):
    """The shift that allows dependent rows must leave no error behind."""
    problem = problems.paley(29)
    assert_optimal(problem, solve(tmp_path, problem, *SPLITTING, "--tol", 1e-12), 1e-12)


def with_a_sum_of_rows(error):
    problem = problems.planted(2, [8, -5], 14)
    problem.a.append({k: problem.a[1][k] + problem.a[2][k] for k in (0, 1)})
    problem.b = np.r_[problem.b, problem.b[1] + problem.b[2] + error]
    return problem


@RANKS
def test_dependent_rows(tmp_path, ranks):
    agreeing, contradicting = with_a_sum_of_rows(0), with_a_sum_of_rows(1)
    assert_optimal(agreeing, solve(tmp_path, agreeing, *SPLITTING, ranks=ranks))
    run = solve(tmp_path, contradicting, *SPLITTING, ranks=ranks)
    assert run.result["iterations"] <= 1
    assert_no_x(contradicting, run)


@RANKS
@pytest.mark.parametrize("seed", range(3))
def test_rays(tmp_path, seed, ranks):
    no_x, no_y = (make(seed, [12, -4], 20) for make in (problems.without_x, problems.without_y))
    assert_no_x(no_x, solve(tmp_path, no_x, *SPLITTING, ranks=ranks))
    assert_no_y(no_y, solve(tmp_path, no_y, *SPLITTING, ranks=ranks))


def test_awkward_problems_get_no_false_status(tmp_path):
    cases = map(awkward.make_case, range(60))
    verdicts = [awkward.try_case(tmp_path, case, flags=SPLITTING)[0] for case in cases]
    assert set(verdicts) <= {"right", "unsolved"} and verdicts.count("right") >= 42


def test_resumes_on_other_ranks(tmp_path):
    problem = problems.planted(1, [9, -4, 5], 25)
    flags = (*SPLITTING, *ON_GRIDS)
    unbroken = solve(tmp_path, problem, *flags).result["iterations"]
    flags += ("--checkpoint", tmp_path / "saved")
    stopped = solve(tmp_path, problem, *flags, "--max-iterations", unbroken * 3 // 4, ranks=2)
    assert (stopped.result["status"], stopped.code) == ("iteration_limit", 75)
    resumed = solve(tmp_path, problem, *flags, ranks=3)
    assert f"after iteration {unbroken * 3 // 4}" in resumed.log
    assert resumed.result["iterations"] < unbroken * 3 // 2
    assert_optimal(problem, resumed)


def test_checkpoints_on_the_way_change_no_step(tmp_path):
    problem = problems.planted(1, [9, -4, 5], 25)
    unbroken = solve(tmp_path, problem, *SPLITTING).solution.read_text()
    saving = ("--checkpoint", tmp_path / "saved", "--checkpoint-interval", 1e-6)
    assert solve(tmp_path, problem, *SPLITTING, *saving).solution.read_text() == unbroken


def test_a_warm_start_saves_steps(tmp_path):
    problem = problems.planted(1, [9, -4, 5], 25)
    cold = solve(tmp_path, problem, *SPLITTING).result["iterations"]
    solve(tmp_path, problem, "--tol", 1e-5).solution.rename(tmp_path / "near")
    warm = solve(tmp_path, problem, *SPLITTING, "--initial", tmp_path / "near", ranks=2)
    assert_optimal(problem, warm)
    assert 0 < warm.result["iterations"] < cold * 2 // 3


def assert_reaches(run, optimum):
    assert run.result["status"] == "optimal", run.log
    assert run.result["primal_objective"] == pytest.approx(optimum, rel=1e-6)


def test_a_trial_is_won(tmp_path):
    path, optimum = generated(tmp_path, "constraints", 12000)
    run = solve_file(path, ranks=2)
    assert_reaches(run, optimum)
    assert run.result["method"] == "splitting" and run.each("dropped") == [False]
    assert len(re.findall(r"^ +\d+  [+-]", run.log, re.MULTILINE)) < run.result["iterations"] / 5


def uneven_problem():
    """A first-order method is slow where the solution is tiny in some directions, or huge."""
    rng = np.random.default_rng(1)
    order, sizes = 70, np.logspace(-3, 3, 70)
    pairs = rng.permutation(np.transpose(np.triu_indices(order, 1)))[:2300]
    a = [{0: np.diag(sizes**2)}]
    a += [{0: problems.unit(order, i, j) + problems.unit(order, i, i) * sizes[i]} for i, j in pairs]
    return problems.around(rng, [order], a)


@RANKS
def test_a_stop_after_a_dropped_trial_writes_its_point(tmp_path, ranks):
    """The start that the trial leaves is moved far into the cone. A signal then stops the solve."""
    (path := tmp_path / "problem").write_text((problem := uneven_problem()).text())
    words = command(ranks, "--all-ranks", "--tol", 1e-6, "--form", "dual", path, tmp_path / "out")
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as solver:
        lines = list(itertools.takewhile(lambda line: "giving splitting up" not in line, solver.stdout))
        solver.send_signal(signal.SIGUSR1)
        solver.communicate()
    of_trial = max(map(float, lines[-1].split()[3:6]))
    assert max(map(abs, dimacs(problem, tmp_path / "out"))) <= 10 * of_trial


@RANKS
def test_a_dropped_trial_leaves_a_start(tmp_path, ranks):
    problem = uneven_problem()
    flags = ("--tol", 1e-6, "--form", "dual")
    cold = solve(tmp_path, problem, *flags, "--method", "predictor-corrector").result["iterations"]
    run = solve(tmp_path, problem, *flags, ranks=ranks)
    assert run.last["start"] == "warm" and run.last["iterations"] < cold * 2 // 3
    assert run.each("method") == ["splitting", "predictor-corrector"] and run.each("dropped") == [True, False]
    assert_optimal(problem, run, 1e-6)


def test_no_trial_on_a_small_problem_or_with_newton_options(tmp_path):
    assert solve(tmp_path, problems.paley(29)).each("method") == ["predictor-corrector"]
    path, _ = generated(tmp_path, "constraints", 12000)
    assert "first     splitting" in launch(1, "--dry-run", path).stdout
    assert "splitting" not in launch(1, "--dry-run", "--schur", "dense", path).stdout


def test_observers_do_not_choose_the_method(tmp_path):
    problem, flags = uneven_problem(), ("--tol", 1e-6, "--form", "dual")
    plain = solve(tmp_path, problem, *flags)
    watched = solve(tmp_path, problem, *flags, "--trace", tmp_path / "trace", "--max-iterations", 100000)
    assert plain.each("method") == ["splitting", "predictor-corrector"] and watched.runs == plain.runs
    assert watched.result["primal_objective"] == plain.result["primal_objective"]
    lines = (tmp_path / "trace").read_text().splitlines()
    headings = [number for number, line in enumerate(lines) if line.startswith("iteration,")]
    assert headings == [0, plain.runs[0]["iterations"] + 1] and len(lines) == plain.result["iterations"] + 2


def test_it_is_tried_where_the_schur_complement_does_not_fit(tmp_path):
    path, optimum = generated(tmp_path, "constraints", 20000)
    plan = launch(1, "--dry-run", "--node-memory", 1, "--json", tmp_path / "plan", path).stdout
    assert "splitting, since the Schur complement does not fit" in plan
    assert json.loads((tmp_path / "plan").read_text())["method"] == "predictor-corrector"
    assert_reaches(solve_file(path, "--node-memory", 1, "--schur", "dense", ranks=2), optimum)
    for method in ("auto", "splitting"):
        assert "not enough memory" in refusal("--method", method, "--node-memory", 0.01, path, code=3)


def test_the_default_method_resumes_its_trial(tmp_path):
    path, optimum = generated(tmp_path, "constraints", 12000)
    flags = ("--checkpoint", tmp_path / "saved")
    assert solve_file(path, *SPLITTING, *flags, "--max-iterations", 30).code == 75
    assert "is for --method splitting" in refusal(*flags, "--method", "predictor-corrector", path)
    resumed = solve_file(path, *flags, ranks=2)
    assert "after iteration 30" in resumed.log and resumed.result["method"] == "splitting"
    assert_reaches(resumed, optimum)


@RANKS
def test_a_coordinate_that_every_constraint_meets_needs_no_factor(tmp_path, ranks):
    """AA' is then full. The constraints are x_i + x_0 = 1 + i mod 2, and the least sum has x_0 = 1."""
    m = 2500
    lines = [f"{m}\n1\n{-m - 1}", "1 2 " * (m // 2), "0 1 1 1 -1"]
    lines += [f"0 1 {i + 1} {i + 1} -1\n{i} 1 1 1 1\n{i} 1 {i + 1} {i + 1} 1" for i in range(1, m + 1)]
    (tmp_path / "problem").write_text("\n".join([*lines, ""]))
    flags = (*SPLITTING, "--elimination", "off", "--symmetry", "off")
    run = solve_file(tmp_path / "problem", *flags, ranks=ranks)
    assert run.result["status"] == "optimal" and "conjugate gradients" in run.log
    assert run.result["primal_objective"] == pytest.approx(-1 - m / 2, rel=1e-6)


@pytest.mark.parametrize(("steps", "error"), [(15, 1), (60, 0.02), (120, 0.02)])
def test_a_stop_on_nested_faces_writes_a_point_near_the_cone(tmp_path, steps, error):
    """X_00 = 0 and X_11 + X_03 = 0 lead to a problem whose slack reaches into both rows."""
    inner = problems.planted(1, [12], 30)
    rng = np.random.default_rng(1)

    def grown(part):
        whole = 30 * problems.random_part(rng, 14)
        whole[2:, 2:] = part
        return whole

    faces = [problems.unit(14, 0, 0), problems.unit(14, 1, 1) + problems.unit(14, 0, 3)]
    a = [{0: grown(row[0])} for row in inner.a] + [{0: face} for face in faces]
    problem = problems.Problem([14], [grown(inner.c[0])], a, np.r_[inner.b, 0, 0])
    run = solve(tmp_path, problem, *SPLITTING, "--max-iterations", steps)
    assert "2 nested faces" in run.log and np.abs(dimacs(problem, run.solution)).max() < error
