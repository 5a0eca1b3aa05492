"""What a run says of itself as it goes, and when it falls short."""

import re

import problems
import pytest
from harness import NEWTON, solve


def test_a_dry_run_gives_its_times(tmp_path):
    run = solve(tmp_path, problems.planted(1, [30], 100), *NEWTON, "--dry-run", ranks=2)
    times = run.result["estimated_seconds"]
    logged = re.search(r"roughly (\S+) s an iteration.*\n +and (\S+) s", run.log).groups()
    assert [times["iteration"], times["solve"]] == pytest.approx([*map(float, logged)], rel=0.06)
    assert 10 < times["solve"] / times["iteration"] < 50
