"""The default method, on problems whose answers are known."""

import numpy as np
import problems
import pytest
from harness import NEWTON, ROOT, assert_no_x, assert_no_y, assert_optimal, solve, solve_file

RANKS = [1, 2, 3, 4]


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("problem", [problems.odd_cycle(7), problems.paley(29), problems.cycle_cut(61)])
def test_graphs(tmp_path, problem, ranks):
    assert_optimal(problem, solve(tmp_path, problem, ranks=ranks))


@pytest.mark.parametrize("ranks", RANKS)
@pytest.mark.parametrize("scaling", ["nt", "hkm"])
def test_planted_optimum(tmp_path, scaling, ranks):
    problem = problems.planted(ranks, [12, -9, 5, 1, 20], 60)
    assert_optimal(problem, solve(tmp_path, problem, "--scaling", scaling, "--tile", 8, ranks=ranks))


@pytest.mark.parametrize("seed", range(25))
def test_random_shapes(tmp_path, seed):
    rng = np.random.default_rng(seed)
    sizes = [int(size) for size in rng.choice([-6, -1, 2, 3, 5, 9, 35], rng.integers(1, 5))]
    dimension = sum(-size if size < 0 else size * (size + 1) // 2 for size in sizes)
    problem = problems.planted(
        seed, sizes, 1 + min(40, int(rng.uniform(0.1, 0.5) * dimension)), rng.uniform(0.3, 1)
    )
    assert_optimal(problem, solve(tmp_path, problem, "--correctors", seed % 4))


@pytest.mark.parametrize("ranks", RANKS)
def test_infeasibility_is_proved(tmp_path, ranks):
    problem = problems.without_x(ranks, [8, -4, 3], 12)
    assert_no_x(problem, solve(tmp_path, problem, ranks=ranks))
    problem = problems.without_y(ranks, [8, -4, 3], 12)
    assert_no_y(problem, solve(tmp_path, problem, ranks=ranks))


@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
def test_tolerance(tmp_path, tolerance):
    problem = problems.planted(5, [10, -5], 20)
    assert_optimal(problem, solve(tmp_path, problem, "--tol", tolerance), tolerance)


def test_correctors_save_iterations(tmp_path):
    problem = problems.paley(37)
    counts = [
        solve(tmp_path, problems.planted(1, [30, -20], 150), "--correctors", k).result["iterations"]
        for k in (0, 3)
    ]
    assert counts[1] < counts[0]
    assert_optimal(problem, solve(tmp_path, problem, "--correctors", 3))


def test_single_precision_gives_the_same_answer(tmp_path):
    """A factor in floats shows itself in the first step, which then differs in about the seventh digit."""
    problem, trace = problems.paley(89), tmp_path / "trace.csv"
    flags = (*NEWTON, "--symmetry", "off", "--trace", trace)
    solve(tmp_path, problem, "--precision", "double", "--max-iterations", 1, *flags, ranks=2)
    in_double = np.genfromtxt(trace, delimiter=",", names=True)
    run = solve(tmp_path, problem, *flags, ranks=2)
    in_single = np.genfromtxt(trace, delimiter=",", names=True)
    assert "single precision first" in run.log
    assert 1e-10 < abs(in_single["gap"][0] / in_double["gap"] - 1) < 1e-4
    assert_optimal(problem, run)


def test_same_digits_in_every_run(tmp_path):
    problem = problems.chain(1, 30)
    texts = {solve(tmp_path, problem, ranks=3).solution.read_text() for _ in range(2)}
    assert len(texts) == 1


def test_example(tmp_path):
    path = tmp_path / "petersen.dat-s"
    path.write_bytes((ROOT / "examples" / path.name).read_bytes())
    assert solve_file(path).result["primal_objective"] == pytest.approx(4, abs=1e-6)
