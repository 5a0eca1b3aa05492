"""No status is false, however awkwardly a model is written or however far away its solution is."""

import far_away
import numpy as np
import pytest
from awkward import make_case, try_case
from harness import assert_no_x, assert_optimal, solve, solve_file
from problems import Problem

PROVEN = ("optimal", "primal_infeasible", "dual_infeasible")


@pytest.mark.parametrize("first", range(0, 108, 12))
def test_planted_answers(tmp_path, first):
    for seed in range(first, first + 12):
        case = make_case(seed, "plain")
        verdict, run = try_case(tmp_path, case, ranks=3 if seed == first + first // 12 else 1)
        assert verdict == "right", (seed, case.answer, case.twists, run.log)


@pytest.mark.parametrize("kind", ["quadratic", "contradiction", "negligible"])
def test_planted_answers_of_other_kinds(tmp_path, kind):
    for seed in range(12):
        case = make_case(seed, kind)
        verdict, run = try_case(tmp_path, case, ranks=3 if seed == 0 else 1)
        assert verdict == "right", (seed, case.answer, case.twists, run.log)


def test_a_slack_does_not_hide_small_data(tmp_path):
    """This model is unbounded. In the dual form its rows have slacks of 1 beside data near 1e-10."""
    verdict, run = try_case(tmp_path, make_case(10310, "plain"))
    assert verdict == "right", run.log


def solve_model(folder, model, *flags, ranks=1):
    (folder / "model.cbf").write_text(model.text())
    return solve_file(folder / "model.cbf", *flags, ranks=ranks)


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize(
    "family, arguments",
    [
        ("parabola", (1e5, 1)),
        ("square", (1e6,)),
        ("corner", (1e-12,)),
        ("lyapunov", (0.01, 100)),
        ("unstable_plant", (30, 1.5)),
        ("doubling", (30,)),
        ("thin_wedge", (1e-7,)),
        ("boxed_ball", (1e30,)),
        ("big_m", (1e9,)),
    ],
)
def test_far_solutions_are_found(tmp_path, family, arguments, form):
    model = getattr(far_away, family)(*arguments)
    run = solve_model(tmp_path, model, "--form", form)
    assert run.result["status"] == "optimal", run.log
    x, _ = model.read_solution(run.solution)
    assert model.c @ x == pytest.approx(model.optimum, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize(
    "family, arguments",
    [("parabola", (-1, 1e-9)), ("parabola", (-1, 1e-12)), ("square", (1e9,)), ("lyapunov", (0.01, 1e6))],
)
def test_solutions_too_large_for_their_digits_are_still_written(tmp_path, family, arguments, form):
    model = getattr(far_away, family)(*arguments)
    run = solve_model(tmp_path, model, "--form", form)
    assert "infeasible" not in run.result["status"], run.log
    x, _ = model.read_solution(run.solution)
    assert model.c @ x == pytest.approx(model.optimum, rel=1e-4)


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize("family, arguments", [("doubling", (100,)), ("unstable_plant", (45, 2.5))])
def test_solutions_out_of_reach_give_no_ray(tmp_path, family, arguments, form):
    run = solve_model(tmp_path, getattr(far_away, family)(*arguments), "--form", form)
    assert "infeasible" not in run.result["status"] and run.result["ray_violation"] is None, run.log


@pytest.mark.parametrize("family, arguments", [("square", (1e5,)), ("corner", (1e-15,))])
def test_a_far_solve_resumes(tmp_path, family, arguments):
    model = getattr(far_away, family)(*arguments)
    checkpoint = "--checkpoint", tmp_path / "checkpoint"
    assert solve_model(tmp_path, model, *checkpoint, "--max-iterations", 9).result["status"] not in PROVEN
    run = solve_model(tmp_path, model, *checkpoint, ranks=2)
    assert run.result["status"] == "optimal" and "resumed" in run.each("start"), run.log
    assert run.result["primal_objective"] == pytest.approx(model.optimum, rel=1e-6)


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize("limit", [0, 200])
def test_a_far_initial_point_is_no_ray(tmp_path, form, limit):
    model = far_away.parabola(-1, 1e-9)
    initial = solve_model(tmp_path, model, "--form", form).solution.rename(tmp_path / "initial")
    run = solve_model(tmp_path, model, "--form", form, "--initial", initial, "--max-iterations", limit)
    assert "infeasible" not in run.result["status"], run.log


def solve_text(folder, text, *flags):
    (folder / "problem.dat-s").write_text(text.replace("|", "\n") + "\n")
    return solve_file(folder / "problem.dat-s", *flags)


def test_a_wide_bound_hides_no_violation(tmp_path):
    """|x| <= 1 and 2 <= x <= 1e8."""
    rows = "0 1 1 1 -1|1 1 1 1 1|0 1 2 2 -1|1 1 2 2 -1|0 1 3 3 2|1 1 3 3 1|0 1 4 4 -1e8|1 1 4 4 -1"
    assert solve_text(tmp_path, "1|1|-4|0|" + rows).result["status"] == "primal_infeasible"


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize("most, other", [(2, "feasible"), (0, "infeasible")])
def test_the_other_side(tmp_path, form, most, other):
    """min -v with 1 <= u <= most and v >= 0."""
    model = far_away.model_of([("L+", 3)], [[1, 0], [-1, 0], [0, 1]], [-1, most, 0], [0, -1], 0.0)
    result = solve_model(tmp_path, model, "--form", form, "--other-side", "either", ranks=2).result
    assert result["other_side"] == other and (result["status"] == "dual_infeasible" or other == "infeasible")
    assert solve_model(tmp_path, model, "--form", form).result["other_side"] == "unknown"


def test_a_weak_ray_says_what_it_rules_out(tmp_path):
    """[x, -1; -1, 0] is never semidefinite, but comes as close as one likes."""
    run = solve_text(tmp_path, "1|1|2|1|0 1 1 2 1|1 1 1 1 1", "--faces", "off")
    assert run.result["status"] == "primal_infeasible" and "rules out solutions up to" in run.log
    assert run.result["ray_is_firm"] is False


@pytest.mark.parametrize("cost", [0, -1])
def test_a_ray_of_a_face_is_not_firm_for_the_whole_cone(tmp_path, cost):
    """X_22 = 0 and X_12 = 1 have an exact ray on the face, which is only weak once it is lifted."""
    result = solve_text(tmp_path, f"2|1|2|0 1|0 1 1 1 {cost}|1 1 2 2 1|2 1 1 2 1").result
    assert (result["status"], result["ray_is_firm"]) == ("dual_infeasible", False)


def test_nearly_parallel_columns_keep_their_interior(tmp_path):
    """x = (5, -5, 1) has slack 1 in every row."""
    large = [0, 0, 2e8, 3e8, -3e8, -2e8]
    matrices = [[12, 16, -13, -7, 15, -6], np.add(large, [3, 3, -2, -1, 3, -1]), large, [-2, 2, -2, -1, 1, 0]]
    rows = "|".join(
        f"{k} 1 {i} {i} {v}" for k, matrix in enumerate(matrices) for i, v in enumerate(matrix, 1)
    )
    run = solve_text(tmp_path, "3|1|-6|1 1 1|" + rows, "--method", "projective", "--side", "primal")
    assert run.result["status"] == "strictly_feasible"


@pytest.mark.parametrize("method", ["auto", "wide"])
def test_equal_free_columns_with_unequal_costs(tmp_path, method):
    model = far_away.model_of([("L+", 2)], [[1, 1], [-1, -1]], [1, 1], [1, 2], None)
    run = solve_model(tmp_path, model, "--method", method, "--form", "primal")
    x, _ = model.read_solution(run.solution)
    assert run.result["status"] == "dual_infeasible" and x == pytest.approx([1, -1])


@pytest.mark.parametrize(
    "order, words", [(5, "the innermost of 3 nested faces"), (300, "3 or more are nested")]
)
def test_three_nested_faces(tmp_path, order, words):
    """X11 = 0 confines X22 + 2 X15 = 0, and that X33 + 2 X25 = 0."""
    rows = "0 1 4 4 -1|0 1 5 5 -2|1 1 1 1 1|2 1 2 2 1|2 1 1 5 1|3 1 3 3 1|3 1 2 5 1|4 1 4 4 1|4 1 5 5 1"
    run = solve_text(tmp_path, f"4|1|{order}|0 0 0 1|" + rows)
    assert run.result["status"] == "optimal" and words in run.log
    assert run.result["primal_objective"] == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize("shape", ["constant", "mirrored", "epigraph", "matrix", "arrow"])
def test_a_large_bound_on_a_square_holds(tmp_path, shape, form):
    for digits in (8, 11, 14, 17):
        model = far_away.bounded_square(10.0**digits, shape)
        result = solve_model(tmp_path, model, "--form", form, ranks=2 if digits == 11 else 1).result
        assert result["status"] in ("optimal", *("near_optimal", "stalled") * (digits > 8))
        # At 1e17 the file's doubles have lost the 1 of R + 1 and R - 1, so it states u^2 <= 0.
        optimum = 0 if digits == 17 and shape in ("constant", "mirrored", "arrow") else model.optimum
        if result["status"] == "optimal" or (digits == 11 and shape != "arrow"):
            assert result["primal_objective"] == pytest.approx(optimum, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("factor", ["", "3 1 1 1 1e-15|"], ids=["entries", "factor"])
def test_a_huge_diagonal_entry_hides_no_violation(tmp_path, factor, ranks):
    """The point u = 1e6 maximises u <= 1e6, and puts [1e11, u; u, 1] outside by 9 for a norm of 1e11."""
    problem = "1|2|2 -1|-1|0 1 1 1 -1e11|0 1 2 2 -1|1 1 1 2 1|0 2 1 1 -1e6|1 2 1 1 -1"
    point = f"1e6|1 1 1 1 1e11|1 1 1 2 1e6|1 1 2 2 1|{factor}2 2 1 1 1"
    (tmp_path / "point").write_text(point.replace("|", "\n") + "\n")
    (tmp_path / "problem").write_text(problem.replace("|", "\n") + "\n")
    flags = "--initial", tmp_path / "point", "--max-iterations", 0
    result = solve_file(tmp_path / "problem", *flags, ranks=ranks).result
    assert result["status"] == "iteration_limit" and result["own_term_errors"][1] > 0.01


@pytest.mark.parametrize("scale", [1, 1e6])
@pytest.mark.parametrize("tail", ["exponential", "gaussian", "noise"])
def test_negligible_entries_do_not_mislead_the_balancing(tmp_path, tail, scale):
    """max sum s with diag(s) <= K. A fit that follows the tail of K needs several attempts."""
    n = 60
    distance = abs(np.subtract.outer(np.arange(n), np.arange(n)))
    tails = {
        "exponential": 0.3**distance,
        "gaussian": np.exp(-(distance**2) / 1.5),
        "noise": 1e-17 + 0.2 * (distance == 1),
    }
    kernel = scale * np.where(distance == 0, 1, tails[tail])
    rows = [{0: -np.diag(unit), 1: unit} for unit in np.eye(n)]
    problem = Problem([n, -n], [-kernel, np.zeros(n)], rows, -np.ones(n))
    run = solve(tmp_path, problem, ranks=1 if scale == 1 else 2)
    assert_optimal(problem, run)
    assert run.result["iterations"] <= 25, run.log


@pytest.mark.parametrize("on_diagonal", [0, 1])
def test_sparse_rows_that_contradict_by_cancelling(tmp_path, on_diagonal):
    """The last row is the first two, with a slack and perhaps X_11, and a right-hand side that is 1 less."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(2, 7))
        parts = rng.integers(-3, 4, (rng.integers(2, n + 2), n, n)) * (rng.random((n, n)) < 0.3)
        parts = [(part + part.T) / 2 for part in parts]
        last = {0: parts[0] + parts[1] + np.diag(np.eye(n)[0]) * on_diagonal, 1: np.ones(1)}
        b = np.array([*map(np.trace, parts), np.trace(parts[0] + parts[1]) - 1])
        problem = Problem([n, -1], [-np.eye(n), np.zeros(1)], [*({0: part} for part in parts), last], b)
        run = solve(tmp_path, problem, ranks=3 if seed == 0 else 1)
        assert_no_x(problem, run)
        assert run.result["ray_is_firm"], run.log
