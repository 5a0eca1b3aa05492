"""The job scripts, on mocks of what one node cannot show: many nodes, other launchers, time limits."""

import gzip
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import problems
import pytest
from harness import PROGRAM, ROOT, dimacs

PROBLEM = problems.planted(1, [5], 6)


class Cluster:
    """Each mock command notes its arguments, a line for each call."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "bin").mkdir()
        (folder / "p.dat-s").write_text(PROBLEM.text())
        (folder / "site").write_text(f"PROGRAM='{PROGRAM}'\nLAUNCHER=(launcher)\nWARNING_SECONDS=100\n")
        self.mock("sbatch")
        self.mock("scontrol", "echo 'MaxArraySize            = 4'")
        self.mock("squeue", "echo 1-02:08:09")
        self.mock_launcher("Intel(R) MPI Library", 'exec "$@"')

    def mock(self, name, body=""):
        path = self.folder / "bin" / name
        path.write_text(f'#!/bin/bash\necho "$*" >>"{self.folder}/{name}.calls"\n{body}\n')
        path.chmod(0o755)

    def mock_launcher(self, version, body):
        """The body gets the program and its arguments."""
        skip = "while [[ $1 != /* ]]; do shift; done"
        self.mock("launcher", f"[[ $1 != --version ]] || exec echo '{version}'\n{skip}\n{body}")

    def calls(self, name):
        path = self.folder / f"{name}.calls"
        return path.read_text().splitlines() if path.exists() else []

    def start(self, script, *arguments, **variables):
        env = {
            **os.environ,
            "PATH": f"{self.folder / 'bin'}:{os.environ['PATH']}",
            "SDPMPI_SITE": str(self.folder / "site"),
            "SDPMPI_ROOT": str(ROOT),
            "SLURM_JOB_ID": "7",
            "SLURM_TASKS_PER_NODE": "1",
            **variables,
        }
        return subprocess.Popen(["bash", ROOT / "jobs" / script, *arguments], cwd=self.folder, env=env)

    def run(self, *arguments, **variables):
        return self.start(*arguments, **variables).wait(100)


@pytest.fixture
def cluster(tmp_path):
    return Cluster(tmp_path)


def test_tasks_are_left_to_the_users_options(cluster):
    assert cluster.run("submit.sh", "--nodes=4", "--ntasks-per-node=32", "solve", "p.dat-s") == 0
    assert "--ntasks=" not in cluster.calls("sbatch")[0]


@pytest.mark.parametrize(
    "version, mapping", [("mpirun (Open MPI) 5.0.1", " --map-by slot:PE=2"), ("HYDRA", "")]
)
def test_a_job_uses_all_that_it_was_given(cluster, version, mapping):
    cluster.mock_launcher(version, 'exec "$@"')
    assert (
        cluster.run("solve.sbatch", "p.dat-s", SLURM_TASKS_PER_NODE="32(x3),16", SLURM_CPUS_PER_TASK="2") == 0
    )
    words = cluster.calls("launcher")[-1]
    assert words.startswith(f"-n 112{mapping} {PROGRAM} --threads 2 --deadline ")
    deadline = int(words.split("--deadline ")[1].split()[0])
    assert deadline - time.time() == pytest.approx(26 * 3600 + 8 * 60 + 9 - 100, abs=60)
    assert max(map(abs, dimacs(PROBLEM, cluster.folder / "p.dat-s.sol"))) <= 1e-7


def test_a_long_list_becomes_several_arrays(cluster):
    (cluster.folder / "many").mkdir()
    paths = [cluster.folder / "many" / f"{i}.{('cbf', 'mat', 'dat-s.gz')[i % 3]}" for i in range(9)]
    for path in paths:
        path.touch()
    assert cluster.run("submit.sh", "array", "many") == 0
    calls = [call.split() for call in cluster.calls("sbatch")]
    assert [words[1] for words in calls] == ["--array=0-3", "--array=0-3", "--array=0-0"]
    assert "".join(Path(words[-1]).read_text() for words in calls) == "".join(f"{path}\0" for path in paths)


def test_a_launcher_that_dies_of_the_warning_is_not_sent_it(cluster):
    cluster.mock_launcher(
        "Intel(R) MPI Library", 'touch started; until [[ -e go ]]; do sleep 0.1; done; exec "$@"'
    )
    job = cluster.start("solve.sbatch", "p.dat-s")
    while not (cluster.folder / "started").exists():
        assert job.poll() is None
        time.sleep(0.05)
    job.send_signal(signal.SIGUSR1)
    time.sleep(1)
    (cluster.folder / "go").touch()
    assert job.wait(100) == 0


def test_a_job_is_requeued_only_after_progress(cluster):
    cluster.mock("squeue", "echo 1:40")
    cluster.mock_launcher("", 'exec "$1" "${@:6:4}" --max-iterations 3 "${@:10}"')  # without the deadline
    assert cluster.run("solve.sbatch", "p.dat-s") == 75
    assert cluster.calls("scontrol") == ["requeue 7"]
    (cluster.folder / "p.dat-s.sol").unlink()
    cluster.mock_launcher("", 'exec "$@"')
    assert cluster.run("solve.sbatch", "p.dat-s") == 75
    result = json.loads((cluster.folder / "p.dat-s.json").read_text())
    assert (result["status"], result["iterations"]) == ("time_limit", 3)
    assert cluster.calls("scontrol") == ["requeue 7"] and not (cluster.folder / "p.dat-s.sol").exists()


def test_a_task_of_an_array_speaks_of_itself_alone(cluster):
    """The last task has the array's id."""
    cluster.mock("squeue", "echo 1:40")
    cluster.mock_launcher("", 'exec "$1" "${@:6:4}" --max-iterations 3 "${@:10}"')
    (cluster.folder / "list").write_text("other\0p.dat-s\0")
    assert cluster.run("array.sbatch", "list", SLURM_ARRAY_JOB_ID="7", SLURM_ARRAY_TASK_ID="1") == 75
    assert cluster.calls("scontrol") == ["requeue 7_1"] and "--jobs=7_1 " in cluster.calls("squeue")[0]


def test_a_file_and_its_packed_namesake_get_a_result_each(cluster):
    other = problems.planted(2, [4], 3)
    for name in ("p", "q"):
        (cluster.folder / f"{name}.dat-s.gz").write_bytes(gzip.compress(other.text().encode()))
    for name in ("p.dat-s", "p.dat-s.gz", "q.dat-s.gz"):
        assert cluster.run("solve.sbatch", name) == 0
    for name, problem in [("p.dat-s", PROBLEM), ("p.dat-s.gz", other), ("q.dat-s", other)]:
        assert max(map(abs, dimacs(problem, cluster.folder / f"{name}.sol"))) <= 1e-7


@pytest.mark.parametrize("option", ["--dry-run", "--plan-ranks=8", "--version"])
def test_a_dry_run_leaves_the_work_of_a_solve(cluster, option):
    assert cluster.run("solve.sbatch", "p.dat-s", "--max-iterations=2") == 75
    before = {path: path.read_bytes() for path in cluster.folder.glob("p.dat-s.*")}
    assert cluster.run("solve.sbatch", "p.dat-s", option) == 0
    assert len(before) == 3 and before == {path: path.read_bytes() for path in before}
    assert (cluster.folder / "p.dat-s.plan.json").exists() == (option != "--version")


def test_a_job_that_is_still_writing_is_requeued_before_its_limit(cluster):
    assert cluster.run("solve.sbatch", "p.dat-s", "--max-iterations=2") == 75
    assert cluster.calls("scontrol") == []
    (cluster.folder / "p.dat-s.checkpoint").rename(cluster.folder / "saved")
    cluster.mock("squeue", "echo 0:13")
    cluster.mock_launcher(
        "", "mv saved p.dat-s.checkpoint; until [[ -e scontrol.calls ]]; do sleep 0.1; done"
    )
    assert cluster.run("solve.sbatch", "p.dat-s") == 75
    assert cluster.calls("scontrol") == ["requeue 7"]


def test_a_study_fails_with_its_launcher(cluster):
    assert cluster.run("study.sh", "strong", "out", "p.dat-s", "--max-iterations=1", MOST_RANKS="1") == 0
    cluster.mock_launcher("", "exit 1")
    assert cluster.run("study.sh", "strong", "out", "p.dat-s", MOST_RANKS="1") == 1
