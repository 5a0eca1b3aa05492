"""The stand-ins and Python under callers that are a launcher's tasks, and under other launchers."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import problems
import pytest
from harness import BUILD, PROGRAM, ROOT, dimacs, launch, preloaded

CYCLES = [problems.odd_cycle(5), problems.odd_cycle(7)]
CSDP = BUILD / "drop-in/csdp"
PYTHON = [
    sys.executable,
    "-c",
    "import sdpmpi, sys, os; sdpmpi.solve(*sys.argv[1:3], ranks=int(os.environ['SDPMPI_RANKS']))",
]
CALLS = {"csdp": shlex.quote(str(CSDP)), "python": shlex.join(PYTHON)}


def settings(ranks=1, **more):
    own = {"PATH": f"{BUILD}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT / "src/python")}
    return {**os.environ, **own, "SDPMPI_RANKS": str(ranks), **more}


@pytest.fixture
def folder(tmp_path):
    for task, problem in enumerate(CYCLES):
        (tmp_path / f"p{task}").write_text(problem.text())
    return tmp_path


def assert_solved(folder, task, name="s"):
    assert max(map(abs, dimacs(CYCLES[task], folder / f"{name}{task}"))) <= 1e-7


def in_shell(folder, script, tasks=1, **keywords):
    return launch(tasks, "-c", script, program="sh", cwd=folder, env=settings(**keywords))


def mock(folder, body):
    (folder / "mock").write_text(f"#!/bin/sh\n{body}\n")
    (folder / "mock").chmod(0o755)
    return shlex.quote(str(folder / "mock"))


@pytest.mark.parametrize("caller, ranks", [("csdp", 1), ("csdp", 2), ("python", 1), ("python", 2)])
def test_each_task_of_a_farm_solves_its_own_problems(folder, caller, ranks):
    calls = [f"{CALLS[caller]} p$OMPI_COMM_WORLD_RANK {name}$OMPI_COMM_WORLD_RANK" for name in "st"]
    done = in_shell(folder, " && ".join([*calls, "true"]), tasks=2, ranks=ranks)
    assert done.returncode == 0, done.stderr
    for task in (0, 1):
        assert_solved(folder, task)
        assert_solved(folder, task, "t")


def test_a_farm_whose_shells_give_way_to_the_command(folder):
    in_shell(folder, f"exec {CALLS['csdp']} p$OMPI_COMM_WORLD_RANK s$OMPI_COMM_WORLD_RANK", tasks=2)
    assert_solved(folder, 0)
    assert_solved(folder, 1)


def test_tasks_with_one_command_line_solve_together(folder):
    assert launch(3, "p0", "s0", program=CSDP, cwd=folder).stdout.count("Success: SDP solved") == 1
    assert_solved(folder, 0)


STEP = {
    "SLURM_NODELIST": "localhost",
    "SLURM_JOBID": "7",
    "SLURM_STEP_ID": "0",
    "SLURM_STEPID": "0",
    "SLURM_PROCID": "0",
}


@pytest.mark.parametrize("call", [*CALLS.values(), shlex.quote(str(PROGRAM))], ids=[*CALLS, "sdpmpi"])
def test_in_the_shell_of_an_interactive_step(folder, call):
    done = in_shell(folder, f"{call} p0 s0 && true", **STEP, SLURM_STEP_NUM_TASKS="1", PMIX_RANK="0")
    assert done.returncode == 0, done.stderr
    assert_solved(folder, 0)


def test_a_task_of_srun_without_pmi_rank_keeps_its_network(tmp_path):
    source = '#include <stdlib.h>\nint MPI_Init_thread(void) { exit(getenv("OMPI_MCA_btl") ? 11 : 12); }'
    spy = preloaded(tmp_path, source)
    assert launch(1, env=spy).returncode == 11
    assert launch(1, env=spy | STEP | {"SLURM_STEP_NUM_TASKS": "4"}).returncode == 12


def test_a_launcher_gets_no_flags_of_open_mpi_4_and_its_reports_stay_unseen(folder):
    launcher = mock(folder, '[ "$1" = -n ] || exit 9; echo a report >&2; exec mpirun "$@"')
    (folder / "empty").write_text(problems.without_y(1, [4], 5).text())
    for call, code in ((f"{CALLS['csdp']} empty", 2), (f"{CALLS['python']} p0 s0", 0)):
        done = in_shell(folder, call, ranks=2, SDPMPI_LAUNCHER=launcher)
        assert (done.returncode, done.stderr) == (code, "")
    done = in_shell(folder, f"{BUILD}/drop-in/sdpa absent out", ranks=2, SDPMPI_LAUNCHER=launcher)
    assert done.returncode == 1 and done.stderr.startswith("sdpa: absent") and "report" not in done.stderr


@pytest.mark.parametrize(
    "body, cause", [("echo no slots >&2; exit 1", "no slots"), ('shift 2; exec "$@"', "another MPI's")]
)
def test_a_failed_launch_is_not_taken_for_an_answer(folder, body, cause):
    done = in_shell(folder, f"{CALLS['csdp']} p0", ranks=2, SDPMPI_LAUNCHER=mock(folder, body))
    assert done.returncode == 126 and cause in done.stderr


def test_python_keeps_its_files_out_of_the_nodes_own_folder(folder):
    (folder / "local").mkdir()
    launcher = mock(folder, 'case "$*" in *"$TMPDIR"*) exit 9;; esac; exec mpirun "$@"')
    done = in_shell(
        folder, f"{CALLS['python']} p0 s0", ranks=2, SDPMPI_LAUNCHER=launcher, TMPDIR=str(folder / "local")
    )
    assert done.returncode == 0, done.stderr
    assert not list(folder.glob(".sdpmpi*"))


def processes_naming(path):
    def names(process):
        try:
            return os.fsencode(path) in (process / "cmdline").read_bytes()
        except OSError:
            return False

    return [process for process in Path("/proc").glob("[0-9]*") if names(process)]


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_ranks_end_when_python_alone_is_interrupted(tmp_path, ranks):
    (path := tmp_path / "slow").write_text(problems.planted(1, [60], 100).text())
    script = (
        f"import sdpmpi; sdpmpi.solve('{path}', ranks={ranks}, verbose=True, method='kernel', step='theory')"
    )
    with subprocess.Popen(
        [sys.executable, "-uc", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=settings(),
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as python:
        next(line for line in python.stdout if line.startswith("iter"))
        assert len(processes_naming(tmp_path)) >= (1 if ranks == 1 else 1 + ranks)
        python.send_signal(signal.SIGINT)
        assert python.communicate(timeout=60)[1].endswith("KeyboardInterrupt\n")
    deadline = time.monotonic() + 5
    while processes_naming(tmp_path):
        assert time.monotonic() < deadline
        time.sleep(0.1)
