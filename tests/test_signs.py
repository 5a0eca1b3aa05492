"""Problems with planted signs and phases, under a random permutation."""

import models
import numpy as np
import problems
import pytest
from harness import NEWTON, assert_no_x, assert_no_y, assert_optimal, launch, read_solution, solve, solve_file
from problems import Problem

LIVE = 12
DEAD = 20


def hermitian(rng, mask):
    part = (rng.normal(size=mask.shape) + 1j * rng.normal(size=mask.shape)) * mask
    return part + part.conj().T


def planted(seed, orders=(12, 9), colours=3, has_phases=False):
    """Each row has a colour, and the live data stays within the colours. With phases, it is real once each
    row has been turned by its own power of i, and some dead data is imaginary then."""
    rng = np.random.default_rng(seed)
    paints = [rng.permutation(order) % colours for order in orders]
    masks = [paint[:, None] == paint for paint in paints]

    def draw(k, is_live):
        part = hermitian(rng, masks[k] if is_live else ~masks[k]).real
        return part + 1j * hermitian(rng, masks[k]).imag if has_phases and not is_live else part

    x, z = [], []
    for k in range(len(orders)):
        values, vectors = np.linalg.eigh(part := draw(k, True))
        positive = (vectors * np.maximum(values, 0)) @ vectors.T * masks[k]
        x.append((positive + positive.T) / 2)
        z.append(x[-1] - part)
    a = [dict(enumerate(map(np.eye, orders)))]
    a += [{k: draw(k, i < LIVE) for k in range(len(orders))} for i in range(1, LIVE + DEAD)]
    y = np.r_[rng.normal(size=LIVE), np.zeros(DEAD)]
    problem = Problem(list(orders), z, a, np.zeros(0))
    problem.b = problem.apply(x)
    problem.c = [image - slack for image, slack in zip(problem.adjoint(y), z)]
    problem.optimum = float(problem.b @ y)
    for k, order in enumerate(orders if has_phases else ()):
        phases = np.array([1, 1j, -1, -1j])[rng.integers(4, size=order)]
        for row in [problem.c, *problem.a]:
            row[k] = row[k] * np.outer(phases, phases.conj())
    shuffle = [0, *1 + rng.permutation(LIVE + DEAD - 1)]
    problem.a, problem.b = [problem.a[i] for i in shuffle], problem.b[shuffle]
    return problem


def dead_of(problem):
    return np.flatnonzero(problem.b == 0)


def with_bounds(problem, lower, upper, as_matrix=False):
    """Bounds on three combinations of the dead multipliers. The last comes twice."""
    rng = np.random.default_rng(0)
    shape = np.diag if as_matrix else np.array
    k = len(problem.sizes)
    for i in dead_of(problem):
        weights = rng.normal(size=3)[[0, 1, 2, 2]]
        problem.a[i][k] = shape(np.r_[weights, -weights])
    problem.sizes.append(8 if as_matrix else -8)
    problem.c.append(shape(np.repeat([lower, -upper], 4)))
    return problem


def found(run):
    """The constraints that are left, and the largest block; None if that was not the problem solved."""
    return (run.last["constraints"], run.last["largest_order"]) if run.stayed_with("signs") else None


OWN_FORM = ("--elimination", "off")


@pytest.mark.parametrize("has_phases", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_only_the_live_constraints_are_left(tmp_path, seed, has_phases):
    problem = planted(seed, has_phases=has_phases)
    run = solve(tmp_path, problem, *OWN_FORM, ranks=1 + seed)
    assert found(run) == (LIVE, 4), run.log
    assert "Hermitian" not in run.log.split("\nsigns ")[1].split("\n")[0]
    assert_optimal(problem, run)
    assert not read_solution(problem, run.solution)[1][dead_of(problem)].any()
    assert run.result["rests_on"] == "bracket"


def test_phases_alone_make_a_block_real_and_a_complex_part_stays(tmp_path):
    problem = planted(4, colours=1, has_phases=True)
    twist = hermitian(np.random.default_rng(0), np.ones((9, 9)))
    for i in dead_of(problem):
        del problem.a[i][1]
    problem.c[1], problem.optimum = problem.c[1] + twist, None
    run = solve(tmp_path, problem, *OWN_FORM, ranks=2)
    assert f"{LIVE} constraints, 1 semidefinite block of order 12, 1 Hermitian block of order 9" in run.log
    assert_optimal(problem, run)


@pytest.mark.parametrize("as_matrix", [False, True])
@pytest.mark.parametrize("slack", [0.0, 1e-7])
def test_equations_that_are_written_as_pairs_do_not_hide_it(tmp_path, slack, as_matrix):
    problem = with_bounds(planted(5), -slack, slack, as_matrix)
    run = solve(tmp_path, problem, *OWN_FORM, ranks=3)
    assert found(run) == (LIVE, 4), run.log
    assert_optimal(problem, run)


@pytest.mark.parametrize("lower, upper", [(0.01, 0.02), (0.0, 1.0), (0.01, -0.01)])
def test_uneven_bounds_keep_their_constraints(tmp_path, lower, upper):
    problem = with_bounds(planted(6), lower, upper)
    problem.optimum = None
    run = solve(tmp_path, problem, *OWN_FORM, ranks=2)
    assert not found(run)
    (assert_optimal if lower < upper else assert_no_y)(problem, run)


@pytest.mark.parametrize("name, heads, optimum", [("Q", 1, 3), ("QR", 2, 3 * 2**0.5)])
def test_free_variables_and_the_tail_of_a_cone_change_sign(tmp_path, name, heads, optimum):
    """The cone's first tail coordinate is 3. Two equations tie its other two to free variables."""
    a = np.c_[np.zeros((3, heads)), [[1, 0, 0, 0, 0], [0, 1, -1, 1, 0], [0, 1, 0, -2, 1]]]
    cones = [models.Cone(name, heads + 3), models.Cone("F", 2)], [models.Cone("L=", 3)]
    model = models.Model(*cones, a, np.array([-3, 0, 0]), np.r_[np.ones(heads), np.zeros(5)], 1, 0, optimum)
    (tmp_path / "model.cbf").write_text(model.text())
    run = solve_file(tmp_path / "model.cbf", *OWN_FORM, "--form", "primal", ranks=2)
    assert found(run) == (1, heads + 3), run.log
    assert run.result["primal_objective"] == pytest.approx(optimum, rel=1e-6)
    assert model.worst_violation(run.solution) < 1e-6


def test_one_live_constraint_wakes_a_whole_chain(tmp_path):
    """Constraint k ties X_12 in block k to X_12 in the next. Only the last block's cost has that position."""
    blocks = 200
    link = problems.unit(2, 0, 1)
    a = [{k: problems.unit(2, i, i)} for k in range(blocks) for i in range(2)]
    a += [{k: link, k + 1: -link} for k in range(blocks - 1)]
    b = np.r_[np.ones(2 * blocks - 1), 4, np.zeros(blocks - 1)]
    problem = Problem([2] * blocks, [0 * link] * (blocks - 1) + [link], a, b, 2)
    run = solve(tmp_path, problem, ranks=3)
    assert not found(run)
    assert_optimal(problem, run)


@pytest.mark.parametrize("side", ["b", "c"])
@pytest.mark.parametrize("flaw", [1e-15, 1e-10, 1e-6, 1e-3])
def test_nearly_symmetric_data_is_solved_as_it_is(tmp_path, flaw, side):
    problem = planted(7)
    if side == "b":
        problem.b[dead_of(problem)] = flaw
    else:
        problem.c[0] += flaw
    whole = solve(tmp_path, problem, "--symmetry", "off")
    assert "signs" not in whole.last["presolve"]
    problem.optimum = whole.result["primal_objective"]
    run = solve(tmp_path, problem, ranks=2)
    assert bool(found(run)) == (flaw < 1e-13) and (run.result["rests_on"] == "bracket") == (flaw > 1e-13)
    assert_optimal(problem, run)


@pytest.mark.parametrize("size, cost", [(1e-14, 1e14), (1e-14, 1e9), (1e-16, 1e12)])
def test_a_tiny_constant_with_a_large_multiplier_is_no_rounding(tmp_path, size, cost):
    """The second block has X_12 = size and maximises -cost trace X, which gives -2 size cost."""
    a = [{0: np.eye(2)}, {1: problems.unit(2, 0, 1) / 2}]
    problem = Problem([2, 2], [np.diag([1.0, 0]), -cost * np.eye(2)], a, np.array([1, size]))
    result = solve(tmp_path, problem).result
    assert result["status"] == "optimal"
    assert result["primal_objective"] == pytest.approx(1 - 2 * size * cost, abs=1e-6)


@pytest.mark.parametrize("has_phases", [False, True])
def test_rays(tmp_path, has_phases):
    problem = with_bounds(planted(8, has_phases=has_phases), -1e-7, 1e-7)
    problem.b[0] = -1
    run = solve(tmp_path, problem, ranks=2)
    assert found(run), run.log
    assert_no_x(problem, run)
    problem = planted(9, has_phases=has_phases)
    kept = [np.flatnonzero(problem.b)[1], *dead_of(problem)]
    problem.a, problem.b = [problem.a[i] for i in kept], problem.b[kept]
    run = solve(tmp_path, problem, ranks=2)
    assert found(run), run.log
    assert_no_y(problem, run)


@pytest.mark.parametrize("first, second", [("auto", "auto"), ("auto", "off"), ("off", "auto")])
def test_a_checkpoint_outlasts_other_ranks_and_the_switch(tmp_path, first, second):
    problem = with_bounds(planted(10, has_phases=True), -1e-3, 1e-3)
    saving = ("--checkpoint", tmp_path / "saved", *NEWTON)
    assert solve(tmp_path, problem, *saving, "--symmetry", first, "--max-iterations", 4, ranks=3).code == 75
    run = solve(tmp_path, problem, *saving, "--symmetry", second, ranks=2)
    assert run.each("start") == ["resumed"] and bool(found(run)) == (second == "auto"), run.log
    assert run.result["iterations"] < 20
    assert_optimal(problem, run)


def test_a_warm_start_saves_iterations(tmp_path):
    problem = planted(11, has_phases=True)
    cold = solve(tmp_path, problem)
    start = solve(tmp_path, problem, "--symmetry", "off", "--tol", 1e-4).solution.rename(tmp_path / "start")
    warm = solve(tmp_path, problem, "--initial", start, ranks=2)
    assert found(warm) and 0 < warm.result["iterations"] < cold.result["iterations"]
    assert_optimal(problem, warm)


def test_it_shows_in_a_dry_run(tmp_path):
    (tmp_path / "problem").write_text(planted(12).text())
    assert (
        f"\nsigns     {LIVE} constraints, 6 semidefinite"
        in launch(1, "--dry-run", tmp_path / "problem").stdout
    )
