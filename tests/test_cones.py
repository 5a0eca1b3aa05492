"""Every cone, and the formats that carry them."""

import os

import models
import numpy as np
import problems
import pytest
from harness import assert_optimal, read_solution, solve, solve_file

VARIABLES = [
    ("F", 3),
    ("L+", 4),
    ("Q", 4),
    ("QR", 3),
    ("L-", 2),
    ("L=", 1),
    ("R", 3),
    ("C", 4),
    ("H", 3),
    ("O", 3),
]
CONSTRAINTS = [
    ("L=", 9),
    ("L+", 4),
    ("F", 1),
    ("Q", 3),
    ("L-", 2),
    ("QR", 4),
    ("R", 2),
    ("C", 2),
    ("H", 2),
    ("O", 3),
]


def assert_solves(folder, model, *flags, ranks=1):
    path = folder / "model.cbf"
    path.write_text(model.text())
    run = solve_file(path, *flags, ranks=ranks)
    assert (run.result["status"], run.code) == ("optimal", 0), run.log
    assert max(map(abs, run.result["dimacs"])) <= 1e-7
    assert run.result["primal_objective"] == pytest.approx(model.optimum, rel=1e-6, abs=1e-6)
    assert (
        model.worst_violation(run.solution)
        <= 1e-7 * (1 + max(np.abs(model.b).max(), np.abs(model.c).max())) * 3
    )
    return run


@pytest.mark.parametrize("ranks", [1, 4])
@pytest.mark.parametrize("method", ["predictor-corrector", "wide", "kernel", "cone-affine", "soc-approx"])
def test_all_cones_with_each_method(tmp_path, method, ranks):
    assert_solves(tmp_path, models.planted(1, VARIABLES, CONSTRAINTS), "--method", method, ranks=ranks)


@pytest.mark.parametrize("form", ["primal", "dual"])
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("backend", ["dense", "sparse", "mumps"])
def test_forms_and_senses(tmp_path, form, sense, backend):
    model = models.planted(2, VARIABLES, CONSTRAINTS, sense)
    assert_solves(tmp_path, model, "--form", form, "--schur", backend, ranks=2 if sense > 0 else 1)


def test_projective_takes_all_cones(tmp_path):
    model = models.planted(
        3, [("F", 2), ("L+", 3), ("Q", 3), ("C", 2), ("H", 2), ("O", 3)], [("L=", 5), ("QR", 3)]
    )
    (tmp_path / "model.cbf").write_text(model.text())
    run = solve_file(tmp_path / "model.cbf", "--method", "projective", "--side", "primal", ranks=2)
    x = model.read_solution(run.solution)[0]
    assert run.result["status"] == "strictly_feasible"
    for cones, flat in ((model.variables, x), (model.constraints, model.a @ x + model.b)):
        assert max(cone.distance(part, False) for cone, part in zip(cones, models.split(cones, flat))) < 1e-9


def test_an_lmi_stays_small(tmp_path):
    run = assert_solves(tmp_path, models.planted(4, [("F", 4), ("L+", 2)], [("R", 30), ("L+", 2)]))
    assert "problem   6 constraints" in run.log


@pytest.mark.parametrize("backend", ["sparse", "mumps"])
def test_huge_second_order_cone_stays_sparse(tmp_path, backend):
    """The distance from a point to the orthant."""
    point = np.random.default_rng(1).standard_normal(3000)
    n = len(point)
    lines = [
        "VER",
        3,
        "OBJSENSE",
        "MIN",
        "VAR",
        f"{2 * n + 1} 2",
        f"Q {n + 1}",
        f"L+ {n}",
        "CON",
        f"{n} 1",
        f"L= {n}",
    ]
    lines += [
        "OBJACOORD",
        1,
        "0 1",
        "ACOORD",
        2 * n,
        *(f"{i} {1 + i + k} 1" for i in range(n) for k in (0, n)),
    ]
    lines += ["BCOORD", n, *(f"{i} {-value}" for i, value in enumerate(point))]
    (tmp_path / "model.cbf").write_text("\n".join(map(str, lines)))
    run = solve_file(tmp_path / "model.cbf", "--schur", "auto" if backend == "sparse" else backend, ranks=2)
    assert (run.result["status"], run.result["schur"]) == ("optimal", "sparse")
    assert run.result["primal_objective"] == pytest.approx(np.linalg.norm(point[point < 0]), rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("scaling", ["nt", "hkm"])
def test_complex_sdpa(tmp_path, monkeypatch, scaling, ranks):
    """The largest eigenvalue of a Hermitian matrix, with one more constraint that its eigenvector meets."""
    # OpenBLAS 0.3.21's zgemv reads one number past a vector of PBLAS's. That is harmless with glibc's malloc,
    # but AddressSanitizer's may end a vector at the end of the mapped heap. With no quarantine it reuses its
    # chunks, and with wide red zones their sizes are rounded up coarsely, which leaves room after the vector.
    monkeypatch.setenv(
        "ASAN_OPTIONS", os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=0:redzone=2048"
    )
    rng = np.random.default_rng(ranks)
    c, other = (
        (m + m.conj().T) / 2 for m in rng.standard_normal((2, 50, 50)) + 1j * rng.standard_normal((2, 50, 50))
    )
    values, vectors = np.linalg.eigh(c)
    b = np.array([1, np.vdot(vectors[:, -1], other @ vectors[:, -1]).real])
    problem = problems.Problem([50], [c], [{0: np.eye(50)}, {0: other}], b, values[-1])
    run = solve(tmp_path, problem, "--scaling", scaling, "--group-order", 10, "--tile", 8, ranks=ranks)
    assert "1 Hermitian block of order 50" in run.log and ("groups" in run.log) == (ranks > 1)
    assert_optimal(problem, run)


@pytest.mark.parametrize("ranks", [1, 3])
def test_opposite_columns_become_free(tmp_path, ranks):
    rng = np.random.default_rng(5)
    problem = problems.planted(5, [6], 10)
    columns = rng.standard_normal((10, 3))
    y = read_solution(problem, solve(tmp_path, problem, "--tol", 1e-10).solution)[1]
    for row, column in zip(problem.a, columns):  # one pair within a block, and two across blocks
        row[1], row[2] = np.r_[column, -column[0]], -column[1:]
    problem.sizes += [-4, -2]
    problem.c += [np.r_[y @ columns, -(y @ columns)[0]], -(y @ columns)[1:]]
    problem.b = problem.b + columns @ [2, -3, 1]
    problem.optimum = None
    run = solve(tmp_path, problem, ranks=ranks)
    assert "presolved 10 constraints, 3 free" in run.log
    assert_optimal(problem, run)
