"""Each way of sharing the work gives the right answer, at awkward rank counts."""

import json
import re

import numpy as np
import problems
import pytest
from harness import NEWTON, SANITIZED, assert_optimal, generated, launch, refusal, solve, solve_file


@pytest.mark.parametrize("ranks", [2, 3, 8])
@pytest.mark.parametrize("scaling", ["nt", "hkm"])
def test_block_on_a_group(tmp_path, scaling, ranks):
    problem = problems.planted(ranks, [52, 3, -4], 25)
    run = solve(tmp_path, problem, "--scaling", scaling, "--group-order", 10, "--tile", 8, ranks=ranks)
    assert "groups    1 of the blocks" in run.log
    assert_optimal(problem, run)


def test_two_groups(tmp_path):
    problem = problems.planted(1, [40, 36], 25)
    run = solve(tmp_path, problem, "--group-order", 10, "--tile", 8, "--correctors", 1, ranks=5)
    assert "groups    2 of the blocks" in run.log
    assert_optimal(problem, run)


@pytest.mark.parametrize("ranks", [1, 3])
def test_large_sparse_block(tmp_path, ranks):
    problem = problems.cycle_cut(151)
    assert_optimal(problem, solve(tmp_path, problem, "--group-order", 50, "--tile", 16, ranks=ranks))


@pytest.mark.parametrize("ranks", [1, 2, 5])
@pytest.mark.parametrize("backend", ["auto", "mumps"])
def test_chain_is_sparse(tmp_path, backend, ranks):
    problem = problems.chain(ranks, 400)
    run = solve(tmp_path, problem, "--schur", backend, ranks=ranks)
    assert run.last["back_end"] == ("subdomains" if backend == "auto" else "MUMPS")
    assert_optimal(problem, run)


def factor_entries(run):
    return float(re.search(r"about (\S+) entries in its factor \(subdomains\)", run.log)[1])


@pytest.mark.parametrize("ranks", [2, 5])
def test_neighbours_are_found_in_any_order(tmp_path, ranks):
    chain = problems.chain(3, 600)
    place = np.random.default_rng(ranks).permutation(600)
    rows = [{int(place[k]): part for k, part in row.items()} for row in chain.a]
    shuffled = problems.around(np.random.default_rng(1), chain.sizes, rows)
    in_order = factor_entries(solve(tmp_path, chain, "--max-iterations", 0, ranks=ranks))
    run = solve(tmp_path, shuffled, ranks=ranks)
    assert factor_entries(run) < 1.2 * in_order
    assert_optimal(shuffled, run)


@pytest.mark.parametrize("ranks", [1, 3])
def test_subdomains_bear_dependent_constraints(tmp_path, ranks):
    rng = np.random.default_rng(4)
    chain = problems.chain(4, 300)
    total_trace = {k: np.eye(4) for k in range(300)}
    problem = problems.around(rng, chain.sizes, [*chain.a, chain.a[7], total_trace])
    run = solve(tmp_path, problem, ranks=ranks)
    assert run.last["back_end"] == "subdomains"
    assert_optimal(problem, run)


@pytest.mark.parametrize("backend", ["dense", "sparse"])
def test_back_end_can_be_forced(tmp_path, backend):
    problem = problems.chain(1, 400) if backend == "dense" else problems.planted(1, [20, -5], 30)
    run = solve(tmp_path, problem, "--schur", backend, ranks=3)
    assert run.result["schur"] == backend
    assert_optimal(problem, run)


@pytest.mark.parametrize("ranks", [1, 3])
def test_dense_columns_keep_it_sparse(tmp_path, ranks):
    rng = np.random.default_rng(1)
    chain = problems.chain(2, 400)
    for row in chain.a:
        row[400] = rng.uniform(0.1, 0.2, 3)
    problem = problems.around(rng, [*chain.sizes, -3], chain.a)
    run = solve(tmp_path, problem, "--schur", "auto" if ranks == 1 else "mumps", ranks=ranks)
    assert run.result["schur"] == "sparse"
    assert_optimal(problem, run)


def test_long_diagonal_block(tmp_path):
    problem = problems.planted(3, [-5000], 30, density=0.05)
    run = solve(tmp_path, problem, ranks=3)
    assert min(run.result["flops"]) > 0.3 * max(run.result["flops"])
    assert_optimal(problem, run)


@pytest.mark.parametrize("backend", ["dense", "sparse", "mumps"])
def test_more_ranks_than_constraints(tmp_path, backend):
    problem = problems.planted(1, [3], 2)
    assert_optimal(problem, solve(tmp_path, problem, "--schur", backend, ranks=7))


def test_small_problem_leaves_ranks_idle(tmp_path):
    path, optimum = generated(tmp_path, "constraints", 300)
    assert launch(11, "--json", tmp_path / "r.json", path).returncode == 0
    result = json.loads((tmp_path / "r.json").read_text())
    assert result["ranks_used"] < result["ranks"] == 11
    assert result["primal_objective"] == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("shape, size", [("constraints", 900), ("blocks", 300), ("order", 420)])
def test_generated_shapes(tmp_path, shape, size):
    path, optimum = generated(tmp_path, shape, size)
    result = solve_file(path, ranks=2).result
    assert result["status"] == "optimal" and result["primal_objective"] == pytest.approx(optimum, rel=1e-6)


@pytest.mark.skipif(SANITIZED, reason="the sanitizer's own memory would count")
def test_schur_matrix_is_held_once(tmp_path):
    path, _ = generated(tmp_path, "constraints", 6000)
    result = solve_file(path, "--max-iterations", 1, ranks=4).result
    peak = max(result["peak_memory_bytes"])
    of_libraries = max(solve(tmp_path, problems.odd_cycle(5), ranks=4).result["peak_memory_bytes"])
    assert peak - of_libraries < 8 * 6000**2 / 4 + 38e6
    assert result["estimated_memory_bytes"] == pytest.approx(peak, rel=0.25)


def test_what_cannot_fit_is_refused(tmp_path):
    path, _ = generated(tmp_path, "constraints", 20000)
    message = refusal(*NEWTON, "--node-memory", 1, path, ranks=2, code=3)
    assert re.search(r"needs about 3\.\d+ GB .* has 1 GB .* about [45] such nodes", message)


def test_dry_run_for_other_rank_counts(tmp_path):
    path, _ = generated(tmp_path, "constraints", 50000)
    logs = [
        launch(1, *flags, path, tmp_path / "out").stdout
        for flags in (["--dry-run"], ["--dry-run", "--plan-ranks", 64])
    ]
    alone, shared = (float(re.search(r"about (\d+) MB on the busiest", log)[1]) for log in logs)
    assert alone > 8 * 50000**2 / 1e6 and shared < alone / 40
    assert "64 of 64" in logs[1] and not re.search(r"^ *iter ", logs[0], re.MULTILINE)
    assert not (tmp_path / "out").exists()
