"""Solves on 64 ranks, which take a minute where they must share a few cores."""

import numpy as np
import problems
import pytest
from harness import ALL_TESTS, assert_optimal, solve

pytestmark = pytest.mark.skipif(not ALL_TESTS, reason="slow; set SDPMPI_ALL_TESTS=1")


def test_chain_by_subdomains(tmp_path):
    rng = np.random.default_rng(1)
    chain = problems.chain(1, 3000)
    problem = problems.around(rng, chain.sizes, [chain.a[i] for i in rng.permutation(len(chain.a))])
    run = solve(tmp_path, problem, ranks=64)
    assert run.last["back_end"] == "subdomains" and min(run.result["flops"]) > 0.5 * max(run.result["flops"])
    assert_optimal(problem, run)


def test_unequal_blocks_on_groups(tmp_path):
    problem = problems.planted(2, [40, 24, 5, -6], 70)
    run = solve(
        tmp_path, problem, "--group-order", 14, "--tile", 8, "--scaling", "nt", "--correctors", 0, ranks=64
    )
    assert "groups    2 of the blocks" in run.log
    assert_optimal(problem, run)
