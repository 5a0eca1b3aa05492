"""Presolve undoes what modelling layers add. Every answer is checked on the model as it was written."""

import re

import models
import numpy as np
import problems
import pytest
from harness import assert_no_x, assert_no_y, assert_optimal, launch, solve, solve_file
from models import Cone, Model
from problems import Problem
from test_cones import assert_solves

RANKS = pytest.mark.parametrize("ranks", [1, 3])
VARIABLES = [("L+", 12), ("Q", 4), ("QR", 3), ("R", 6), ("C", 3)]


def disguised(seed):
    """Five equations in cone variables, each of which is a scaled and shifted free one. Some of those
    have a copy that the equations use in their place, and one more is fixed."""
    rng = np.random.default_rng(seed)
    plain = models.planted(seed, VARIABLES, [("L=", 5)], sense=(-1) ** seed)
    n, copies = len(plain.c), 6
    scales, shifts = rng.uniform(0.5, 2, n) * rng.choice([-1, 1], n), rng.normal(size=n)
    to_x = np.c_[np.diag(scales), np.zeros((n, copies + 1))]
    ties = np.c_[np.eye(copies + 1, n), -2 * np.eye(copies + 1)]
    ties[-1, :n] = 0
    through_copies = to_x.copy()
    through_copies[:copies] -= scales[:copies, None] * ties[:copies]
    fixed = np.eye(n + copies + 1)[-1]
    a = np.r_[plain.a @ through_copies + fixed, ties, to_x]
    b = np.r_[plain.b + plain.a @ shifts - 3, np.zeros(copies), 6, shifts]
    cones = [Cone("L=", 5 + copies + 1), *plain.variables]
    offset = plain.offset + plain.sense * plain.c @ shifts
    return Model([Cone("F", len(fixed))], cones, a, b, plain.c @ to_x, plain.sense, offset, plain.optimum)


def presolved(run):
    return re.search(r"^presolved (.*)", run.log, re.MULTILINE)[1]


@RANKS
@pytest.mark.parametrize("seed", range(4))
def test_tied_variables_become_the_cones_own(tmp_path, seed, ranks):
    run = assert_solves(tmp_path, disguised(seed), "--form", "primal", ranks=ranks)
    assert presolved(run).startswith("5 constraints") and "free" not in presolved(run)


@RANKS
@pytest.mark.parametrize("flags", [(), ("--form", "dual"), ("--elimination", "off")])
def test_every_form_has_the_same_answer(tmp_path, flags, ranks):
    assert_solves(tmp_path, disguised(5), *flags, ranks=ranks)


def completion(order):
    """Every entry off the diagonal is an unknown of its own, so the other form has `order` equations."""
    pairs = list(zip(*np.triu_indices(order, 1)))
    costs = np.random.default_rng(order).normal(size=len(pairs))
    return Problem([order], [-np.eye(order)], [{0: problems.unit(order, i, j)} for i, j in pairs], costs)


@RANKS
def test_an_sdpa_file_is_solved_in_the_smaller_form(tmp_path, ranks):
    problem = completion(40)
    run = solve(tmp_path, problem, ranks=ranks)
    assert presolved(run).startswith("40 constraints") and "in the primal form" in run.log
    assert_optimal(problem, run)
    run = solve(tmp_path, problem, "--form", "dual", ranks=ranks)
    assert "in the primal form" not in run.log
    assert_optimal(problem, run)


def test_a_flow_with_bounds_is_solved_without_free_variables(tmp_path):
    """As y it has fewer unknowns, but each node's equation is then a free variable."""
    rng = np.random.default_rng(1)
    nodes, arcs = 1500, 6000
    tails = rng.integers(nodes, size=arcs)
    heads = (tails + rng.integers(1, 30, arcs)) % nodes
    entries = [(i, j, sign) for sign, ends in ((1, tails), (-1, heads)) for j, i in enumerate(ends)]
    entries += [(nodes + k * arcs + j, j, sign) for k, sign in enumerate((1, -1)) for j in range(arcs)]
    costs = rng.normal(size=arcs)
    lines = ["VER\n3\nOBJSENSE\nMIN", f"VAR\n{arcs} 1\nF {arcs}", f"CON\n{nodes + 2 * arcs} 2"]
    lines += [f"L= {nodes}\nL+ {2 * arcs}\nOBJACOORD\n{arcs}", *(f"{j} {c}" for j, c in enumerate(costs))]
    lines += [f"ACOORD\n{len(entries)}", *(f"{i} {j} {sign}" for i, j, sign in entries)]
    lines += [f"BCOORD\n{arcs}", *(f"{nodes + arcs + j} 1" for j in range(arcs))]
    (tmp_path / "flow.cbf").write_text("\n".join(lines) + "\n")
    run, given = (solve_file(tmp_path / "flow.cbf", "--form", form) for form in ("auto", "dual"))
    assert "free" not in presolved(run) and "free" in presolved(given) and run.result["status"] == "optimal"
    assert run.result["primal_objective"] == pytest.approx(given.result["primal_objective"], rel=1e-6)


@RANKS
def test_rays_come_back_from_the_other_form(tmp_path, ranks):
    problem = problems.without_x(1, [5, -3], 12)
    assert_no_x(problem, solve(tmp_path, problem, "--form", "primal", ranks=ranks))
    problem = problems.without_y(1, [5, -3], 12)
    assert_no_y(problem, solve(tmp_path, problem, "--form", "primal", ranks=ranks))


@pytest.mark.parametrize("flags", [(), ("--elimination", "off")])
def test_a_checkpoint_outlasts_a_change_of_form_and_ranks(tmp_path, flags):
    problem = completion(40)
    whole = solve(tmp_path, problem)
    saving = ("--checkpoint", tmp_path / "saved")
    assert launch(3, *saving, "--max-iterations", 5, tmp_path / "problem.dat-s").returncode == 75
    run = solve(tmp_path, problem, *saving, *flags, ranks=2)
    assert "resumed" in run.each("start") and run.result["iterations"] <= whole.result["iterations"] + 3
    assert_optimal(problem, run)


@RANKS
@pytest.mark.parametrize("flaw, is_doubled", [(0, True), (1e-6, False)])
def test_a_doubled_block_becomes_hermitian(tmp_path, flaw, is_doubled, ranks):
    rng = np.random.default_rng(1)
    h = rng.normal(size=(6, 6)) + 1j * rng.normal(size=(6, 6))
    h += h.conj().T
    c = np.block([[h.real, -h.imag], [h.imag, h.real]]) + flaw * problems.unit(12, 0, 1)
    problem = Problem([12], [c], [{0: np.eye(12)}], np.ones(1), np.linalg.eigvalsh(c)[-1])
    run = solve(tmp_path, problem, ranks=ranks)
    assert ("Hermitian block of order 6" in run.log) == is_doubled
    assert_optimal(problem, run)


@RANKS
@pytest.mark.parametrize("total, status", [(0.3, "optimal"), (0.31, "primal_infeasible")])
def test_rounding_in_an_emptied_equation_is_no_ray(tmp_path, total, status, ranks):
    """x = 0.1 and y = 0.2 leave 0 = 6e-17 of x + y = 0.3."""
    a, b = np.array([[1, 0, 0], [0, 1, 0], [1, 1, 0], [-1, 0, 1]]), np.array([-0.1, -0.2, -total, 0])
    model = Model([Cone("F", 3)], [Cone("L=", 3), Cone("L+", 1)], a, b, np.ones(3), 1, 0, 0.4)
    (tmp_path / "model.cbf").write_text(model.text())
    assert solve_file(tmp_path / "model.cbf", ranks=ranks).result["status"] == status
