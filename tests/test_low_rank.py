"""The low-rank method, and solutions that are written as a factor."""

import numpy as np
import problems
import pytest
from harness import assert_optimal, launch, read_solution, refusal, solve, solve_file
from problems import Problem, unit

LOW_RANK = ("--method", "low-rank")
AS_FACTOR = ("--solution-form", "factor")
RANKS = pytest.mark.parametrize("ranks", [1, 3])


def weights(rng, order, degree=4, is_complex=False):
    real, imaginary = rng.standard_normal((2, order, order))
    values = real + 1j * imaginary if is_complex else real
    upper = np.triu(values * (rng.random((order, order)) < degree / order), 1)
    return upper + upper.conj().T


def with_fixed_diagonal(c, diagonal=None, sides=()):
    order = len(c)
    a = [{0: unit(order, i, i)} for i in range(order)] + [{0: side} for side, _ in sides]
    b = np.r_[np.ones(order) if diagonal is None else diagonal, [value for _, value in sides]]
    return Problem([order], [c], a, b)


def example(kind, seed=1, order=60):
    rng = np.random.default_rng(seed)
    c = weights(rng, order, is_complex=kind == "hermitian")
    sides = {
        "bisection": [(np.ones((order, order)), 0)],
        "unequal parts": [(np.ones((order, order)), (order / 3) ** 2)],
        "sparse sides": [(weights(rng, order), value) for value in (1, -2, 0)],
    }
    diagonal = 10 ** rng.uniform(-2, 2, order) if kind == "uneven" else None
    return with_fixed_diagonal(c, diagonal, sides.get(kind, ()))


@RANKS
@pytest.mark.parametrize("kind", ["cut", "hermitian", "uneven", "bisection", "unequal parts", "sparse sides"])
def test_structures(tmp_path, kind, ranks):
    problem = example(kind, seed=ranks)
    run = solve(tmp_path, problem, *LOW_RANK, ranks=ranks)
    assert_optimal(problem, run)
    assert (run.result["method"], run.result["schur"]) == ("low-rank", "none")


@pytest.mark.parametrize("order", [3, 5, 101])
def test_known_optima_with_few_rows_on_a_rank(tmp_path, order):
    problem = problems.cycle_cut(order)
    assert_optimal(problem, solve(tmp_path, problem, *LOW_RANK, ranks=4))


def test_the_rank_grows(tmp_path):
    """The only solution has rank 12, which is more than R starts with."""
    rng = np.random.default_rng(1)
    r = rng.standard_normal((120, 12))
    r /= np.linalg.norm(r, axis=1, keepdims=True)
    problem = with_fixed_diagonal(r @ np.linalg.pinv(r))
    problem.optimum = 120
    run = solve(tmp_path, problem, *LOW_RANK, "--trace", tmp_path / "trace", ranks=2)
    assert_optimal(problem, run)
    columns = np.genfromtxt(tmp_path / "trace", delimiter=",", names=True)["columns"]
    assert columns[0] < 12 <= columns[-1]


def test_sides_that_cannot_be_met_get_no_claim(tmp_path):
    problem = with_fixed_diagonal(weights(np.random.default_rng(1), 20), sides=[(unit(20, 0, 1), 3)])
    assert solve(tmp_path, problem, *LOW_RANK).result["status"] == "stalled"


@pytest.mark.parametrize(
    "problem, why",
    [
        (problems.planted(1, [4, 4], 5), "not over a single real or complex matrix"),
        (problems.odd_cycle(5), "not every diagonal entry is fixed"),
        (with_fixed_diagonal(np.eye(3), [1, 0, 1]), "at a positive value"),
        (with_fixed_diagonal(np.eye(18), sides=[(unit(18, 0, j), 0) for j in range(1, 18)]), "more than 16"),
    ],
)
def test_other_problems_are_a_usage_error(tmp_path, problem, why):
    (tmp_path / "problem").write_text(problem.text())
    assert why in refusal(*LOW_RANK, tmp_path / "problem", ranks=2)


def test_the_default_method_takes_it(tmp_path):
    problem = example("cut", order=400)
    run = solve(tmp_path, problem, ranks=2)
    assert run.result["method"] == "low-rank"
    assert_optimal(problem, run)


def read_factor(path, order):
    entries = [line.split()[2:] for line in path.read_text().splitlines()[1:] if line.startswith("3 1 ")]
    r = np.zeros((order, max(int(column) for _, column, _ in entries)), complex)
    for row, column, value in entries:
        r[int(row) - 1, int(column) - 1] = complex(value)
    return r


@pytest.mark.parametrize("kind", ["uneven", "hermitian"])
def test_the_factor_form(tmp_path, kind):
    problem = example(kind)
    x = read_solution(problem, solve(tmp_path, problem, *LOW_RANK, ranks=2).solution)[0][0]
    written = solve(tmp_path, problem, *LOW_RANK, *AS_FACTOR, ranks=2).solution.rename(tmp_path / "factor")
    r = read_factor(written, 60)
    assert r.shape[1] < 12 and "\n2 " not in written.read_text()
    assert r @ r.conj().T == pytest.approx(x, abs=1e-11)
    for method, ranks in (("low-rank", 1), ("predictor-corrector", 3)):
        again = solve(tmp_path, problem, "--method", method, "--initial", written, ranks=ranks)
        assert again.result["iterations"] == 0
        assert_optimal(problem, again)


@pytest.mark.parametrize("method", ["low-rank", "splitting", "predictor-corrector"])
def test_a_rough_factor_is_a_warm_start(tmp_path, method):
    problem = example("cut")
    cold = solve(tmp_path, problem, "--method", method).result["iterations"]
    solve(tmp_path, problem, *LOW_RANK, *AS_FACTOR, "--tol", 1e-5).solution.rename(tmp_path / "rough")
    warm = solve(tmp_path, problem, "--method", method, "--initial", tmp_path / "rough", ranks=2)
    assert_optimal(problem, warm)
    assert warm.result["iterations"] < cold


def test_other_methods_write_entries_in_the_factor_form(tmp_path):
    problem = problems.planted(1, [5, -3], 6)
    assert_optimal(problem, solve(tmp_path, problem, *AS_FACTOR))


@pytest.mark.parametrize(
    "line", ["3 1 6 1 1", "3 1 1 0 1", "3 1 1 6 1", "3 2 1 1 1", "3 1 1 1 nan", "4 1 1 1 1"]
)
def test_a_bad_factor_is_named(tmp_path, line):
    (tmp_path / "problem").write_text(problems.planted(1, [5, -3], 2).text())
    (tmp_path / "start").write_text(f"0 0\n3 1 1 1 1\n{line}\n")
    assert "start:3: " in refusal("--initial", tmp_path / "start", tmp_path / "problem")


def test_a_model_gets_its_entries(tmp_path):
    """Max-cut of a triangle."""
    sections = ["VER\n3", "OBJSENSE\nMIN", "PSDVAR\n1\n3", "CON\n3 1\nL= 3"]
    sections += ["OBJFCOORD\n3\n0 1 0 1\n0 2 0 1\n0 2 1 1", "FCOORD\n3\n0 0 0 0 1\n1 0 1 1 1\n2 0 2 2 1"]
    (tmp_path / "model").write_text("\n".join([*sections, "BCOORD\n3\n0 -1\n1 -1\n2 -1\n"]))
    run = solve_file(tmp_path / "model", *LOW_RANK, ranks=2)
    values = [float(line.split()[-1]) for line in run.solution.read_text().splitlines() if line[:2] == "1 "]
    assert sorted(values) == pytest.approx([-0.5] * 3 + [1] * 3, abs=1e-6)
    assert "is for SDPA files" in launch(1, *AS_FACTOR, tmp_path / "model").stderr


@pytest.mark.parametrize("kind", ["cut", "bisection"])
def test_resumes_on_other_ranks(tmp_path, kind):
    problem = example(kind)
    half = solve(tmp_path, problem, *LOW_RANK).result["iterations"] * 2 // 3
    flags = (*LOW_RANK, "--checkpoint", tmp_path / "saved")
    stopped = solve(tmp_path, problem, *flags, "--max-iterations", half, ranks=2)
    assert (stopped.result["status"], stopped.code) == ("iteration_limit", 75)
    resumed = solve(tmp_path, problem, *flags, ranks=3)
    assert f"after iteration {half}" in resumed.log and resumed.result["iterations"] < 2.4 * half
    assert_optimal(problem, resumed)
