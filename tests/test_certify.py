"""--certify against exact optima, and its proofs against the checker."""

from fractions import Fraction

import doubts
import exact
import models
import problems
import pytest
from harness import check_proof, refusal, solve, solve_file


def prove(folder, problem, *flags, ranks=1):
    return solve(folder, problem, "--proof", folder / "proof", *flags, ranks=ranks).result["bounds"]


def assert_encloses(bounds, value, width):
    lower, upper = (Fraction(bounds[f"{side}_text"]) for side in ("lower", "upper"))
    assert Fraction(repr(bounds["lower"])) <= value <= Fraction(repr(bounds["upper"]))
    assert lower <= value <= upper and upper - lower <= width * (1 + abs(value))


@pytest.mark.parametrize(
    ("seed", "ranks", "tolerance"), [(1, 1, 1e-7), (2, 3, 1e-7), (3, 7, 1e-7), (4, 2, 1e-25), (5, 1, 1e-80)]
)
def test_bounds_enclose_the_optimum(tmp_path, seed, ranks, tolerance):
    problem = exact.planted(seed, [5, -4, 3, 1], 6)
    bounds = prove(tmp_path, problem, "--tol", tolerance, ranks=ranks)
    assert_encloses(bounds, Fraction(problem.optimum), 10 * tolerance)
    assert not bounds["assume_size"] and check_proof(tmp_path).stdout.count("proven") == 2


@pytest.mark.parametrize("flags", [(), ("--method", "splitting")])
def test_hermitian_blocks_and_points_on_the_boundary(tmp_path, flags):
    problem = exact.planted(1, [6, -4, 3], 7, complex_blocks=[2])
    assert_encloses(
        solve(tmp_path, problem, "--certify", *flags, ranks=2).result["bounds"],
        Fraction(problem.optimum),
        1e-6,
    )


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize(("sense", "ranks"), [(1, 1), (-1, 3)])
def test_models_with_free_variables_and_second_order_cones(tmp_path, form, sense, ranks):
    model = models.planted(3, [("F", 3), ("Q", 4), ("L+", 4)], [("L=", 3), ("L+", 4), ("QR", 4)], sense)
    bounds = solve(tmp_path, model, "--certify", "--form", form, ranks=ranks).result["bounds"]
    precise = solve(tmp_path, model, "--tol", 1e-30).result["primal_objective_text"]
    assert_encloses(bounds, Fraction(precise), 1e-6)


def test_the_decimals_are_the_problem(tmp_path):
    """min x with 3x >= 1 + 1e-30, which doubles cannot tell from 1."""
    (tmp_path / "problem.dat-s").write_text(f"1\n1\n-1\n1\n0 1 1 1 1.{'0' * 29}1\n1 1 1 1 3\n")
    bounds = solve_file(tmp_path / "problem.dat-s", "--certify", "--tol", 1e-40).result["bounds"]
    assert_encloses(bounds, (1 + Fraction(1, 10**30)) / 3, 1e-39)


@pytest.mark.parametrize(
    ("text", "side"),
    [("1\n1\n-2\n1\n0 1 2 2 1e-400\n1 1 1 1 1\n", "upper"), ("2\n1\n-1\n1 1e-400\n1 1 1 1 1\n", "lower")],
)
def test_a_number_that_underflows_is_not_zero(tmp_path, text, side):
    """The first is infeasible by that number, and the second unbounded."""
    (tmp_path / "problem.dat-s").write_text(text)
    assert solve_file(tmp_path / "problem.dat-s", "--certify").result["bounds"][side] is None


@pytest.mark.parametrize("seed", range(10))
def test_no_false_bound_for_an_answer_that_is_wrong(tmp_path, seed):
    case = doubts.case_of(doubts.MISLEADING, seed)
    bounds = prove(tmp_path, case, "--precision", "double")
    assert bounds["lower"] is None or bounds["lower"] <= case.value + 1e-6
    assert bounds["upper"] is None or bounds["upper"] >= case.value - 1e-6
    assert (bounds["lower"], bounds["upper"]) == (None, None) or check_proof(tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("kind", "missing", "flag"),
    [
        (doubts.chain_on_the_slack, "upper", "--dual-size"),
        (doubts.chain_on_the_multiplier, "lower", "--primal-size"),
    ],
)
def test_a_stated_size_stands_in_for_an_interior(tmp_path, kind, missing, flag):
    case = doubts.case_of([kind], 11)
    assert prove(tmp_path, case, "--faces", "off")[missing] is None
    bounds = prove(tmp_path, case, "--faces", "off", flag, 1e3, ranks=2)
    assert bounds["assume_size"] and abs(bounds[missing]) < 1e-2
    assert f"proven: {missing} {bounds[missing + '_text']} given" in check_proof(tmp_path).stdout


@pytest.mark.parametrize(
    ("make", "status"), [(problems.without_x, "dual_infeasible"), (problems.without_y, "primal_infeasible")]
)
def test_rays_are_proved(tmp_path, make, status):
    bounds = prove(tmp_path, make(1, [4, -2], 6), ranks=2)
    assert (bounds["ray_is_proven"], bounds["lower"], bounds["upper"]) == (True, None, None)
    assert check_proof(tmp_path).stdout == f"proven: {status}\n"


def changed(text):
    """The number with another first digit."""
    place = text.index(".") - 1
    return text[:place] + str(int(text[place]) % 9 + 1) + text[place + 1 :]


def test_the_checker_refuses_a_changed_digit(tmp_path):
    problem = exact.planted(1, [5, -4], 6)
    prove(tmp_path, problem)
    lower, upper, x, *entries = (tmp_path / "proof").read_text().splitlines()
    first = next(k for k, line in enumerate(entries) if line.startswith("2 1 1 2 "))
    forgeries = [
        [f"* lower {problem.optimum + 1e-9}", upper, x, *entries],
        [lower, f"* upper {problem.optimum - 1e-9}", x, *entries],
        [lower, upper, changed(x), *entries],
        [lower, upper, x, *entries[:first], changed(entries[first]), *entries[first + 1 :]],
        [x, *entries],
    ]
    for lines in forgeries:
        (tmp_path / "proof").write_text("\n".join(lines))
        done = check_proof(tmp_path)
        assert done.returncode == 1 and "refused" in done.stderr


def test_a_proof_replaces_no_other_file_and_starts_a_solve(tmp_path):
    problem = exact.planted(1, [5, -4], 6)
    assert solve(tmp_path, problem).result["bounds"]["lower"] is None
    assert "would replace" in refusal("--proof", tmp_path / "problem.dat-s", tmp_path / "problem.dat-s")
    prove(tmp_path, problem)
    result = solve(
        tmp_path, problem, "--initial", tmp_path / "proof", "--max-iterations", 0, "--tol", 1e-6
    ).result
    assert result["status"] == "optimal"
