"""Large constraints of rank one, which are kept as vectors from the time that they are read."""

import numpy as np
import pytest
from harness import assert_optimal, dimacs, refusal, solve, solve_file
from test_low_rank import AS_FACTOR, LOW_RANK, weights, with_fixed_diagonal

ORDER = 204
KEPT = "kept as vectors"


def example(kind):
    rng = np.random.default_rng(3)
    ones = np.ones((ORDER, ORDER))
    a = rng.standard_normal(ORDER) * (np.arange(ORDER) % 100 > 0)
    dented = ones.copy()
    dented[70, 90] = dented[90, 70] = 1.25
    sides = {
        "balance": [(ones, 0)],
        "multiple": [(-0.3 * ones, -0.3 * 900)],
        "weighted": [(np.outer(a, a), 0)],
        "two": [(np.outer(a, a), 50), (weights(rng, ORDER), 1), (ones, 0)],
        "dented": [(dented, 900)],
    }
    return with_fixed_diagonal(weights(rng, ORDER), sides=sides[kind])


def assert_solved(problem, run):
    """A balance gets a multiplier of over 1e6, which rounds in thousands of the terms of NumPy's sums."""
    errors = dimacs(problem, run.solution)
    assert run.result["status"] == "optimal" and np.abs(errors).max() <= 1e-7
    assert run.result["dimacs"] == pytest.approx(errors, abs=1e-8)


@pytest.mark.parametrize(
    ("kind", "ranks"), [("balance", 1), ("multiple", 2), ("weighted", 3), ("two", 2), ("dented", 2)]
)
def test_the_reported_errors_are_those_of_the_written_solution(tmp_path, kind, ranks):
    problem = example(kind)
    run = solve(tmp_path, problem, *LOW_RANK, ranks=ranks)
    assert (KEPT in run.log) == (kind != "dented")
    assert f"{sum(1 for _ in problem.entries())} entries" in run.log
    assert_solved(problem, run)
    early = solve(tmp_path, problem, *LOW_RANK, "--max-iterations", 4, ranks=ranks)
    assert early.result["dimacs"] == pytest.approx(dimacs(problem, early.solution), rel=1e-5, abs=1e-7)


def test_other_methods_get_the_entries(tmp_path):
    problem = example("multiple")
    factored = solve(tmp_path, problem, *LOW_RANK, *AS_FACTOR)
    start = factored.solution.rename(tmp_path / "start")
    run = solve(tmp_path, problem, "--method", "predictor-corrector", ranks=2)
    assert_optimal(problem, run)
    assert run.result["primal_objective"] == pytest.approx(factored.result["primal_objective"], rel=1e-6)
    again = solve(tmp_path, problem, "--initial", start, ranks=2)
    assert (again.result["status"], again.result["iterations"]) == ("optimal", 0)


def test_a_checkpoint_does_not_depend_on_how_they_are_kept(tmp_path):
    """A zero among its entries keeps a constraint from being factored."""
    problem = example("weighted")
    flags = (*LOW_RANK, "--checkpoint", tmp_path / "saved")
    (tmp_path / "listed").write_text(problem.text() + f"{ORDER + 1} 1 1 1 0\n")
    assert KEPT not in solve_file(tmp_path / "listed", *flags, "--max-iterations", 5).log
    resumed = solve(tmp_path, problem, *flags, ranks=2)
    assert KEPT in resumed.log and "after iteration 5" in resumed.log
    assert_solved(problem, resumed)


def test_a_repeated_position_is_not_taken_for_a_missing_one(tmp_path):
    text = example("balance").text().replace(f"\n{ORDER + 1} 1 70 90 ", f"\n{ORDER + 1} 1 70 91 ")
    (tmp_path / "problem").write_text(text)
    assert "was already given" in refusal(tmp_path / "problem", ranks=2)


def test_isolated_vertices_do_not_slow_a_bisection(tmp_path):
    """Each has as small a share of the balance as in a graph of 20,000 vertices."""
    c = weights(np.random.default_rng(1), ORDER, degree=3)
    a = np.where(c.any(axis=0), 1, 0.1)
    problem = with_fixed_diagonal(c, sides=[(np.outer(a, a), 0)])
    run = solve(tmp_path, problem, *LOW_RANK)
    assert_solved(problem, run)
    assert run.result["iterations"] < 100
