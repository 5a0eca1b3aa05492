"""Splitting on problems whose lack of an interior no single constraint shows."""

import itertools

import numpy as np
import problems
import pytest
from harness import assert_no_x, assert_optimal, dimacs, solve
from problems import Problem, unit

SPLITTING = ("--method", "splitting", "--elimination", "off")
ON_GRIDS = ("--group-order", 4, "--tile", 4)


def tied_rows(seed, order=24, tied=6):
    """A kernel with a unit diagonal whose first rows are equal, and the same with those rows merged."""
    cost = problems.random_part(np.random.default_rng(seed), order)
    pairs = [*zip(range(order), range(order)), *itertools.combinations(range(tied), 2)]
    a = [{0: unit(order, i, j)} for i, j in pairs]
    whole = Problem([order], [cost], a, np.array([1.0 + (i != j) for i, j in pairs]))
    left = order - tied + 1
    merge = np.eye(left)[np.maximum(0, np.arange(order) - tied + 1)]
    a = [{0: unit(left, i, i)} for i in range(left)]
    return whole, Problem([left], [merge.T @ cost @ merge], a, np.ones(left))


def from_the_other_side(problem):
    """The slack of this problem ranges over the X of the given one, whose constraints each fix an entry."""
    order, cost = problem.sizes[0], problem.c[0]
    fixed = sum(row[0] for row in problem.a)
    a = [{0: unit(order, i, j)} for i, j in itertools.combinations(range(order), 2) if not fixed[i, j]]
    b = np.array([-problems.inner(cost, row[0]) for row in a])
    return Problem([order], [-fixed], a, b), problems.inner(cost, fixed)


def assignment(seed, n):
    """The doubly nonnegative relaxation of a quadratic assignment, with the best assignment's value."""
    rng = np.random.default_rng(seed)
    cost = np.kron(np.abs(problems.random_part(rng, n)), np.abs(problems.random_part(rng, n)))
    a, b = [], []
    for i, j in itertools.combinations_with_replacement(range(n), 2):
        pair = unit(n, i, j) / (1 + (i != j))
        a += [
            {0: np.kron(np.eye(n), pair)},
            {0: np.kron(pair, np.eye(n))},
            {0: np.kron(pair, np.ones((n, n)))},
        ]
        b += [i == j, i == j, 1]
    pairs = list(itertools.combinations(range(n * n), 2))
    a += [{0: unit(n * n, p, q) / 2, 1: -slack} for slack, (p, q) in zip(np.eye(len(pairs)), pairs)]
    points = [np.eye(n)[list(order)].ravel() for order in itertools.permutations(range(n))]
    best = max(-point @ cost @ point for point in points)
    return Problem(
        [n * n, -len(pairs)], [-cost, np.zeros(len(pairs))], a, np.r_[b, np.zeros(len(pairs))], best
    )


def solve_on_a_face(folder, problem, *flags, ranks=1):
    run = solve(folder, problem, *SPLITTING, *flags, ranks=ranks)
    assert run.result["runs"][0]["fallbacks"] == ["hidden-face"], run.log
    assert run.result["status"] == "optimal"
    assert np.abs(dimacs(problem, run.solution)).max() < 1e-7
    return run.result["primal_objective"]


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_tied_rows_have_the_value_of_merged_ones(tmp_path, ranks):
    whole, merged = tied_rows(ranks)
    value = solve(tmp_path, merged).result["primal_objective"]
    assert solve_on_a_face(tmp_path, whole, *ON_GRIDS, ranks=ranks) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_face_of_the_slack(tmp_path, ranks):
    whole, merged = tied_rows(ranks)
    value = solve(tmp_path, merged).result["primal_objective"]
    problem, constant = from_the_other_side(whole)
    found = solve_on_a_face(tmp_path, problem, *ON_GRIDS, ranks=ranks)
    assert found == pytest.approx(constant - value, rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_assignment(tmp_path, ranks):
    problem = assignment(1, 6)
    assert solve_on_a_face(tmp_path, problem, ranks=ranks) == pytest.approx(problem.optimum, rel=1e-6)


def test_a_stop_on_the_face_gives_its_point_and_resumes(tmp_path):
    problem = tied_rows(1)[0]
    steps = solve(tmp_path, problem, *SPLITTING).result["runs"][0]["iterations"]
    flags = (*SPLITTING, *ON_GRIDS, "--checkpoint", tmp_path / "saved")
    stopped = solve(tmp_path, problem, *flags, "--max-iterations", steps - 20, ranks=2)
    assert stopped.last["fallbacks"] == ["hidden-face"]
    assert np.abs(dimacs(problem, stopped.solution)).max() < 1e-5
    resumed = solve(tmp_path, problem, *flags, ranks=3)
    assert_optimal(problem, resumed)
    assert resumed.result["runs"][0]["iterations"] < 100


def test_a_face_without_a_feasible_point_is_still_refuted(tmp_path):
    problem = tied_rows(1)[0]
    problem.a += [{0: unit(24, 0, 20)}, {0: unit(24, 1, 20) + unit(24, 21, 22)}]
    problem.b = np.r_[problem.b, 1.5, -3]
    run = solve(tmp_path, problem, *SPLITTING)
    assert run.result["runs"][0]["fallbacks"] == ["hidden-face"]
    assert_no_x(problem, run)
