"""Solves beyond doubles. Their written digits are judged in fractions."""

import json
import re
import signal
import subprocess
from fractions import Fraction

import exact
import models
import numpy as np
import problems
import pytest
from harness import BUILD, ROOT, assert_no_x, assert_no_y, command, launch, refusal, solve, solve_file

MIXED = exact.planted(1, [6, -4, 3, 1], 9, complex_blocks=[2])
ROOT_OF_5 = exact.decimal_of(lambda d: d(5).sqrt())

# min x with x >= a and x >= a + 1e-25, where a has more digits than a double.
LONG = "0.1234567890123456789012345678901234567"
CLOSE_BOUNDS = (
    f"1\n1\n-2\n1\n0 1 1 1 {LONG}\n0 1 2 2 0.1234567890123456789012346678901234567\n1 1 1 1 1\n1 1 2 2 1\n"
)


def hilbert(order):
    """min x with xH - I semidefinite, for Hilbert's matrix to 60 digits. Its doubles are indefinite."""
    lines = [f"0 1 {i} {i} 1" for i in range(1, order + 1)]
    pairs = [(i, j) for j in range(1, order + 1) for i in range(1, j + 1)]
    lines += [f"1 1 {i} {j} {10**60 // (i + j - 1)}e-60" for i, j in pairs]
    return "\n".join(["1", "1", str(order), "1", *lines, ""])


def solve_text(folder, text, *flags, ranks=1, name="problem.dat-s"):
    (folder / name).write_text(text)
    return solve_file(folder / name, *flags, ranks=ranks)


def objective(run):
    return Fraction(run.result["primal_objective_text"])


def assert_digits(text, run, tolerance, optimum=None):
    assert (run.result["status"], run.code) == ("optimal", 0), run.log
    error, value = exact.judge(text, run.solution.read_text())
    assert error <= tolerance
    assert abs(objective(run) - value) <= tolerance * (1 + abs(value)) / 100
    if optimum is not None:
        assert abs(value - Fraction(optimum)) <= 10 * tolerance * (1 + abs(value))


@pytest.mark.parametrize(
    "tolerance, ranks, least_bits",
    [(1e-16, 2, 106), (1e-30, 3, 106), (1e-55, 1, 212), (1e-120, 4, 384), (1e-290, 2, 1024)],
)
def test_takes_the_arithmetic_that_it_needs(tmp_path, tolerance, ranks, least_bits):
    run = solve(tmp_path, MIXED, "--tol", tolerance, ranks=ranks)
    assert_digits(MIXED.text(), run, tolerance, MIXED.optimum)
    assert (run.each("method"), run.each("reason")) == (["precise"], ["first"])
    assert least_bits <= run.last["bits"] <= 2 * least_bits


@pytest.mark.parametrize("seed", range(12))
def test_planted_optima(tmp_path, seed):
    rng = np.random.default_rng(seed)
    sizes = [int(size) for size in rng.choice([-5, -1, 1, 2, 3, 5, 7], rng.integers(1, 5))]
    problem = exact.planted(
        seed, sizes, int(rng.integers(1, 12)), complex_blocks=[0] * (sizes[0] > 1 and seed % 2)
    )
    assert_digits(
        problem.text(), solve(tmp_path, problem, "--tol", 1e-28, ranks=1 + seed % 3), 1e-28, problem.optimum
    )


@pytest.mark.parametrize("ranks", [1, 3, 7])
def test_a_block_on_a_group_and_many_tiles(tmp_path, ranks):
    problem = problems.paley(29)
    run = solve(tmp_path, problem, "--tol", 1e-40, ranks=ranks)
    assert_digits(problem.text(), run, 1e-40, exact.decimal_of(lambda d: d(29).sqrt()))
    assert run.result["ranks_used"] == ranks


def test_a_small_problem_leaves_ranks_idle(tmp_path):
    (tmp_path / "p").write_text(text := problems.odd_cycle(5).text())
    assert launch(3, "--tol", 1e-30, "--json", tmp_path / "j", tmp_path / "p", tmp_path / "s").returncode == 0
    assert json.loads((tmp_path / "j").read_text())["ranks_used"] == 1
    error, value = exact.judge(text, (tmp_path / "s").read_text())
    assert max(error, abs(value - ROOT_OF_5) / 10) <= 1e-30


@pytest.mark.parametrize("name, bits", [("double-double", 106), ("128", 159), ("200", 212), ("1024", 1024)])
def test_a_named_width(tmp_path, name, bits):
    run = solve(tmp_path, MIXED, "--precision", name, "--tol", 1e-18)
    assert_digits(MIXED.text(), run, 1e-18, MIXED.optimum)
    assert run.last["bits"] == bits and run.result["digits"] >= 0.3 * bits


def test_a_named_width_is_kept_though_it_is_too_narrow(tmp_path):
    run = solve(tmp_path, MIXED, "--precision", "double-double", "--tol", 1e-60)
    assert (run.result["status"], run.last["bits"]) == ("stalled", 106)
    assert "too few digits" in run.log and abs(objective(run) - Fraction(MIXED.optimum)) < 1e-15


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize("sense, ranks", [(1, 1), (-1, 3)])
def test_every_cone_of_a_model(tmp_path, form, sense, ranks):
    """Its data is rounded, so the digits are checked between the forms, and by starting from them."""
    variables = [("F", 3), ("L+", 4), ("Q", 4), ("QR", 3), ("L-", 2), ("L=", 1), ("R", 3), ("C", 3)]
    constraints = [("L=", 5), ("L+", 4), ("F", 1), ("Q", 3), ("L-", 2), ("QR", 4), ("R", 2), ("C", 2)]
    model = models.planted(3, variables, constraints, sense)
    other = solve_text(
        tmp_path, model.text(), "--tol", 1e-32, "--form", "dual" if form == "primal" else "primal"
    )
    run = solve_text(tmp_path, model.text(), "--tol", 1e-32, "--form", form, ranks=ranks)
    assert run.result["status"] == other.result["status"] == "optimal", run.log
    assert abs(objective(run) - objective(other)) < 1e-30 and abs(objective(run) - model.optimum) < 1e-11
    assert model.worst_violation(run.solution) < 1e-11
    again = solve_text(
        tmp_path, model.text(), "--tol", 1e-31, "--form", form, "--initial", run.solution, ranks=2
    )
    assert (again.result["status"], again.result["iterations"]) == ("optimal", 0), again.log


def test_the_decimals_of_a_model(tmp_path):
    """min t + 0.3 with t >= |(0.1, u)| and u = 0.2, whose value is 0.3 + sqrt(5) / 10."""
    text = "VER\n3\nOBJSENSE\nMIN\nVAR\n2 1\nF 2\nCON\n4 2\nQ 3\nL= 1\nOBJACOORD\n1\n0 1\nOBJBCOORD\n0.3\n"
    text += "ACOORD\n3\n0 0 1\n2 1 1\n3 1 0.7\nBCOORD\n2\n1 0.1\n3 -0.14\n"
    for form in ("primal", "dual"):
        run = solve_text(tmp_path, text, "--tol", 1e-40, "--form", form, ranks=2)
        assert abs(objective(run) - Fraction("0.3") - ROOT_OF_5 / 10) < 1e-39
        assert abs(Fraction(run.solution.read_text().split()[1]) - Fraction("0.2")) < 1e-39


@pytest.mark.parametrize(
    "spelling, flags",
    [
        (f"0 1 1 1 {LONG}", ()),
        ("0 1 1 1 +.0001234567890123456789012345678901234567D3", ()),
        ("0 1 1 1 1234567890123456789012345678901234567-037", ()),
        ("0 1 1 1 0.1\n0 1 1 1 0.0234567890123456789012345678901234567", ("--duplicates", "sum")),
        (f"0 1 1 1 7.000000000000000000001\n0 1 1 1 {LONG}", ("--duplicates", "last")),
    ],
)
def test_decimals_are_read_in_full(tmp_path, spelling, flags):
    run = solve_text(tmp_path, f"1\n1\n-1\n0.3\n{spelling}\n1 1 1 1 0.3\n", "--tol", 1e-45, *flags, ranks=2)
    assert abs(objective(run) - Fraction(LONG)) < 1e-44


def test_bounds_that_doubles_cannot_tell_apart(tmp_path):
    run = solve_text(tmp_path, CLOSE_BOUNDS, "--tol", 1e-35)
    assert_digits(CLOSE_BOUNDS, run, 1e-35, Fraction(LONG) + Fraction("1e-25"))
    assert re.search(r"primal objective  1\.234567890123456789012346678901234\d+e-01", run.log)


@pytest.mark.parametrize("source, ranks", [("file", 1), ("file", 3), ("pipe", 1)])
def test_more_digits_are_the_rescue(tmp_path, source, ranks):
    """min x with xF >= G, where F is definite only by its eleventh digit."""
    text = "1\n1\n2\n1\n0 1 1 1 1e14\n0 1 1 2 -1e14\n0 1 2 2 1e14\n"
    text += "1 1 1 1 1\n1 1 1 2 0.1\n1 1 2 2 0.01000000001\n"
    (tmp_path / "p").write_text(text)
    path, given = ("/dev/stdin", {"input": text}) if source == "pipe" else (tmp_path / "p", {})
    done = launch(ranks, "--all-ranks", "--json", tmp_path / "j", path, tmp_path / "s", **given)
    result = json.loads((tmp_path / "j").read_text())
    winners = [run["reason"] for run in result["runs"] if run["gave_answer"]]
    assert (result["status"], winners) == ("optimal", ["more-digits"]), done.stdout
    assert "more digits, for roughly" in done.stdout
    error, value = exact.judge(text, (tmp_path / "s").read_text())
    assert error <= 1e-7 and abs(value / Fraction("1.21000000001e25") - 1) < 1e-12
    assert solve_file(tmp_path / "p", "--precision", "double").result["status"] != "optimal"


def test_a_rescue_claims_nothing_that_rests_on_rounding(tmp_path):
    """min Y_22 with Y_12 = 1 and Y_11 = 0 is infeasible, and the 0 has been rounded to 6.7e-16."""
    text = "3\n1\n3\n6.661338147750939e-16 2 0\n0 1 3 3 -1\n1 1 1 1 1\n2 1 1 2 1\n3 1 2 2 1\n3 1 3 3 -1\n"
    exact_data = solve_text(tmp_path, text, "--method", "precise")
    assert exact_data.result["status"] == "optimal" and "data that looks rounded" in exact_data.log
    assert abs(objective(exact_data) * Fraction("6.661338147750939e-16") + 1) < 1e-6
    run = solve_text(tmp_path, text)
    assert "more-digits" not in [each["reason"] for each in run.runs if each["gave_answer"]]


def test_a_solution_that_doubles_take_for_a_ray(tmp_path):
    run = solve_text(tmp_path, hilbert(14), "--tol", 1e-20, ranks=2)
    assert_digits(hilbert(14), run, 1e-20)
    assert 1e18 < objective(run) < 1e20


def test_no_interior(tmp_path):
    problem = exact.planted(2, [4, -2], 5)
    problem.a[1] = {0: np.ones((4, 4))}
    problem.b = problem.apply([np.eye(4) - 0.25, np.ones(2)])
    assert_digits(problem.text(), solve(tmp_path, problem, "--tol", 1e-20), 1e-20)


def test_a_duality_gap_needs_faces(tmp_path):
    """min x with [0 x 0; x y 0; 0 0 x + 1] semidefinite has the value 0, and its dual has -1."""
    text = "2\n1\n3\n1 0\n0 1 3 3 -1\n1 1 1 2 1\n1 1 3 3 1\n2 1 2 2 1\n"
    run = solve_text(tmp_path, text, "--method", "precise", "--faces", "off")
    assert run.result["status"] == "stalled" and "ill-posed" in run.log
    run = solve_text(tmp_path, text, "--method", "precise")
    assert run.result["status"] == "optimal" and abs(objective(run)) < 1e-7


@pytest.mark.parametrize("ranks", [1, 3])
def test_dependent_rows(tmp_path, ranks):
    problem = exact.planted(4, [5, -3], 7)
    problem.a += [{k: 2 * problem.a[1][k] - problem.a[2][k] for k in (0, 1)}, {}, problem.a[3]]
    problem.b = np.r_[problem.b, 2 * problem.b[1] - problem.b[2], 0, problem.b[3]]
    assert_digits(
        problem.text(), solve(tmp_path, problem, "--tol", 1e-40, ranks=ranks), 1e-40, problem.optimum
    )
    problem.b[-1] += 1
    assert_no_x(problem, solve(tmp_path, problem, "--tol", 1e-20, ranks=ranks))


def test_rows_that_differ_in_their_twentieth_digit(tmp_path):
    """x + y = 2 and x + (1 + 1e-20) y = 2 + 1e-20 leave only x = y = 1."""
    text = "2\n1\n-2\n2 2.00000000000000000001\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 1\n"
    text += "2 1 1 1 1\n2 1 2 2 1.00000000000000000001\n"
    assert_digits(text, solve_text(tmp_path, text, "--tol", 1e-30), 1e-30, 1)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(
    "make, check", [(problems.without_x, assert_no_x), (problems.without_y, assert_no_y)]
)
def test_rays(tmp_path, make, check, ranks):
    problem = make(1, [4, -2], 5)
    run = solve(tmp_path, problem, "--tol", 1e-30, "--other-side", "either", ranks=ranks)
    check(problem, run)
    assert run.result["ray_violation"] <= 1e-30 and run.result["ray_is_firm"]
    assert run.result["other_side"] == "feasible"


def test_starts_from_written_digits(tmp_path):
    cold = solve(tmp_path, MIXED, "--tol", 1e-45, ranks=2).result["iterations"]
    for first in (1e-7, 1e-30):
        start = solve(tmp_path, MIXED, "--tol", first).solution.rename(tmp_path / "start")
        run = solve(tmp_path, MIXED, "--tol", 1e-45, "--initial", start, ranks=2)
        assert_digits(MIXED.text(), run, 1e-45, MIXED.optimum)
        assert run.result["iterations"] < (cold if first > 1e-10 else cold / 2)


def test_the_judge_sees_a_late_digit(tmp_path):
    start = solve(tmp_path, MIXED, "--tol", 1e-30).solution.rename(tmp_path / "start")
    flags = ("--tol", 1e-30, "--initial", start, "--max-iterations", 0)
    assert solve(tmp_path, MIXED, *flags).result["status"] == "optimal"
    text = start.read_text()
    start.write_text(text[:25] + str((int(text[25]) + 5) % 10) + text[26:])
    assert solve(tmp_path, MIXED, *flags).result["status"] == "iteration_limit"


@pytest.mark.parametrize("share", [0.2, 0.8])
def test_resumes_on_other_ranks(tmp_path, share):
    model = models.planted(3, [("F", 3), ("Q", 4), ("C", 3)], [("L=", 5), ("L+", 4), ("R", 4)]).text()
    flags = ("--tol", 1e-70, "--form", "primal")
    unbroken = solve_text(tmp_path, model, *flags)
    steps = unbroken.result["iterations"]
    flags += ("--checkpoint", tmp_path / "saved")
    stopped = solve_text(tmp_path, model, *flags, "--max-iterations", int(share * steps), ranks=2)
    assert (stopped.result["status"], stopped.code) == ("iteration_limit", 75)
    assert (tmp_path / "saved").read_bytes()[8] == 2
    resumed = solve_text(tmp_path, model, *flags, ranks=3)
    assert (resumed.result["status"], resumed.each("start")) == ("optimal", ["resumed"])
    assert abs(resumed.result["iterations"] - steps) <= 3
    assert abs(objective(resumed) - objective(unbroken)) < 1e-68


def test_a_checkpoint_in_doubles_goes_on_to_more_digits(tmp_path):
    flags = ("--checkpoint", tmp_path / "saved")
    assert solve(tmp_path, MIXED, *flags, "--max-iterations", 3).code == 75
    assert (tmp_path / "saved").read_bytes()[8] == 1
    run = solve(tmp_path, MIXED, *flags, "--tol", 1e-25)
    assert_digits(MIXED.text(), run, 1e-25, MIXED.optimum)
    assert run.runs[0]["start"] == "resumed"


def test_a_signal_saves_a_checkpoint(tmp_path):
    (tmp_path / "p").write_text(problems.paley(29).text())
    words = ["--precision", 4096, "--tol", 1e-300, "--checkpoint", tmp_path / "saved", tmp_path / "p"]
    with subprocess.Popen(command(1, *words), stdout=subprocess.PIPE, text=True) as solver:
        next(line for line in solver.stdout if line.startswith("   0 "))
        solver.send_signal(signal.SIGUSR1)
        assert "interrupted" in solver.stdout.read()
    assert solver.returncode == 75 and (tmp_path / "saved").exists()


def test_dry_run_and_memory(tmp_path):
    problem = problems.paley(61)
    planned = solve(tmp_path, problem, "--tol", 1e-30, "--dry-run")
    assert (planned.result["status"], planned.result["method"]) == ("planned", "precise")
    wider = solve(tmp_path, problem, "--precision", 1024, "--dry-run").result["estimated_memory_bytes"]
    assert wider > planned.result["estimated_memory_bytes"] + 8 * 14 * len(problem.b) ** 2
    assert "not enough memory" in refusal(
        "--precision", 1024, "--node-memory", 0.1, tmp_path / "problem.dat-s", code=3
    )


def test_refusals(tmp_path):
    (tmp_path / "h.cbf").write_text(models.planted(1, [("H", 2)], [("L=", 2)]).text())
    for flags in (("--tol", 1e-30), ("--precision", 256)):
        assert "not for quaternion" in refusal(*flags, tmp_path / "h.cbf", ranks=2)
    assert "has no --precision" in refusal("--method", "wide", "--precision", 256, tmp_path / "h.cbf")
    assert "needs more than" in refusal("--method", "precise", "--precision", "double", tmp_path / "h.cbf")
    for word in ("53", "5000", "quad", "BITS"):
        assert "from 54 to 4096" in refusal("--precision", word, tmp_path / "h.cbf")


@pytest.mark.parametrize("formats, decimals", [("%+50.40Fe", 40), ("%+.35e", 35), ("", 64)])
def test_sdpa_takes_the_parameters_of_sdpa_gmp(tmp_path, formats, decimals):
    lines = [200, "1.0E-30", "1.0E4", 2.0, "-1.0E5", "1.0E5", 0.1, 0.3, 0.9, "1.0E-30", 200, *[formats] * 4]
    (tmp_path / "param.sdpa").write_text("".join(f"{line}\tremark\n" for line in lines if line))
    (tmp_path / "in.dat-s").write_text(problems.odd_cycle(5).text())
    assert launch(2, "in.dat-s", "out", program=BUILD / "drop-in/sdpa", cwd=tmp_path).returncode == 0
    output = (tmp_path / "out").read_text()
    value = re.search(r"objValPrimal = +(\S+)", output)[1]
    assert "pdOPT" in output and abs(Fraction(value) - ROOT_OF_5) < 1e-29 and value.index("e") == decimals + 3
    assert abs(Fraction(re.search(r"xVec = \n\{ *([^,]+)", output)[1]) - ROOT_OF_5) < 1e-29
    y = re.findall(r"[+-][\d.]+e[+-]\d+", output[output.index("yMat") :])
    assert len(y) == 25 and abs(sum(map(Fraction, y[::6])) - 1) < 1e-29


def test_the_manuals_bound(tmp_path):
    text = subprocess.check_output(
        ["/usr/bin/env", "python3", ROOT / "examples/delsarte.py", "64", "12"], text=True
    )
    run = solve_text(tmp_path, text, "--tol", 1e-30)
    assert_digits(text, run, 1e-30)
    assert run.result["primal_objective_text"][:33] in (ROOT / "docs/digits.md").read_text()
