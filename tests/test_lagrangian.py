"""The augmented Lagrangian method on a root of x, and its turn among the trials."""

import itertools

import awkward
import models
import numpy as np
import problems
import pytest
from harness import assert_optimal, dimacs, refusal, solve, solve_file
from problems import Problem
from test_cones import CONSTRAINTS, VARIABLES
from test_low_rank import example

LAGRANGIAN = ("--method", "lagrangian")
ON_GRIDS = ("--group-order", 4, "--tile", 4)


def write_sign_moments(path, n, seed):
    """Writes the second relaxation of max x'Qx + q'x over signs, with an equation for each repeated moment.

    Returns the true maximum.
    """
    rng = np.random.default_rng(seed)
    basis = [frozenset(m) for degree in range(3) for m in itertools.combinations(range(n), degree)]
    costs = np.r_[0, rng.standard_normal(len(basis) - 1)]
    lines = [f"0 1 1 {j + 1} {costs[j] / 2}" for j in range(1, len(basis))]
    lines += [f"{i + 1} 1 {i + 1} {i + 1} 1" for i in range(len(basis))]
    last, count = {}, len(basis)
    for i, j in itertools.combinations(range(len(basis)), 2):
        moment, place = basis[i] ^ basis[j], f"1 {i + 1} {j + 1}"
        if moment in last:
            count += 1
            lines += [f"{count} {last[moment]} 1", f"{count} {place} -1"]
        last[moment] = place
    b = "1 " * len(basis) + "0 " * (count - len(basis))
    path.write_text("\n".join([f"{count}\n1\n{len(basis)}\n{b}", *lines, ""]))
    signs = np.array(list(itertools.product((1, -1), repeat=n)), dtype=np.int8)
    return sum(cost * signs[:, sorted(monomial)].prod(axis=1) for cost, monomial in zip(costs, basis)).max()


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_planted_optima_of_several_blocks(tmp_path, ranks):
    problem = problems.planted(ranks, [14, -6, 3], 30)
    run = solve(tmp_path, problem, *LAGRANGIAN, *ON_GRIDS, ranks=ranks)
    assert_optimal(problem, run)
    assert (run.result["method"], run.result["schur"]) == ("lagrangian", "none")


@pytest.mark.parametrize("ranks", [1, 4])
def test_a_hermitian_block(tmp_path, ranks):
    problem = example("hermitian", order=20)
    assert_optimal(problem, solve(tmp_path, problem, *LAGRANGIAN, *ON_GRIDS, ranks=ranks))


def test_free_variables(tmp_path):
    """Each is written as two opposite nonnegative ones."""
    problem = problems.planted(5, [9], 16)
    for row, column in zip(problem.a, np.random.default_rng(1).standard_normal((16, 2))):
        row[1] = np.r_[column, -column]
    problem = Problem([9, -4], [problem.c[0], np.zeros(4)], problem.a, problem.b)
    run = solve(tmp_path, problem, *LAGRANGIAN, "--elimination", "off", ranks=2)
    assert "free-pairs" in run.last["presolve"]
    assert_optimal(problem, run)


@pytest.mark.parametrize("make", [problems.without_x, problems.without_y])
def test_a_problem_without_a_solution_gets_no_false_claim(tmp_path, make):
    run = solve(tmp_path, make(1, [8, -3], 10), *LAGRANGIAN, "--precision", "double")
    assert run.result["status"] == "stalled"


def test_other_cones_are_a_usage_error(tmp_path):
    (tmp_path / "model").write_text(models.planted(1, VARIABLES, CONSTRAINTS).text())
    assert "a cone that is not" in refusal(*LAGRANGIAN, tmp_path / "model")


def test_resumes_on_other_ranks(tmp_path):
    problem = problems.planted(1, [14, -6], 30)
    steps = solve(tmp_path, problem, *LAGRANGIAN).result["iterations"]
    flags = (*LAGRANGIAN, *ON_GRIDS, "--checkpoint", tmp_path / "saved")
    stopped = solve(tmp_path, problem, *flags, "--max-iterations", steps // 2, ranks=2)
    assert (stopped.result["status"], stopped.code) == ("iteration_limit", 75)
    error = np.abs(dimacs(problem, stopped.solution)).max()
    next_step = solve(tmp_path, problem, *flags, "--max-iterations", steps // 2 + 1, ranks=3)
    assert np.abs(dimacs(problem, next_step.solution)).max() < 10 * error
    assert_optimal(problem, solve(tmp_path, problem, *flags))


def test_a_tight_moment_relaxation_has_a_root_of_one_column(tmp_path):
    maximum = write_sign_moments(tmp_path / "moments", 10, 1)
    run = solve_file(
        tmp_path / "moments", *LAGRANGIAN, "--elimination", "off", "--trace", tmp_path / "trace", ranks=2
    )
    assert run.result["status"] == "optimal"
    assert run.result["primal_objective"] == pytest.approx(maximum, rel=1e-6)
    columns = np.genfromtxt(tmp_path / "trace", delimiter=",", names=True)["columns"]
    assert columns[-1] <= 1 + 8 < columns.max()


def suits(seed):
    model = awkward.make_case(seed).model
    return all(cone.name in ("F", "L+", "L-", "L=", "R") for cone in (*model.variables, *model.constraints))


def test_awkward_models_get_no_false_status(tmp_path):
    for seed in itertools.islice(filter(suits, itertools.count()), 12):
        verdict, run = awkward.try_case(tmp_path, awkward.make_case(seed), flags=LAGRANGIAN)
        assert verdict != "false", (seed, run.log)
