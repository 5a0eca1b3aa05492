"""Exact chains of faces: weak infeasibility, duality gaps and values that no point attains."""

import doubts
import exact
import models
import numpy as np
import pytest
from doubts import Case, unit
from harness import check_proof, solve


def weakly_infeasible(rng, side):
    """Each link clears one more row, and the last asks a cleared row for a 1. Other entries are arbitrary."""
    depth, order = int(rng.integers(1, 5)), int(rng.integers(6, 9))
    links = [unit(order, k, k) + (k > 0) * unit(order, k - 1, order - 1) for k in range(depth)]
    if side == "dual":
        others = [matrix + matrix.T for matrix in rng.integers(-2, 3, (2, order, order))]
        for matrix in others:
            matrix[:depth] = matrix[:, :depth] = matrix[-1] = matrix[:, -1] = 0
        f = [-np.eye(order), *links, unit(order, depth - 1, order - 1), *others]
        case = Case([0] * depth + [2, *map(np.trace, others)], f, None)
    else:
        free = [unit(order, i, i) for i in range(depth, order)]
        shifts = [unit(order, k, order - 1) + unit(order, k + 1, k + 1) for k in range(depth - 1)]
        case = Case(
            [0] * (depth - 1) + [1] * len(free), [unit(order, depth - 1, order - 1), *shifts, *free], None
        )
    return doubts.disguised_exactly(rng, case)


def half_line(order):
    """A moment relaxation of min x with x >= 0 and x^2 >= 1. Its value is 0, and not 1."""
    sums = [np.add.outer(range(n), range(n)) for n in (order + 1, order, order)]
    f = [np.zeros((3 * order + 1,) * 2) for _ in range(2 * order + 1)]
    for k, matrix in enumerate(f):
        parts = 1.0 * (sums[0] == k), 1.0 * (sums[1] + 1 == k), 1.0 * (sums[2] + 2 == k) - (sums[2] == k)
        for start, part in zip((0, order + 1, 2 * order + 1), parts):
            matrix[start : start + len(part), start : start + len(part)] = part
    return Case([1] + [0] * (2 * order - 1), [-f[0], *f[1:]], 0)


@pytest.mark.parametrize("side", ["primal", "dual"])
@pytest.mark.parametrize("seed", range(8))
def test_weak_infeasibility_has_a_proof(tmp_path, seed, side):
    case = weakly_infeasible(np.random.default_rng(seed), side)
    result = solve(tmp_path, case, "--proof", tmp_path / "proof", ranks=3 if seed == 0 else 1).result
    assert (result["status"], result["rests_on"], result["ray_is_firm"]) == (
        f"{side}_infeasible",
        "chain",
        False,
    )
    assert (
        result["bounds"]["ray_is_proven"] and check_proof(tmp_path).stdout == f"proven: {side}_infeasible\n"
    )


@pytest.mark.parametrize("side", ["primal", "dual"])
def test_the_checker_refuses_a_broken_chain(tmp_path, side):
    solve(tmp_path, weakly_infeasible(np.random.default_rng(2), side), "--proof", tmp_path / "proof")
    lines = (tmp_path / "proof").read_text().splitlines()
    links = [k for k, line in enumerate(lines) if line.startswith("* face")]
    changed = [*lines[: links[0]], lines[links[0]].rsplit(" ", 1)[0] + " 77", *lines[links[0] + 1 :]]
    for forgery in changed, *(lines[:k] + lines[k + 1 :] for k in links):
        (tmp_path / "proof").write_text("\n".join(forgery))
        assert "refused" in check_proof(tmp_path).stderr


def test_data_that_rounds_whole_numbers(tmp_path):
    """The noise gives the file itself a very large solution, so the chain is no proof for that."""
    case = weakly_infeasible(np.random.default_rng(2), "dual")
    case.c = [cost + 2e-15 / 3 * max(1, abs(cost)) for cost in case.c]
    run = solve(tmp_path, case, "--certify")
    assert (run.result["status"], run.result["rests_on"]) == ("dual_infeasible", "chain")
    assert "short fractions" in run.log and not run.result["bounds"]["ray_is_proven"]


def test_a_tiny_short_number_is_no_noise(tmp_path):
    """Y_11 = 1e-20 and Y_12 = 1 leave Y_22 = 1e20."""
    result = solve(tmp_path, Case([1e-20, 2], [-unit(2, 1, 1), unit(2, 0, 0), unit(2, 0, 1)], None)).result
    assert (result["status"], result["primal_objective"]) == ("optimal", pytest.approx(-1e20, rel=1e-6))


@pytest.mark.parametrize(("seed", "tolerance", "ranks"), [(1, 1e-7, 1), (2, 1e-7, 3), (3, 1e-25, 2)])
def test_a_duality_gap_gives_the_value_of_the_primal(tmp_path, seed, tolerance, ranks):
    case = doubts.duality_gap(np.random.default_rng(seed))
    run = solve(tmp_path, case, "--tol", tolerance, ranks=ranks)
    assert (run.result["status"], run.result["rests_on"]) == ("optimal", "chain")
    error, value = exact.judge(case.text(), run.solution.read_text(), outside=tolerance)
    assert error <= tolerance and abs(value - case.value) <= tolerance


@pytest.mark.parametrize("order", [4, 7])
def test_a_value_that_no_point_attains(tmp_path, order):
    run = solve(tmp_path, case := half_line(order))
    assert (run.result["status"], run.result["rests_on"]) == ("optimal", "chain")
    error, value = exact.judge(case.text(), run.solution.read_text(), outside=1e-7)
    assert max(error, abs(value)) <= 1e-7


def test_a_chain_too_deep_to_lift_still_gives_the_value(tmp_path):
    run = solve(tmp_path, half_line(14))
    assert (run.result["status"], run.code) == ("stalled", 1) and "nested faces give this value" in run.log
    assert abs(run.result["primal_objective"]) < 1e-7
    assert run.result["refutation"]["refuted"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize("name", ["Q", "QR", "C"])
def test_a_gap_in_each_cone(tmp_path, name, form):
    """min u + w with w = 3, u >= -1 and u^2 <= 0 t, whose value is 3. Its dual has 2."""
    rows = {
        "Q": [[0, 1], [0, 1], [1, 0]],
        "QR": [[0, 0], [0, 1], [1, 0]],
        "C": [[0, 0], [1, 0], [0, 0], [0, 1]],
    }
    if name == "C":
        rows[name][1:3] = [2**0.5, 0], [2**0.5, 0]
    a = np.array([[0, 0, 1], [1, 0, 0], *([*row, 0] for row in rows[name])], float)
    cones = [models.Cone("L=", 1), models.Cone("L+", 1), models.Cone(name, 2 if name == "C" else 3)]
    b = np.r_[-3, 1, np.zeros(len(a) - 2)]
    model = models.Model([models.Cone("F", 3)], cones, a, b, np.array([1.0, 0, 1]), 1, 0.0, 3)
    run = solve(tmp_path, model, "--form", form, ranks=2)
    assert (run.result["status"], run.result["primal_objective"]) == (
        "optimal",
        pytest.approx(3, abs=1e-6),
    ), run.log
