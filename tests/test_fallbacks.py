"""Presolve, and the fallbacks for problems that defeat plain Cholesky."""

import itertools
import re

import numpy as np
import problems
import pytest
from harness import assert_no_x, assert_no_y, assert_optimal, dimacs, solve
from problems import Problem

RANKS = pytest.mark.parametrize("ranks", [1, 3])


def with_combinations(problem, error):
    """Appends a duplicate, a sum of three constraints, and an empty one."""
    blocks = range(len(problem.sizes))
    problem.a += [
        problem.a[2],
        {k: problem.a[1][k] - 2 * problem.a[3][k] + problem.a[4][k] for k in blocks},
        {},
    ]
    b = problem.b
    problem.b = np.r_[b, b[2], b[1] - 2 * b[3] + b[4] + error, 0]
    return problem


@RANKS
@pytest.mark.parametrize("backend", ["dense", "sparse", "mumps"])
def test_dependent_constraints(tmp_path, backend, ranks):
    problem = with_combinations(problems.planted(1, [7, -3], 12), 0)
    run = solve(tmp_path, problem, "--schur", backend, ranks=ranks)
    assert ("leaving 2 dependent" in run.log) == (backend == "dense")
    assert_optimal(problem, run)
    problem = with_combinations(problems.planted(1, [7, -3], 12), 0.01)
    run = solve(tmp_path, problem, "--schur", backend, ranks=ranks)
    assert run.result["iterations"] == 0
    assert_no_x(problem, run)


@RANKS
@pytest.mark.parametrize("seed", range(3))
def test_a_contradiction_among_nearly_dependent_constraints(tmp_path, seed, ranks):
    problem = problems.planted(seed, [12, -6], 40)
    a, b, other = problem.a, problem.b, problems.planted(seed + 9, [12, -6], 4).a[1]
    a += [{k: a[3][k] + 1e-3 * other[k] for k in (0, 1)}, {k: a[1][k] + 0.7 * a[3][k] for k in (0, 1)}]
    problem.b = np.r_[b, b[3], b[1] + 0.7 * b[3] + 0.01]
    run = solve(tmp_path, problem, ranks=ranks)
    assert run.result["iterations"] == 0
    assert_no_x(problem, run)


@RANKS
def test_empty_constraint_that_cannot_hold(tmp_path, ranks):
    problem = problems.planted(1, [4], 3)
    problem.a.append({})
    problem.b = np.r_[problem.b, -2]
    assert_no_x(problem, solve(tmp_path, problem, ranks=ranks))


@RANKS
def test_no_constraints(tmp_path, ranks):
    problem = Problem([3, -2], [-np.eye(3) - 0.1, -np.ones(2)], [], np.zeros(0), 0)
    assert_optimal(problem, solve(tmp_path, problem, ranks=ranks))
    problem.c[1][0] = 1
    assert_no_y(problem, solve(tmp_path, problem, ranks=ranks))


@pytest.mark.parametrize("sizes", [[], [2, 0]])
def test_no_data_at_all(tmp_path, sizes):
    problem = Problem(sizes, [problems.zeros(size) for size in sizes], [{}], np.zeros(1), 0)
    assert_optimal(problem, solve(tmp_path, problem, ranks=2))


@RANKS
def test_blocks_fall_apart(tmp_path, ranks):
    """Two matrices, two scalars and an unused row, shuffled into one block, beside an unused block."""
    parts = problems.planted(2, [4, 3, -2], 8, density=1)
    order = np.random.default_rng(1).permutation(10)

    def join(blocks):
        whole = np.zeros((10, 10))
        whole[:4, :4], whole[4:7, 4:7], whole[7:9, 7:9] = blocks[0], blocks[1], np.diag(blocks[2])
        return whole[np.ix_(order, order)]

    problem = Problem(
        [5, 10],
        [np.zeros((5, 5)), join(parts.c)],
        [{1: join(row)} for row in parts.a],
        parts.b,
        parts.optimum,
    )
    run = solve(tmp_path, problem, ranks=ranks)
    assert "presolved 8 constraints, 2 nonnegative, 2 semidefinite blocks of order up to 4" in run.log
    assert_optimal(problem, run)


@RANKS
def test_graph_partition_is_solved_on_its_face(tmp_path, ranks):
    """Bisecting a cycle: X has a unit diagonal, and the vector of ones in its kernel."""
    n = 40
    cut = problems.cycle_cut(n)
    optimum = -n * (1 - np.cos(2 * np.pi / n)) / 2
    problem = Problem([n], [-cut.c[0]], [{0: np.ones((n, n))}, *cut.a], np.r_[0, cut.b], optimum)
    run = solve(tmp_path, problem, ranks=ranks)
    assert f"face      {n + 1} constraints, 1 semidefinite block of order {n - 1}" in run.log
    assert "no-faces" not in run.each("reason")
    assert_optimal(problem, run)


@RANKS
def test_face_within_a_face(tmp_path, ranks):
    """X_00 = 0 clears row 0, and then X_11 + X_03 = 0 clears row 1."""
    c = -np.diag([1.0, 1, 2, 3])
    a = [
        {0: problems.unit(4, 0, 0)},
        {0: problems.unit(4, 1, 1) + problems.unit(4, 0, 3)},
        {0: np.eye(4) + problems.unit(4, 2, 3) / 4},
    ]
    problem = Problem([4], [c], a, np.array([0, 0, 1.0]))
    run = solve(tmp_path, problem, ranks=ranks)
    assert "of order 2" in run.log and "no-faces" not in run.each("reason")
    assert_optimal(problem, run)


@RANKS
def test_constraints_that_a_face_empties_are_dropped(tmp_path, ranks):
    """X_00 = 0, and 29 more constraints on row 0 alone."""
    problem = problems.planted(1, [29], 20)
    grown = [{0: np.pad(row[0], (1, 0))} for row in problem.a]
    grown += [{0: problems.unit(30, 0, k)} for k in range(30)]
    problem = Problem(
        [30], [np.pad(problem.c[0], (1, 0))], grown, np.r_[problem.b, np.zeros(30)], problem.optimum
    )
    run = solve(tmp_path, problem, ranks=ranks)
    assert_optimal(problem, run)
    assert run.runs[0]["constraints"] == 20


def hidden_face(seed):
    """No interior, but no single constraint shows it; the dual optimum is not attained."""
    rng = np.random.default_rng(seed)
    problem = problems.planted(seed, [8], 14, density=1)
    q = np.linalg.qr(rng.standard_normal((8, 8)))[0]
    problem.a[1] = {0: q[:, :2] @ q[:, :2].T + problem.a[2][0]}
    problem.b = problem.apply([q[:, 2:] @ q[:, 2:].T])
    problem.optimum = None
    return problem


@RANKS
def test_qr_finishes_what_cholesky_cannot(tmp_path, ranks):
    fallbacks = []
    for seed in range(3):
        problem = hidden_face(seed)
        run = solve(tmp_path, problem, "--tol", 5e-7, "--group-order", 4, "--tile", 2, ranks=ranks)
        assert_optimal(problem, run, 5e-7)
        fallbacks += run.each("fallbacks")
    assert any("qr" in taken for taken in fallbacks)


def cantilever(width, height):
    """The lightest truss on a grid that carries a load at its tip with a compliance of 1."""
    nodes = list(itertools.product(range(width), range(height)))
    free = {node: 1 + 2 * k for k, node in enumerate(node for node in nodes if node[0] > 0)}
    order, bars = 1 + 2 * len(free), []
    for p, q in itertools.combinations(nodes, 2):
        along = np.subtract(q, p)
        if q[0] > 0 and np.abs(along).max() == 1:
            bars.append(np.zeros(order))
            for node, sign in ((p, -1), (q, 1)):
                if node in free:
                    bars[-1][free[node] : free[node] + 2] = sign * along / (along @ along)
    c = -problems.unit(order, 0, 0) + problems.unit(order, 0, order - 1)
    a = [{0: np.outer(bar, bar), 1: np.eye(len(bars))[k]} for k, bar in enumerate(bars)]
    return Problem([order, -len(bars)], [c, np.zeros(len(bars))], a, np.ones(len(bars)))


@RANKS
def test_double_doubles_finish_what_cholesky_cannot(tmp_path, ranks):
    problem = cantilever(20, 4)
    flags = ("--scaling", "hkm", "--tol", 1e-8, "--precision", "double")
    run = solve(tmp_path, problem, *flags, ranks=ranks)
    assert_optimal(problem, run, 1e-8)
    assert run.each("reason") == ["first"] and "double-double" in run.last["fallbacks"]
    flags += ("--checkpoint", tmp_path / "saved")
    solve(tmp_path, problem, *flags, "--max-iterations", run.result["iterations"] - 1, ranks=ranks)
    resumed = solve(tmp_path, problem, *flags, ranks=4 - ranks)
    assert_optimal(problem, resumed, 1e-8)
    assert "double-doubles" not in resumed.log and "regularising" not in resumed.log


@RANKS
@pytest.mark.parametrize("backend", ["dense", "sparse"])
def test_a_shift_at_rounding_level_is_enough(tmp_path, backend, ranks):
    """A constraint that the scaling nearly annihilates has a row of M that is all rounding."""
    problem = problems.planted(0, [8], 14, density=1)
    q = np.linalg.qr(np.random.default_rng(0).standard_normal((8, 8)))[0]
    problem.a[1:4] = [{0: np.outer(q[:, 0], q[:, k]) + np.outer(q[:, k], q[:, 0])} for k in range(3)]
    problem.b, problem.optimum = problem.apply([q[:, 1:] @ q[:, 1:].T]), None
    run = solve(tmp_path, problem, "--faces", "off", "--tol", 1e-9, "--schur", backend, ranks=ranks)
    assert max(map(abs, dimacs(problem, run.solution))) < 1e-7
    assert all(float(shift) < 1e-12 for shift in re.findall(r"regularising by (\S+):", run.log))


def binary_moments(seed, n):
    """Lasserre's second relaxation of a binary quadratic program. As x^2 = x, its matrix repeats rows."""
    rng = np.random.default_rng(seed)
    basis = [m for degree in range(3) for m in itertools.combinations_with_replacement(range(n), degree)]
    matrices = {}
    for (i, a), (j, b) in itertools.product(enumerate(basis), repeat=2):
        matrices.setdefault(frozenset(a + b), problems.zeros(len(basis)))[i, j] = 1
    constant = matrices.pop(frozenset())
    costs = np.array([rng.normal() if len(monomial) <= 2 else 0 for monomial in matrices])
    return Problem([len(basis)], [-constant], [{0: matrix} for matrix in matrices.values()], costs)


@RANKS
@pytest.mark.parametrize("seed", range(3))
def test_residuals_that_keep_pace_with_the_gap_need_no_fallback(tmp_path, seed, ranks):
    problem = binary_moments(seed, 7)
    run = solve(tmp_path, problem, ranks=ranks)
    assert_optimal(problem, run)
    assert not any(run.each("fallbacks"))


@RANKS
@pytest.mark.parametrize("scaling", ["nt", "hkm"])
def test_a_slack_with_an_interior_keeps_no_residual(tmp_path, scaling, ranks):
    """Max-cut. The slack is feasible to rounding while the gap is still wide."""
    weights = np.triu(np.random.default_rng(0).random((30, 30)), 1)
    problem = Problem([30], [weights + weights.T], [{0: np.diag(row)} for row in np.eye(30)], np.ones(30))
    run = solve(tmp_path, problem, "--scaling", scaling, "--max-iterations", 5, ranks=ranks)
    errors = dimacs(problem, run.solution)
    assert errors[2] < 1e-13 and errors[5] > 1e-4


def test_easy_problems_climb_no_rung(tmp_path):
    log = solve(tmp_path, problems.planted(1, [10, -4], 20)).log
    assert not any(word in log for word in ("turning", "restarting", "regularising", "face"))


@pytest.mark.parametrize("factor", [1e6, 1e-6])
@pytest.mark.parametrize("what", ["rows", "b", "c"])
def test_scaling_does_not_change_the_answer(tmp_path, what, factor):
    problem = problems.planted(3, [6, -3, 4], 14)
    optimum = problem.optimum
    if what == "rows":
        weights = factor ** (np.arange(14) % 2)
        problem.a = [{k: weight * part for k, part in row.items()} for weight, row in zip(weights, problem.a)]
        problem.b = problem.b * weights
    elif what == "b":
        problem.b, optimum = problem.b * factor, optimum * factor
    else:
        problem.c, optimum = [part * factor for part in problem.c], optimum * factor
    problem.optimum = optimum
    run = solve(tmp_path, problem)
    assert_optimal(problem, run)
    assert run.result["primal_objective"] == pytest.approx(optimum, rel=1e-5)


def test_order_does_not_change_the_answer(tmp_path):
    problem = problems.planted(4, [6, -3, 4], 14)
    a = [{2 - k: part for k, part in row.items()} for row in problem.a[::-1]]
    mirrored = Problem(problem.sizes[::-1], problem.c[::-1], a, problem.b[::-1], problem.optimum)
    results = [solve(tmp_path, each).result for each in (problem, mirrored)]
    assert results[0]["iterations"] == results[1]["iterations"]
    assert results[0]["primal_objective"] == pytest.approx(results[1]["primal_objective"], rel=1e-9)


@RANKS
@pytest.mark.parametrize("side", ["c", "b"])
def test_without_an_objective_a_feasible_point_ends_the_solve(tmp_path, side, ranks):
    problem = problems.planted(2, [6, -3], 10)
    if side == "c":
        problem.c = [0 * part for part in problem.c]
    else:
        problem.a, problem.b = problem.a[1:], np.zeros(9)  # a trace of 0 would leave only a face
        problem.c = [
            image - problems.identity(size) for image, size in zip(problem.adjoint(np.ones(9)), problem.sizes)
        ]
    problem.optimum = 0
    run = solve(tmp_path, problem, ranks=ranks)
    assert_optimal(problem, run)
    assert "no objective to improve" in run.log


@pytest.mark.parametrize(("open_count", "is_used"), [(5, True), (30, False)])
def test_a_large_problem_does_without_a_face_that_empties_constraints(tmp_path, open_count, is_used):
    order = 40
    places = [(0, k) for k in range(open_count + 1)] + list(
        itertools.combinations_with_replacement(range(1, order), 2)
    )
    a = [{0: problems.unit(order, *place)} for place in places]
    problem = Problem(
        [order], [-np.eye(order)], a, np.array([float(0 < i == j) for i, j in places]), 1 - order
    )
    run = solve(tmp_path, problem, "--symmetry", "off", "--elimination", "off", ranks=2)
    assert_optimal(problem, run)
    assert ("faces" in run.runs[0]["presolve"]) == is_used
