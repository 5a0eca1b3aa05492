"""The commands in jobs/ that need no SLURM."""

import csv
import importlib.util
import json
import os
import runpy
import subprocess
import sys

import pytest
from harness import PROGRAM, ROOT, generated, launch, needs

JOBS = ROOT / "jobs"
PLOTS = needs(importlib.util.find_spec("matplotlib"), "matplotlib")


def output_of(script, *arguments):
    return subprocess.check_output(
        [sys.executable, JOBS / script, *map(str, arguments)], text=True, timeout=200
    )


@PLOTS
def test_study_and_report(tmp_path):
    (tmp_path / "site").write_text(f"PROGRAM='{PROGRAM}'\n")
    env = {**os.environ, "SDPMPI_SITE": str(tmp_path / "site"), "MOST_RANKS": "3"}
    folder = tmp_path / "a study"
    subprocess.check_call([JOBS / "study.sh", "strong", folder, generated(tmp_path, "order", 30)[0]], env=env)
    subprocess.check_call(
        [JOBS / "study.sh", "weak", folder, "constraints", "100", "--max-iterations", "3"], env=env
    )
    output_of("report.py", folder)
    for kind, status in (("strong", "optimal"), ("weak", "iteration_limit")):
        rows = list(csv.DictReader((folder / f"{kind}.csv").read_text().splitlines()))
        assert [(row["ranks"], row["status"]) for row in rows] == [(ranks, status) for ranks in "123"]
        for row in rows:
            result = json.loads((folder / f"{kind}-{row['ranks']}.json").read_text())
            assert (row["method"], float(row["primal_objective"])) == (
                result["method"],
                result["primal_objective"],
            )
        assert float(rows[2]["efficiency"]) == pytest.approx(float(rows[2]["speed_up"]) / 3, abs=1e-3)
        assert (folder / f"{kind}.png").read_bytes().startswith(b"\x89PNG")


@PLOTS
def test_plot_of_a_trace(tmp_path):
    problem, trace = generated(tmp_path, "order", 30)[0], tmp_path / "trace.csv"
    launch(2, "--trace", trace, problem)
    assert output_of("plot_trace.py", trace) == f"wrote {trace}.png\n"
    assert (tmp_path / "trace.csv.png").read_bytes().startswith(b"\x89PNG")
    refused = subprocess.run([JOBS / "plot_trace.py", problem], capture_output=True, text=True)
    assert refused.returncode == 2 and f"{problem}: it has no step" in refused.stderr


@PLOTS
def test_count_steps(tmp_path):
    log = output_of(
        "measure/count_steps.py", tmp_path, "--program", PROGRAM, "--largest", 32, "--methods", "cone-affine"
    )
    assert float(log.split()[-1]) == pytest.approx(0.5, abs=0.1)
    assert (tmp_path / "steps.png").exists()


def test_benchmark(tmp_path):
    generated(tmp_path, "order", 20)
    row = output_of("measure/benchmark.py", tmp_path, "--program", PROGRAM, "--cores", 2).splitlines()[2]
    assert row.startswith("| order20 | ") and "(" not in row


@PLOTS
def test_the_plot_of_a_race_has_only_solved_times(tmp_path):
    table = tmp_path / "table.md"
    rows = ["| both | 1.00 | (0.50) | 3.00 | 0.33 |", "| no peer | 1.00 | (2.00) | (3.00) | nan |"]
    table.write_text(
        "\n".join(["head", "rule", *rows, "| not us | (1.00) | 2.00 | 3.00 | 0.50 |", "", "Mean."])
    )
    assert runpy.run_path(JOBS / "measure/plot_race.py")["read_table"](table) == [("both", 1, 3)]
    output_of("measure/plot_race.py", tmp_path / "race.png", f"A label={table}")
    assert (tmp_path / "race.png").read_bytes().startswith(b"\x89PNG")


def table_of(text):
    return [
        [cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines()[2:] if "|" in line
    ]


def test_forecast(tmp_path):
    path, _ = generated(tmp_path, "blocks", 1000)
    text = output_of("forecast.py", path, "--program", PROGRAM, "--ranks", 4, 1, "--", "--max-iterations", 2)
    alone, shared = table_of(text)
    assert (alone[0], alone[2:5]) == ("1", ["1.0", "100%", "0.0"])
    assert shared[0] == "4" and 0.5 < float(shared[4]) < 10 and shared[6] == "iteration_limit"
    assert float(shared[1]) > 0 and "By this model, ask for" in text


RELAY = """
#include <mpi.h>
int main(int count, char **words) {
    static char data[1000000];
    int rank;
    MPI_Request request;
    MPI_Init(&count, &words);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Irecv(data, sizeof data, MPI_BYTE, rank > 0 ? rank - 1 : MPI_PROC_NULL, 0, MPI_COMM_WORLD, &request);
    MPI_Waitall(1, &request, MPI_STATUSES_IGNORE);
    MPI_Send(data, sizeof data, MPI_BYTE, rank < 3 ? rank + 1 : MPI_PROC_NULL, 0, MPI_COMM_WORLD);
    MPI_Reduce(&rank, data, 1, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD);
    return MPI_Finalize();
}
"""


def test_the_model_counts_the_waits_of_a_relay(tmp_path):
    """A hop takes 100 s of latency and 1,000 s of sending. The sum takes two hops more to reach rank 0."""
    compiler, launcher = os.environ.get("MPICC", "mpicc"), os.environ.get("MPIEXEC", "mpirun")
    subprocess.run([compiler, "-x", "c", "-", "-o", tmp_path / "relay"], input=RELAY, text=True, check=True)
    settings = [f"LD_PRELOAD={PROGRAM.with_name('libmodel_clock.so')}", f"MODEL_OUTPUT={tmp_path / 'clock'}"]
    settings += ["MODEL_LATENCY=100", "MODEL_BANDWIDTH=1000"]
    subprocess.run([launcher, "-n", "4", "env", *settings, tmp_path / "relay"], check=True, timeout=120)
    clocks = [float((tmp_path / f"clock.{rank}").read_text().split()[0]) for rank in range(4)]
    assert clocks == pytest.approx([3500, 2100, 3200, 3300], abs=1)


@pytest.mark.parametrize("seconds, ranks", [({1: 8, 4: 2.2, 16: 1, 64: 0.9}, 16), ({1: 1, 4: 0.9, 16: 2}, 1)])
def test_ranks_worth_having(seconds, ranks):
    assert runpy.run_path(str(JOBS / "forecast.py"))["ranks_worth_having"](seconds) == ranks


def test_an_iteration_of_a_chain_sends_only_its_separators(tmp_path):
    path, _ = generated(tmp_path, "blocks", 1000)
    (row,) = table_of(output_of("measure/count_traffic.py", path, "--program", PROGRAM, "--ranks", 4))
    assert float(row[3]) < 1.1 and 0 < float(row[4]) < 0.02
