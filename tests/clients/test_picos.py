"""PICOS and SumOfSquares as clients. test_tools_packages.py runs this in a fresh virtual environment."""

import numpy as np
import picos
import pytest
import sdpmpi.picos
import SumOfSquares
import sympy


def mixed_model(seed):
    """It has each kind of constraint, and bounds."""
    rng = np.random.default_rng(seed)
    c = rng.standard_normal((4, 4))
    x, t = picos.SymmetricVariable("x", 4), picos.RealVariable("t", 3, lower=-0.3)
    problem = picos.Problem()
    objective = (picos.Constant(c + c.T) | x) + (picos.Constant(rng.normal(size=3)) | t) + 5
    problem.set_objective(*(("max", -objective) if seed % 2 else ("min", objective)))
    rules = [x >> 0, picos.trace(x) == 2, x[0, 1] <= t[0], abs(t[:2]) <= x[2, 2] + 0.1]
    problem.add_list_of_constraints(
        [*rules, abs(t[1:]) ** 2 <= (x[0, 0] + 0.1) * (x[1, 1] + 0.2), x << 1.5 * picos.I(4)]
    )
    return problem


def values_of(problem):
    parts = [each.value for each in problem.variables.values()] + [
        each.dual for each in problem.constraints.values()
    ]
    return np.concatenate([np.ravel(np.array(part)) for part in [problem.value, *parts]])


@pytest.mark.parametrize("seed, ranks", [*((seed, 1) for seed in range(6)), (6, 2)])
def test_values_and_multipliers_are_those_of_cvxopt(seed, ranks):
    problem, reference = mixed_model(seed), mixed_model(seed)
    solution = sdpmpi.picos.solve(problem, ranks=ranks, tol=1e-9)
    reference.solve(solver="cvxopt")
    assert (problem.status, solution.info["sdpmpi"]["ranks"]) == ("optimal", ranks)
    assert solution.reported_value == pytest.approx(reference.value, rel=1e-6)
    assert values_of(problem) == pytest.approx(values_of(reference), abs=2e-3)


def test_a_ground_state_with_its_multipliers():
    rng = np.random.default_rng(1)
    h = rng.normal(size=(5, 5)) + 1j * rng.normal(size=(5, 5))
    h += h.conj().T
    energies, states = np.linalg.eigh(h)
    rho, problem = picos.HermitianVariable("rho", 5), picos.Problem()
    problem.set_objective("min", (picos.Constant(h) | rho).real)
    trace, cone = problem.add_constraint(picos.trace(rho) == 1), problem.add_constraint(rho >> 0)
    runs = sdpmpi.picos.solve(problem).info["sdpmpi"]["runs"]
    assert problem.value == pytest.approx(energies[0]) and runs[0]["largest_order"] == 5
    assert rho.np == pytest.approx(np.outer(states[:, 0], states[:, 0].conj()), abs=1e-4)
    assert trace.dual == pytest.approx(energies[0])
    # PICOS conjugates this multiplier, whatever the solver.
    assert np.array(cone.dual).conj() == pytest.approx(h - energies[0] * np.eye(5), abs=1e-5)


def test_a_complex_variable_gives_a_fidelity():
    p, q = np.diag([0.3, 0.7]), np.array([[0.5, 0.2j], [-0.2j, 0.5]])
    z, problem = picos.ComplexVariable("z", (2, 2)), picos.Problem()
    problem.set_objective("max", picos.trace(z).real)
    problem.add_constraint(picos.block([[picos.Constant(p), z], [z.H, picos.Constant(q)]]) >> 0)
    sdpmpi.picos.solve(problem)
    assert problem.value == pytest.approx(np.sqrt(np.linalg.eigvalsh(p**0.5 @ q @ p**0.5)).sum())


def test_a_changed_problem_is_solved_as_it_now_is():
    t, problem = picos.RealVariable("t", 2), picos.Problem()
    problem.set_objective("min", abs(t - [3, 4]) ** 2)
    for bound, value in [(3, 1), (2, 5)]:
        problem.add_constraint(t <= bound)
        sdpmpi.picos.solve(problem)
        assert problem.value == pytest.approx(value, abs=1e-6)
    assert problem.solve(solver="cvxopt").value == pytest.approx(5, abs=1e-5)


@pytest.mark.parametrize("most, status", [(2, "unbounded"), (0, "infeasible")])
def test_a_problem_without_a_solution(most, status):
    t, problem = picos.RealVariable("t", 2), picos.Problem(primals=None)
    problem.set_objective("max", t[1])
    problem.add_list_of_constraints([t[0] >= 1, t[0] <= most])
    assert sdpmpi.picos.solve(problem).problemStatus == status and t.value is None


def test_a_stall_says_why_and_keeps_its_point():
    problem = mixed_model(0)
    with pytest.warns(RuntimeWarning, match="likely cause"), pytest.raises(picos.SolutionFailure):
        sdpmpi.picos.solve(problem, tol=1e-30, precision="double")
    problem.options.primals = None
    with pytest.warns(RuntimeWarning):
        value = sdpmpi.picos.solve(problem, tol=1e-30, precision="double").value
    assert value == pytest.approx(sdpmpi.picos.solve(problem).value)


def test_integers_are_refused():
    problem = picos.Problem()
    problem.add_constraint(picos.IntegerVariable("k") >= 0.5)
    with pytest.raises(picos.SolutionFailure, match="No solution strategy"):
        sdpmpi.picos.solve(problem)


def test_sum_of_squares():
    x, y = sympy.symbols("x y")
    problem = SumOfSquares.poly_opt_prob([x, y], x**4 - x**2 + (y - 1) ** 2)
    sdpmpi.picos.solve(problem)
    assert problem.value == pytest.approx(-0.25, abs=1e-6)


def test_an_exported_file(tmp_path):
    x, problem = picos.SymmetricVariable("x", 2), picos.Problem()
    problem.set_objective("min", x[0, 1])
    problem.add_list_of_constraints([x >> 0, picos.trace(x) == 2])
    problem.write_to_file(str(tmp_path / "model.dat-s"))
    assert sdpmpi.solve(tmp_path / "model.dat-s")["primal_objective"] == pytest.approx(-1)
