"""What a run says of itself as it goes, and when it falls short."""

import contextlib
import os
import pty
import re
import subprocess

import problems
import pytest
from harness import NEWTON, ROOT, command, preloaded, solve


def test_a_dry_run_gives_its_times(tmp_path):
    run = solve(tmp_path, problems.planted(1, [30], 100), *NEWTON, "--dry-run", ranks=2)
    times = run.result["estimated_seconds"]
    logged = re.search(r"roughly (\S+) s an iteration.*\n +and (\S+) s", run.log).groups()
    assert [times["iteration"], times["solve"]] == pytest.approx([*map(float, logged)], rel=0.06)
    assert 10 < times["solve"] / times["iteration"] < 50


# Each reading of the clock takes half a minute, which makes any phase long.
FAST_CLOCK = "double MPI_Wtime(void) { static double now; return now += 30; }"


def output_of(words, env, is_terminal):
    ours, theirs = pty.openpty() if is_terminal else os.pipe()
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=theirs, env=env):
        os.close(theirs)
        text = b""
        with contextlib.suppress(OSError):  # A terminal ends with an error.
            while chunk := os.read(ours, 4096):
                text += chunk
    os.close(ours)
    return text.decode()


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_long_phase_updates_one_line_only_on_a_terminal(tmp_path, ranks, is_terminal):
    words = command(ranks, "--method", "projective", "--all-ranks", ROOT / "tests/fixtures/1.0.0/thin.dat-s")
    log = output_of(words, preloaded(tmp_path, FAST_CLOCK) | {"TERM": "xterm"}, is_terminal)
    endings = set(re.findall(r"% done(\r\x1b\[K|\r*\n)", log))
    assert "strictly_feasible" in log and endings == {"\r\x1b[K" if is_terminal else "\n"}


def test_the_log_says_how_long_is_left(tmp_path):
    (path := tmp_path / "problem").write_text(problems.planted(1, [12], 40).text())
    log = output_of(command(1, *NEWTON, path), preloaded(tmp_path, FAST_CLOCK), False)
    rows = [line.split() for line in log.splitlines() if re.match(r" *\d+  [-+]", line)]
    *_, seconds, left = rows[len(rows) // 2]
    assert 0.5 < float(left) / (float(rows[-1][8]) - float(seconds)) < 2
