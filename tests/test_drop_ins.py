"""The csdp and sdpa commands, read as their clients read them."""

import os
import re
import resource

import numpy as np
import problems
import pytest
from harness import BUILD, dimacs, launch, read_solution

PROBLEM = problems.planted(1, [3, -2, 1], 4)


def run(folder, name, *arguments, problem=PROBLEM, ranks=1):
    (folder / "in.dat-s").write_text(problem.text())
    return launch(
        1,
        *arguments,
        program=BUILD / "drop-in" / name,
        cwd=folder,
        env={**os.environ, "SDPMPI_RANKS": str(ranks)},
    )


def number_after(label, text):
    return float(next(line for line in text.splitlines() if label in line).split()[-1])


@pytest.mark.parametrize("ranks", [1, 2])
def test_csdp_solves(tmp_path, ranks):
    done = run(tmp_path, "csdp", "in.dat-s", "out", ranks=ranks)
    assert (done.returncode, done.stderr) == (0, "")
    assert (
        done.stdout.startswith("CSDP 6.2.0")
        and "\nIter:  1 Ap:" in done.stdout
        and "\nSuccess: SDP solved\n" in done.stdout
    )
    assert number_after("Primal objective value:", done.stdout) == pytest.approx(PROBLEM.optimum, rel=1e-6)
    assert max(map(abs, dimacs(PROBLEM, tmp_path / "out"))) <= 1e-8
    assert "Iter:  1" not in run(tmp_path, "csdp", "in.dat-s", "again", "out").stdout


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(
    "make, code, side", [(problems.without_x, 1, "primal"), (problems.without_y, 2, "dual")]
)
def test_csdp_infeasible(tmp_path, make, code, side, ranks):
    problem = make(1, [4], 5)
    done = run(tmp_path, "csdp", "in.dat-s", "out", problem=problem, ranks=ranks)
    assert (done.returncode, done.stderr) == (code, "")
    assert f"Success: SDP is {side} infeasible" in done.stdout
    assert re.match(r"(-?\d\.\d+e[-+]\d+ ){5}\n", (tmp_path / "out").read_text())
    x, y, z = read_solution(problem, tmp_path / "out")
    residual = problem.adjoint(y)[0] - z[0] if code == 1 else problem.apply(x)
    assert np.linalg.norm(residual) == pytest.approx(float(done.stdout.split("=")[-1]), abs=1e-13)


def test_csdp_parameters_and_failures(tmp_path):
    assert run(tmp_path, "csdp").returncode == 200
    assert run(tmp_path, "csdp", "absent").returncode == 201
    assert run(tmp_path, "csdp", "in.dat-s", "out", "absent").returncode == 202
    assert run(tmp_path, "csdp", "in.dat-s", "absent/out").returncode == 204
    (tmp_path / "param.csdp").write_text("perturbobj=0\nMaxIter = 2\n")
    assert "Failure: return code is 4" in run(tmp_path, "csdp", "in.dat-s").stdout
    (tmp_path / "param.csdp").write_text("printlevel=0\n")
    assert run(tmp_path, "csdp", "in.dat-s").stdout == ""


def test_csdp_passes_macaulay2s_probe(tmp_path):
    a = [{0: problems.unit(3, i, j)} for i, j in ((0, 1), (0, 2), (1, 2))]
    assert (
        run(
            tmp_path, "csdp", "in.dat-s", problem=problems.Problem([3], [np.zeros((3, 3))], a, np.zeros(3))
        ).returncode
        == 0
    )


NUMBER = r"[-+]\d\.\d{16}e[-+]\d+"
ROW = rf"\{{{NUMBER},{NUMBER},{NUMBER} \}}"
MATRIX = rf"\{{\n\{{ {ROW},\n  {ROW},\n  {ROW}   \}}\n\{{{NUMBER},{NUMBER}\}}\n\{{{NUMBER}\}}\n\}}\n"


@pytest.mark.parametrize("arguments, ranks", [("in.dat-s out", 1), ("-ds in.dat-s -o out -pt 2 -dimacs", 2)])
def test_sdpa_solves(tmp_path, arguments, ranks):
    done = run(tmp_path, "sdpa", *arguments.split(), ranks=ranks)
    text = (tmp_path / "out").read_text()
    assert (done.returncode, done.stderr) == (0, "")
    for output in (done.stdout, text):
        assert "phase.value  = pdOPT     \n" in output
        assert number_after("objValPrimal = ", output) == pytest.approx(PROBLEM.optimum, rel=1e-6)
    assert re.search(rf"xVec = \n\{{({NUMBER},){{3}}{NUMBER}\}}\nxMat = \n{MATRIX}yMat = \n{MATRIX}", text)
    x, _, y = (
        np.array(re.findall(NUMBER, part), dtype=float)
        for part in re.split(r"[xy]Mat", text.split("xVec")[1])
    )
    assert PROBLEM.b @ x == pytest.approx(PROBLEM.optimum, rel=1e-6)
    assert PROBLEM.apply([y[:9].reshape(3, 3), y[9:11], y[11:].reshape(1, 1)]) == pytest.approx(
        PROBLEM.b, abs=1e-6
    )


@pytest.mark.parametrize("make, phase", [(problems.without_x, "pUNBD"), (problems.without_y, "dUNBD")])
def test_sdpa_infeasible(tmp_path, make, phase):
    done = run(tmp_path, "sdpa", "in.dat-s", "out", problem=make(1, [4], 5))
    assert done.returncode == 0 and f"phase.value  = {phase}" in done.stdout


@pytest.mark.parametrize("ranks", [1, 2])
def test_sdpa_calls_nothing_unbounded_that_has_no_point(tmp_path, ranks):
    rows = [{0: np.array([1.0, -1, 0])}, {0: np.array([0, 0, 1.0])}]
    problem = problems.Problem([-3], [np.array([1.0, 0, 0])], rows, np.array([0, -1.0]))
    assert (
        "phase.value  = pdINF"
        in run(tmp_path, "sdpa", "in.dat-s", "out", problem=problem, ranks=ranks).stdout
    )


def test_sdpa_calls_nothing_unbounded_by_a_weak_ray(tmp_path):
    """min y with [0, y; y, x] semidefinite has the value 0, though its dual has no point."""
    (tmp_path / "corner").write_text("2\n1\n2\n1 0\n1 1 1 2 1\n2 1 2 2 1\n")
    assert "phase.value  = pdINF" in run(tmp_path, "sdpa", "corner", "out").stdout


def test_a_failed_write_leaves_the_older_output(tmp_path):
    assert run(tmp_path, "sdpa", "in.dat-s", "out").returncode == 0
    before = (tmp_path / "out").read_bytes()
    done = launch(
        1,
        "in.dat-s",
        "out",
        program=BUILD / "drop-in/sdpa",
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2,) * 2),
    )
    assert done.returncode == 1 and "cannot write" in done.stderr
    assert (tmp_path / "out").read_bytes() == before and not list(tmp_path.glob("*.part"))


def test_sdpa_keeps_the_last_of_two_triangles(tmp_path):
    (tmp_path / "both").write_text("1\n1\n2\n1\n0 1 1 2 5\n0 1 2 1 3\n1 1 1 1 1\n1 1 2 2 1\n")
    assert number_after("objValPrimal = ", run(tmp_path, "sdpa", "both", "out").stdout) == pytest.approx(3)
    assert "run the sdpmpi command with --duplicates" in run(tmp_path, "csdp", "both").stdout


@pytest.mark.parametrize("name", ["csdp", "sdpa"])
def test_another_problem_is_not_overwritten(tmp_path, name):
    (tmp_path / "other").write_text(PROBLEM.text())
    assert run(tmp_path, name, "in.dat-s", "other").returncode != 0
    assert (tmp_path / "other").read_text() == PROBLEM.text()


def test_sdpa_parameters_and_failures(tmp_path):
    lines = [1, 1e-7, 100, 2, -1e5, 1e5, 0.1, 0.2, 0.9, 1e-7, "%+8.3e", "NOPRINT", "%s%n"]
    (tmp_path / "mine").write_text("".join(f"{value}\tcomment;\n" for value in lines))
    assert "Iteration = 1\n" in run(tmp_path, "sdpa", "-ds", "in.dat-s", "-o", "out", "-p", "mine").stdout
    assert re.search(
        rf"xVec = \n\{{[-+]\d\.\d{{3}}e.*\nxMat = \nNOPRINT\nyMat = \n{MATRIX}",
        (tmp_path / "out").read_text(),
    )
    assert run(tmp_path, "sdpa", "--version").returncode == 0
    for arguments in ([], ["absent", "out"], ["in.dat-s", "in.dat-s"]):
        assert run(tmp_path, "sdpa", *arguments).returncode == 1
    assert (tmp_path / "in.dat-s").read_text() == PROBLEM.text()
