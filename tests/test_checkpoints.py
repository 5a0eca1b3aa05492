"""Stopping, resuming and warm starts."""

import random
import resource
import shutil
import signal
import subprocess
import time

import models
import numpy as np
import problems
import pytest
from harness import (
    ROOT,
    assert_no_x,
    assert_no_y,
    assert_optimal,
    command,
    launch,
    preloaded,
    refusal,
    solve,
    solve_file,
)

PROBLEM = problems.planted(1, [9, -4, 5], 25)


@pytest.mark.parametrize("method", ["predictor-corrector", "wide", "kernel", "cone-affine", "soc-approx"])
def test_resumes_on_other_ranks(tmp_path, method):
    flags = ("--method", method, "--group-order", 4, "--tile", 2, "--correctors", 1)
    unbroken = solve(tmp_path, PROBLEM, *flags, ranks=2).result["iterations"]
    flags += ("--checkpoint", tmp_path / "saved")
    stopped = solve(tmp_path, PROBLEM, *flags, "--max-iterations", unbroken // 2, ranks=2)
    assert (stopped.result["status"], stopped.code) == ("iteration_limit", 75)
    resumed = solve(tmp_path, PROBLEM, *flags, ranks=3)
    assert f"after iteration {unbroken // 2}" in resumed.log
    assert abs(resumed.result["iterations"] - unbroken) <= 2
    assert_optimal(PROBLEM, resumed)


def test_projective_resumes(tmp_path):
    """Its proof is a sum over all rescalings, so one that was lost would cost iterations."""
    path = tmp_path / shutil.copy(ROOT / "tests/fixtures/1.0.0/thin.dat-s", tmp_path)
    flags = ("--method", "projective", "--delta", 3e-3)
    unbroken = solve_file(path, *flags).result
    flags += ("--checkpoint", tmp_path / "saved")
    assert unbroken["iterations"] > 4 and solve_file(path, *flags, "--max-iterations", 4, ranks=2).code == 75
    assert "for the other --side" in refusal(*flags, "--side", "primal", path)
    resumed = solve_file(path, *flags, ranks=3).result
    assert (resumed["status"], resumed["iterations"]) == ("no_interior", unbroken["iterations"])
    assert resumed["eigenvalue_bound"] == pytest.approx(unbroken["eigenvalue_bound"], rel=1e-6)


@pytest.mark.parametrize(
    "problem", [problems.on_a_face(3), problems.cycle_cut(151)], ids=["face", "sparse block"]
)
def test_resumes_through_presolve(tmp_path, problem):
    flags = ("--checkpoint", tmp_path / "saved")
    assert solve(tmp_path, problem, *flags, "--max-iterations", 3, ranks=2).code == 75
    resumed = solve(tmp_path, problem, *flags)
    assert "after iteration 3" in resumed.log
    assert_optimal(problem, resumed)


def start_slow_solve(folder, ranks, *flags):
    """Returns once the iterations have begun."""
    (folder / "problem.dat-s").write_text(PROBLEM.text())
    flags = (
        "--method",
        "kernel",
        "--step",
        "theory",
        "--all-ranks",
        "--checkpoint",
        folder / "saved",
        *flags,
    )
    process = subprocess.Popen(
        command(ranks, *flags, folder / "problem.dat-s"), stdout=subprocess.PIPE, text=True
    )
    assert any(line.startswith("iter") for line in process.stdout)
    return process


@pytest.mark.parametrize("number, ranks", [(signal.SIGUSR1, 2), (signal.SIGTERM, 1), (signal.SIGINT, 1)])
def test_signals_save(tmp_path, number, ranks):
    process = start_slow_solve(tmp_path, ranks)
    process.send_signal(number)
    assert "status            interrupted" in process.communicate(timeout=60)[0]
    assert process.returncode == 75 and (tmp_path / "saved").exists()


def test_a_signal_outlasts_metis(tmp_path):
    """METIS installs its own handler of SIGTERM. Here it is sent one as it begins, and another as it ends."""
    source = """#define _GNU_SOURCE
        #include <dlfcn.h>
        #include <signal.h>
        #include <unistd.h>
        sighandler_t __sysv_signal(int number, sighandler_t handler) {
            sighandler_t (*install)(int, sighandler_t) = dlsym(RTLD_NEXT, "__sysv_signal");
            const sighandler_t before = install(number, handler);
            if (number == SIGTERM) {
                kill(getpid(), SIGTERM);
            }
            return before;
        }"""
    chain, place = problems.chain(3, 600), random.Random(1).sample(range(600), 600)
    rows = [{place[k]: part for k, part in row.items()} for row in chain.a]  # METIS finds the neighbours.
    (path := tmp_path / "chain").write_text(
        problems.around(np.random.default_rng(1), chain.sizes, rows).text()
    )
    done = launch(2, "--all-ranks", "--checkpoint", tmp_path / "saved", path, env=preloaded(tmp_path, source))
    assert done.returncode == 75 and "interrupted" in done.stdout, done.stdout + done.stderr


def test_a_kill_leaves_a_whole_checkpoint(tmp_path):
    rng = random.Random(1)
    for _ in range(8):
        process = start_slow_solve(tmp_path, 1, "--checkpoint-interval", 0)
        assert any("saved the checkpoint" in line for line in process.stdout)
        time.sleep(rng.uniform(0, 0.03))
        process.kill()
        process.communicate()
    run = solve(tmp_path, PROBLEM, "--method", "kernel", "--checkpoint", tmp_path / "saved", ranks=2)
    assert "resumed" in run.each("start")
    assert_optimal(PROBLEM, run)


@pytest.fixture
def saved(tmp_path):
    assert solve(tmp_path, PROBLEM, "--checkpoint", tmp_path / "saved", "--time-limit", 1e-9).code == 75
    return tmp_path / "saved"


def test_each_save_has_a_new_temporary_name_and_clears_those_of_killed_runs(saved):
    """NFS may take a name that it has seen before for the file that then had it."""
    spy = preloaded(
        saved.parent,
        """#include <fcntl.h>
        #include <stdio.h>
        int rename(const char *from, const char *to) {
            fprintf(stderr, "%s\\n", from);
            return renameat(AT_FDCWD, from, AT_FDCWD, to);
        }""",
    )
    left, other = (saved.with_name(f"saved.{tag}.part") for tag in ("0123456789abcdef", "mine"))
    left.touch()
    other.touch()
    flags = ("--checkpoint", saved, "--checkpoint-interval", 0, "--max-iterations", 3)
    names = launch(1, *flags, saved.with_name("problem.dat-s"), env=spy).stderr.splitlines()
    assert len(set(names)) == len(names) >= 3 and list(saved.parent.glob("*.part")) == [other]


def test_a_full_disk_keeps_the_last_one(saved):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    before, problem = saved.read_bytes(), saved.with_name("problem.dat-s")
    flags = ("--checkpoint", saved, "--checkpoint-interval", 0)
    done = launch(1, *flags, problem, preexec_fn=limit_files)
    assert done.returncode == 0 and "going on without a new checkpoint" in done.stdout
    assert "cannot write the checkpoint" in refusal(
        *flags, "--max-iterations", 2, problem, code=3, preexec_fn=limit_files
    )
    assert saved.read_bytes() == before and not list(saved.parent.glob("*.part"))


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (lambda data: data[:-8], "length is wrong"),
        (lambda data: data[:300] + bytes([data[300] ^ 1]) + data[301:], "checksum is wrong"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "checksum is wrong"),
        (lambda data: data[:8] + b"\3" + data[9:], "format 3"),
        (lambda data: b"my notes", "not an sdpmpi checkpoint"),
        (lambda data: b"", "not an sdpmpi checkpoint"),
    ],
)
def test_a_damaged_one_is_refused_and_kept(saved, spoil, cause):
    spoilt = spoil(saved.read_bytes())
    saved.write_bytes(spoilt)
    message = refusal("--checkpoint", saved, saved.with_name("problem.dat-s"), ranks=2)
    assert str(saved) in message and cause in message and saved.read_bytes() == spoilt


def test_another_problems_is_refused_and_kept(saved):
    before, path = saved.read_bytes(), saved.with_name("problem.dat-s")
    assert "is for --method predictor-corrector" in refusal("--checkpoint", saved, "--method", "wide", path)
    path.write_text(problems.planted(2, [9, -4, 5], 25).text())
    assert "another problem" in refusal("--checkpoint", saved, path)
    assert saved.read_bytes() == before


@pytest.mark.parametrize("ranks", [1, 3])
def test_warm_start(tmp_path, ranks):
    problem = problems.planted(1, [9, -4, 5], 25)
    initial = solve(tmp_path, problem).solution.rename(tmp_path / "initial")
    assert solve(tmp_path, problem, "--initial", initial, ranks=ranks).result["iterations"] == 0
    problem.b, problem.optimum = problem.b * (1 + 1e-4 * (problem.b > 0)), None
    cold = solve(tmp_path, problem).result["iterations"]
    warm = solve(tmp_path, problem, "--initial", initial, ranks=ranks)
    assert 0 < warm.result["iterations"] < cold
    assert_optimal(problem, warm)


@pytest.mark.parametrize("seed, ranks", [(0, 1), (1, 3)])
def test_a_warm_start_that_jams_is_given_up(tmp_path, seed, ranks):
    initial = solve(tmp_path, problems.planted(seed, [12, -4], 20)).solution.rename(tmp_path / "initial")
    problem = problems.without_y(seed, [12, -4], 20)
    cold = solve(tmp_path, problem).result["iterations"]
    warm = solve(tmp_path, problem, "--initial", initial, ranks=ranks)
    assert warm.each("reason")[:2] == ["first", "cold-start"] and warm.result["iterations"] <= cold + 5
    assert_no_y(problem, warm)


@pytest.mark.parametrize("form", ["primal", "dual"])
def test_warm_start_for_a_model(tmp_path, form):
    variables = [("F", 2), ("L-", 2), ("L=", 1), ("Q", 3), ("C", 3)]
    (tmp_path / "model").write_text(
        models.planted(1, variables, [("L=", 4), ("L-", 2), ("H", 2)], sense=-1).text()
    )
    initial = solve_file(tmp_path / "model", "--tol", 1e-9).solution.rename(tmp_path / "initial")
    result = solve_file(tmp_path / "model", "--initial", initial, "--form", form, ranks=2).result
    assert (result["status"], result["iterations"]) == ("optimal", 0)


@pytest.mark.parametrize(
    "make, check", [(problems.without_x, assert_no_x), (problems.without_y, assert_no_y)]
)
def test_an_initial_ray_is_verified(tmp_path, make, check):
    problem = make(3, [4, -2], 6)
    initial = solve(tmp_path, problem).solution.rename(tmp_path / "initial")
    check(problem, solve(tmp_path, problem, "--initial", initial, "--max-iterations", 0, ranks=2))


def test_a_wrong_initial_point_is_refused(tmp_path):
    initial = solve(tmp_path, problems.planted(1, [3], 30)).solution.rename(tmp_path / "initial")
    (tmp_path / "p").write_text(PROBLEM.text())
    assert "initial:1: the solution does not fit" in refusal("--initial", initial, tmp_path / "p")


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_name_of_one_character(tmp_path, ranks):
    (tmp_path / "p").write_text(PROBLEM.text())
    assert launch(ranks, "--checkpoint", "c", "--time-limit", 1e-9, "p", cwd=tmp_path).returncode == 75
    done = launch(ranks, "--checkpoint", "c", "p", cwd=tmp_path)
    assert done.returncode == 0 and "resuming" in done.stdout
