"""What a cluster's nodes impose: their own folders, limits and memory, and the advice on how many to take."""

import json
import os
import re
import resource
import subprocess
import time

import problems
import pytest
from harness import NEWTON, PROGRAM, SANITIZED, assert_optimal, command, generated, launch, refusal, solve

PROBLEM = problems.planted(1, [6, -3], 8)


def on_two_nodes(folder, *arguments):
    """Each rank has a working folder of its own, and only the first has the problem."""
    for node in "ab":
        (folder / node).mkdir(exist_ok=True)
    (folder / "a/in").write_text(PROBLEM.text())
    first, second = (
        ["-n", "1", "-wdir", folder / node, PROGRAM, "--all-ranks", *arguments, "in"] for node in "ab"
    )
    words = [*command(2)[:-3], *first, ":", *second]
    return subprocess.run(words, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=100)


def test_a_checkpoint_folder_that_one_node_lacks_is_refused_at_once(tmp_path):
    done = on_two_nodes(tmp_path, "--checkpoint", "saved")
    assert done.returncode == 3 and "all nodes share" in done.stderr and "iter" not in done.stdout
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["in"]
    shared = on_two_nodes(tmp_path, "--checkpoint", tmp_path / "saved", "--max-iterations", "2")
    assert shared.returncode == 75


def test_a_long_checkpoint_path_with_a_colon(tmp_path):
    folder = tmp_path / ("x" * 200) / ("nfs:" + "y" * 200)
    folder.mkdir(parents=True)
    flags = ["--checkpoint", folder / "ufs:saved"]
    assert solve(tmp_path, PROBLEM, *flags, "--max-iterations", 2, ranks=2).code == 75
    run = solve(tmp_path, PROBLEM, *flags, ranks=3)
    assert "resumed" in run.each("start")
    assert_optimal(PROBLEM, run)


def test_a_deadline_leaves_a_checkpoint_and_no_solution(tmp_path):
    flags = ["--checkpoint", tmp_path / "saved", "--deadline"]
    run = solve(tmp_path, PROBLEM, *flags, time.time(), ranks=2)
    assert (run.code, run.result["status"], run.solution.exists()) == (75, "time_limit", False)
    assert_optimal(PROBLEM, solve(tmp_path, PROBLEM, *flags, time.time() + 1000))


def limited(kind, megabytes):
    return lambda: resource.setrlimit(kind, (megabytes * 2**20,) * 2)


@pytest.mark.skipif(SANITIZED, reason="AddressSanitizer maps terabytes")
@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA], ids=["v", "d"])
def test_no_limit_on_mappings_hangs(tmp_path, kind):
    path, _ = generated(tmp_path, "constraints", 4000)
    outcomes = []
    for megabytes in range(100, 2000, 70):
        words = command(1, *NEWTON, "--threads", 2, "--max-iterations", 0, path)
        done = subprocess.run(
            words, capture_output=True, text=True, timeout=40, preexec_fn=limited(kind, megabytes)
        )
        outcomes.append(done.stderr if done.returncode == 3 else done.returncode)
        if "iteration_limit" in done.stdout:
            break
    assert outcomes[-1] == 1
    assert all(
        any(words in str(outcome) for outcome in outcomes) for words in ("BLAS threads", "a rank that")
    )


@pytest.mark.parametrize("threads", [1, 2])
def test_no_more_threads_start_than_are_asked_for(tmp_path, threads):
    def count_threads(cpus):
        def spread():
            os.sched_setaffinity(0, cpus)

        os.mkfifo(result := tmp_path / f"result{len(cpus)}")
        (tmp_path / "in").write_text(PROBLEM.text())
        words = command(1, "--threads", threads, "--json", result, tmp_path / "in")
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, preexec_fn=spread) as process:
            next(line for line in process.stdout if line.startswith("method"))
            found = len(os.listdir(f"/proc/{process.pid}/task")), os.sched_getaffinity(process.pid)
            assert json.loads(result.read_text())["threads"] == threads
            process.communicate()
        result.unlink()
        return found

    alone, _ = count_threads({min(os.sched_getaffinity(0))})
    spread, cpus = count_threads(os.sched_getaffinity(0))
    assert spread == alone and cpus == os.sched_getaffinity(0)


def overlapping_blocks(folder, m):
    """Six blocks that each meet a third of the constraints, in a ring: M's factor is about half full."""
    lines = [str(m), "6", "60 " * 6, "1 " * m]
    for i in range(m):
        for block in (6 * i // m, (6 * i // m + 1) % 6):
            row, column = sorted(divmod(i * 7 % 3600, 60))
            lines.append(f"{i + 1} {block + 1} {row + 1} {column + 1} 1")
    (folder / "ring").write_text("\n".join(lines))
    return folder / "ring"


def plan_for(path, ranks, *flags):
    log = launch(
        1, "--plan-ranks", ranks, "--faces", "off", "--form", "dual", "--symmetry", "off", *flags, path
    ).stdout
    return log, float(re.search(r"about (\d+) MB on the busiest", log)[1]) / 1000


def test_the_advised_nodes_have_a_plan_that_fits(tmp_path):
    path = overlapping_blocks(tmp_path, 30000)
    message = refusal(*NEWTON, "--form", "dual", "--symmetry", "off", "--node-memory", 1, path, code=3)
    nodes = int(re.search(r"about (\d+) such nodes would do, with 1 rank on each", message)[1])
    roomy, sparse = plan_for(path, nodes, "--node-memory", 1000)
    tight, dense = plan_for(path, nodes, "--node-memory", 1)
    assert "schur     sparse" in roomy and "schur     dense" in tight and "warning" not in tight
    assert dense <= 1 < sparse
    assert f"about {nodes} such nodes" in plan_for(path, nodes // 2, "--node-memory", 1)[0]


def test_no_nodes_are_advised_where_none_would_do(tmp_path):
    assert "more nodes would not do" in refusal(
        "--node-memory", 0.01, overlapping_blocks(tmp_path, 600), code=3
    )


def test_a_block_past_32_bit_indices_is_refused(tmp_path):
    order = 100000
    entries = "".join(f"1 1 {i} {i + 1} 1\n" for i in range(1, order))
    (tmp_path / "in").write_text(f"1\n1\n{order}\n1\n{entries}")
    flags = ["--node-memory", 1e6, "--scaling", "hkm", "--cliques", "off", tmp_path / "in", "--plan-ranks"]
    assert "needs at least 5 ranks" in refusal(*flags, 4, code=3)
    assert launch(1, *flags, 5).returncode == 0


def test_a_dry_run_plans_what_would_run(tmp_path):
    (tmp_path / "in").write_text("2\n1\n3\n0 1\n0 1 2 3 1\n1 1 1 1 1\n2 1 2 2 1\n2 1 3 3 1\n2 1 1 2 1\n")
    planned, solved = (
        launch(1, *flags, tmp_path / "in").stdout.splitlines() for flags in (["--dry-run"], [])
    )
    end = next(i for i, line in enumerate(planned) if line.startswith("time"))
    assert planned[:end] == solved[:end] and any(line.startswith("face") for line in planned)
    assert float(re.match(r"time +roughly (\S+) s an iteration", planned[end])[1]) > 0
