"""The job scripts, under a private SLURM of one node on loopback."""

import json

import problems
import pytest
from harness import PROGRAM, ROOT, dimacs
from private_slurm import WITH_SLURM, wait_for, wait_until_done

pytest_plugins = ["private_slurm"]
pytestmark = WITH_SLURM


def submit(slurm, folder, launcher, *arguments):
    (folder / "site").write_text(f"PROGRAM='{PROGRAM}'\nLAUNCHER=({launcher})\nPARTITION=all\n")
    return slurm(
        ROOT / "jobs/submit.sh",
        "--parsable",
        "--ntasks=2",
        *arguments,
        cwd=folder,
        SDPMPI_SITE=str(folder / "site"),
    )


@pytest.mark.parametrize("launcher", ["mpirun", "srun --mpi=pmix"])
def test_signal_requeue_and_finish(slurm, tmp_path, launcher):
    problem, name = problems.planted(1, [24], 30), "my $(odd) 'name'.dat-s"
    (tmp_path / name).write_text(problem.text())
    job = submit(slurm, tmp_path, launcher, "solve", name, "--method", "kernel", "--step", "theory")
    log = tmp_path / f"slurm-{job}.out"
    wait_for(lambda: log.exists() and "  20  " in log.read_text())
    slurm("scancel", "--batch", "--signal=USR1", job)  # as SLURM does ahead of the time limit
    wait_for(lambda: "Restarts=1" in slurm("scontrol", "show", "job", job))
    wait_until_done(slurm)
    assert all(words in log.read_text() for words in ("of 2", "interrupted", "Requeueing", "resuming from"))
    assert json.loads((tmp_path / f"{name}.json").read_text())["status"] == "optimal"
    assert max(map(abs, dimacs(problem, tmp_path / f"{name}.sol"))) <= 1e-7
    assert not (tmp_path / f"{name}.checkpoint").exists()


def test_array_and_study(slurm, tmp_path):
    (tmp_path / "a folder").mkdir()
    for order in (5, 7):
        (tmp_path / "a folder" / f"cycle; {order}.dat-s").write_text(problems.odd_cycle(order).text())
    submit(slurm, tmp_path, "srun --mpi=pmix", "array", "a folder")
    submit(slurm, tmp_path, "mpirun", "weak", "a study", "blocks", 20)
    wait_until_done(slurm)
    for order in (5, 7):
        result = json.loads((tmp_path / f"cycle; {order}.dat-s.json").read_text())
        assert result["primal_objective"] == pytest.approx(problems.odd_cycle(order).optimum)
    assert [json.loads((tmp_path / f"a study/weak-{n}.json").read_text())["ranks"] for n in (1, 2)] == [1, 2]
