"""Files long enough for every rank to read and write a piece."""

import gzip

import numpy as np
import problems
import pytest
from harness import assert_optimal, launch, refusal, solve, solve_file

COUNT = 9000
COSTS = [f"{1 + i / COUNT:.8f}" for i in range(COUNT)]
SAVED_AS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
}


def lines_of(cost_line):
    """min sum c_i x_i with x_i >= i mod 7."""
    body = [f"{i} 1 {i} {i} 1.000000000000\n\n0 1 {i} {i} {i % 7} * a comment" for i in range(1, COUNT + 1)]
    return "\n".join([str(COUNT), "1", str(-COUNT), cost_line, *body]).split("\n")


def saved(folder, lines, how="plain"):
    path = folder / "p"
    path.write_bytes(SAVED_AS[how]("\n".join(lines)))
    return path


@pytest.mark.parametrize(
    "how, cost_line",
    [
        *(pytest.param(how, " ".join(COSTS), id=how) for how in SAVED_AS),
        pytest.param("crlf", "* the costs\n\n" + " ".join(COSTS).ljust(5 * 2**16), id="over several reads"),
        pytest.param("plain", "* " + "long " * 20000 + "\n" + " ".join(COSTS), id="after a long comment"),
        pytest.param("plain", "{" + ",".join(COSTS) + "}", id="braces"),
        pytest.param("plain", " ".join([*COSTS, "*", *COSTS]), id="comment"),
        pytest.param("plain", " ".join(COSTS[:8000]) + "\n" + " ".join(COSTS[8000:]), id="wrapped"),
    ],
)
def test_every_number_arrives(tmp_path, how, cost_line):
    run = solve_file(saved(tmp_path, lines_of(cost_line), how), ranks=3)
    bounds = np.arange(1, COUNT + 1) % 7
    assert run.result["primal_objective"] == pytest.approx(bounds @ np.array(COSTS, float), rel=1e-6)
    assert np.array(run.solution.read_text().split("\n")[0].split(), float) == pytest.approx(bounds, abs=1e-4)


@pytest.mark.parametrize("how", ["plain", "gzip", "crlf"])
def test_the_earliest_fault_is_named(tmp_path, how):
    lines = lines_of(" ".join(COSTS))
    for number in (14001, 20000, 26999):
        lines[number - 1] = "1 1 x 1 1"
    assert "p:14001: the row 'x'" in refusal(saved(tmp_path, lines, how), ranks=4)


@pytest.mark.parametrize("last, cause", [("nan", "p:4: the cost 'nan' is not finite"), ("", "found 8999")])
def test_fault_in_a_long_cost_line(tmp_path, last, cause):
    assert cause in refusal(saved(tmp_path, lines_of(" ".join([*COSTS[:-1], last]))), ranks=3)


@pytest.mark.parametrize("last, optimum", [("", 5), ("0 1 1 2 3", 3)])
def test_imaginary_part_read_by_another_rank(tmp_path, last, optimum):
    """The largest eigenvalue of a matrix with one entry."""
    filler = ["* nothing but a comment"] * 15000
    lines = ["1", "1", "2", "1", "1 1 1 1 1", "1 1 2 2 1", *filler, "0 1 1 2 3+4j", *filler, last]
    run = solve_file(saved(tmp_path, lines), "--duplicates", "last", ranks=3)
    assert run.result["primal_objective"] == pytest.approx(optimum, rel=1e-6)


def test_long_solution_is_the_same_in_a_file_and_a_pipe(tmp_path):
    problem = problems.chain(5, 500, order=12)
    run = solve(tmp_path, problem, ranks=3)
    assert run.solution.stat().st_size > 2 * 2**20
    assert_optimal(problem, run)
    piped = launch(3, "--all-ranks", "--threads", 1, tmp_path / "problem.dat-s", "/dev/stdout")
    assert piped.stdout.count(run.solution.read_text()) == 1
