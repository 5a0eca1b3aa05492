"""Runs the program, and judges what it wrote without trusting what it reported."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from problems import inner

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("SDPMPI_BUILD", ROOT / "build"))
PROGRAM = BUILD / os.environ.get("SDPMPI_PROGRAM", "sdpmpi")
SANITIZED = "SDPMPI_SANITIZED" in os.environ
ALL_TESTS = os.environ.get("SDPMPI_ALL_TESTS") == "1"
NEWTON = ("--method", "predictor-corrector")  # where the default might try another


def needs(available, what):
    """Skips a test without it, unless all tests are demanded; it then runs, and fails."""
    return pytest.mark.skipif(not available and not ALL_TESTS, reason=f"needs {what}")


def command(ranks, *arguments, program=PROGRAM):
    # After a nonzero exit, mpirun would wait two seconds for ranks that have already gone.
    launcher = [os.environ.get("MPIEXEC", "mpirun"), "--mca", "odls_base_sigkill_timeout", "0", "-n", ranks]
    return [str(word) for word in [*(launcher if ranks > 1 else []), program, *arguments]]


def launch(ranks, *arguments, program=PROGRAM, **keywords):
    keywords.setdefault("stdin", None if "input" in keywords else subprocess.DEVNULL)
    words = command(ranks, *arguments, program=program)
    return subprocess.run(words, capture_output=True, text=True, timeout=240, **keywords)


@dataclass
class Run:
    code: int
    log: str
    result: dict
    solution: Path

    @property
    def runs(self):
        """Those that sought an answer."""
        return [run for run in self.result["runs"] if run["reason"] != "probe"]

    @property
    def last(self):
        return self.runs[-1]

    def each(self, key):
        return [run[key] for run in self.runs]

    def stayed_with(self, step):
        """Whether a presolve step changed the problem, and no retry did without it."""
        return step in self.last["presolve"] and "given-blocks" not in self.each("reason")


def solve_file(path, *flags, ranks=1):
    solution, result = path.with_name("out.sol"), path.with_name("out.json")
    result.unlink(missing_ok=True)
    done = launch(ranks, "--all-ranks", "--threads", 1, "--json", result, *flags, path, solution)
    assert result.exists(), done.stdout + done.stderr
    return Run(done.returncode, done.stdout, json.loads(result.read_text()), solution)


def solve(folder, problem, *flags, ranks=1):
    path = folder / "problem.dat-s"
    path.write_text(problem.text())
    return solve_file(path, *flags, ranks=ranks)


def check_proof(folder):
    words = [sys.executable, ROOT / "examples/check_proof.py", folder / "problem.dat-s", folder / "proof"]
    return subprocess.run(words, capture_output=True, text=True, check=False)


def preloaded(folder, source):
    """An environment in which these C functions take the place of the libraries'."""
    words = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", folder / "spy.so"]
    subprocess.run(words, input=source, text=True, check=True)
    return {
        **os.environ,
        "LD_PRELOAD": str(folder / "spy.so"),
        "ASAN_OPTIONS": "verify_asan_link_order=0:detect_leaks=0",
    }


def refusal(*arguments, ranks=1, code=2, **keywords):
    """The one message of a run that must fail."""
    done = launch(ranks, *arguments, **keywords)
    messages = [line for line in done.stderr.splitlines() if line.startswith("sdpmpi: ")]
    assert (done.returncode, len(messages)) == (code, 1), done.stdout + done.stderr
    return messages[0]


def read_solution(problem, path):
    """Returns X, y and Z."""
    first, *lines = path.read_text().splitlines()
    sides = {side: [np.zeros_like(part) for part in problem.c] for side in "12"}
    for line in lines:
        side, block, i, j, text = line.split()
        part = sides[side][int(block) - 1]
        value = complex(text) if "j" in text else float(text)
        if part.ndim == 1:
            part[int(i) - 1] = value
        else:
            part[int(i) - 1, int(j) - 1], part[int(j) - 1, int(i) - 1] = value, np.conj(value)
    return sides["2"], np.array(first.split(), dtype=float), sides["1"]


def least_eigenvalue(blocks):
    spectra = [part if part.ndim == 1 else np.linalg.eigvalsh(part) for part in blocks if part.size]
    return min((spectrum.min() for spectrum in spectra), default=np.inf)


def dimacs(problem, path):
    x, y, z = read_solution(problem, path)
    cx, by = sum(map(inner, problem.c, x)), problem.b @ y
    b_scale = 1 + np.abs(problem.b).max(initial=0)
    c_scale = 1 + max((np.abs(part).max(initial=0) for part in problem.c), default=0)
    residual = [image - c - slack for image, c, slack in zip(problem.adjoint(y), problem.c, z)]
    return [
        np.linalg.norm(problem.apply(x) - problem.b) / b_scale,
        max(0, -least_eigenvalue(x)) / b_scale,
        sum(np.linalg.norm(part) for part in residual) / c_scale,
        max(0, -least_eigenvalue(z)) / c_scale,
        (by - cx) / (1 + abs(cx) + abs(by)),
        sum(map(inner, x, z)) / (1 + abs(cx) + abs(by)),
    ]


def assert_optimal(problem, run, tolerance=1e-7):
    assert (run.result["status"], run.code) == ("optimal", 0), run.log
    errors = dimacs(problem, run.solution)
    assert np.abs(errors).max() <= 1.001 * tolerance
    # Two sums over a large y agree no better than its last bit.
    rounding = np.finfo(float).eps * np.abs(read_solution(problem, run.solution)[1]).max(initial=0)
    assert np.allclose(errors, run.result["dimacs"], rtol=0.01, atol=max(1e-10, rounding))
    if problem.optimum is not None:
        for side in ("primal_objective", "dual_objective"):
            assert abs(run.result[side] - problem.optimum) <= 100 * tolerance * (1 + abs(problem.optimum))


def assert_no_x(problem, run):
    assert (run.result["status"], run.code) == ("dual_infeasible", 0), run.log
    y = read_solution(problem, run.solution)[1]
    assert abs(problem.b @ y + 1) < 1e-6
    assert least_eigenvalue(problem.adjoint(y)) > -1e-7


def assert_no_y(problem, run):
    assert (run.result["status"], run.code) == ("primal_infeasible", 0), run.log
    x = read_solution(problem, run.solution)[0]
    assert abs(sum(map(inner, problem.c, x)) - 1) < 1e-6
    assert max(np.linalg.norm(problem.apply(x)), -least_eigenvalue(x)) <= 1e-7


def generated(folder, shape, size):
    """A file from jobs/generate.py, and its optimum."""
    path = folder / f"{shape}{size}.dat-s"
    path.write_bytes(subprocess.check_output([sys.executable, ROOT / "jobs/generate.py", shape, str(size)]))
    return path, float(path.read_text().split(maxsplit=2)[1])
