"""Real modelling tools as clients. test_tools_packages.py runs this in a fresh virtual environment."""

import importlib
import json
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import ncpol2sdpa
import numpy as np
import pytest
import scipy.sparse as sp
import sdpmpi
from cvxpy.tests import solver_test_helpers

sys.path.append(str(Path(__file__).parents[1]))
awkward = importlib.import_module("awkward")

FAMILIES = ("LPs", "QPs", "SOCPs", "SDPs", "InfeasibleProblems")
# The first needs SDPA's own package, and the others assert that a solver takes bounds as such.
FOR_OTHER_SOLVERS = ("lp_7", "lp_bound_attr", "qp_bound_attr")
STANDARD_TESTS = [
    getattr(family, name)
    for family in (getattr(solver_test_helpers, f"StandardTest{name}") for name in FAMILIES)
    for name in dir(family)
    if name.startswith("test_")
    and not re.search("_mi_|exp|power", name)
    and not name.endswith(FOR_OTHER_SOLVERS)
]


@pytest.mark.parametrize("standard_test", STANDARD_TESTS, ids=lambda test: test.__name__)
def test_cvxpy_standard(standard_test):
    standard_test(solver=sdpmpi.SDPMPI())  # They check primal and dual values, to 4 places.


@pytest.mark.parametrize("name", FOR_OTHER_SOLVERS[:2])
def test_cvxpy_problems_meant_for_other_solvers(name):
    helper = getattr(solver_test_helpers, name)()
    helper.solve(sdpmpi.SDPMPI())
    helper.verify_objective(4)


def test_planted_quadratic_objectives():
    cases = [case for case in map(awkward.make_case, range(300)) if "quadratic" in case.twists]
    verdicts = [awkward.try_in_cvxpy(case)[0] for case in cases]
    assert set(verdicts) <= {"right", "unsolved"} and verdicts.count("right") >= 0.9 * len(cases) > 20


def minimise(p, q, *constraints):
    """Each constraint is a function of x."""
    x = cp.Variable(len(q))
    problem = cp.Problem(
        cp.Minimize(cp.quad_form(x, p, assume_PSD=True) + q @ x), [rule(x) for rule in constraints]
    )
    problem.solve(solver=sdpmpi.SDPMPI())
    return problem


@pytest.mark.parametrize("seed", range(20))
def test_cvxpy_least_squares_in_mixed_units(seed):
    """The normal equations are singular where there are fewer rows than columns."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(rng.integers(2, 20), 10)), rng.normal(size=20)
    b = b[: len(a)]
    best = np.sum((a @ np.linalg.lstsq(a, b, rcond=None)[0] - b) ** 2) - b @ b
    a *= 10.0 ** rng.uniform(-4, 4, 10)
    problem = minimise(a.T @ a, -2 * b @ a)
    assert (problem.status, problem.value) == (cp.OPTIMAL, pytest.approx(best, rel=1e-6))


@pytest.mark.parametrize("order", [30, 3000])
def test_cvxpy_singular_laplacian(order):
    """A path whose ends are 1 apart has the energy of even steps. Moving all of it costs nothing."""
    step = sp.diags([1.0, -1.0], [0, 1], shape=(order - 1, order))
    p, ends = sp.csc_matrix(step.T @ step), lambda x: x[-1] - x[0] == 1
    assert minimise(p, np.zeros(order), ends).value == pytest.approx(1 / (order - 1), rel=1e-6)
    assert minimise(p, np.ones(order)).status == cp.UNBOUNDED


def test_cvxpy_status_is_judged_on_the_quadratic_form():
    """Each P is indefinite, by a share of its size that the user's assumption hides from CVXPY."""

    def solve(excess, size):
        p = np.array([[1, 1 + excess], [1 + excess, 1]])
        return minimise(p, np.array([0.0, 0.0]), lambda x: x[0] == size)

    assert solve(1e-12, 1).status == cp.OPTIMAL
    with pytest.raises(cp.SolverError, match="for the quadratic form itself"):
        solve(1e-7, 1e3)
    with pytest.raises(cp.SolverError, match="not positive semidefinite"):
        solve(0.1, 1)


def test_cvxpy_quadratic_objective_beyond_doubles():
    p, q, x = np.array([[2.0, 1], [1, 3]]), np.array([1.0, -1]), cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, p) + q @ x))
    problem.solve(solver=sdpmpi.SDPMPI(tol=1e-25))
    assert (problem.status, problem.value) == (cp.OPTIMAL, pytest.approx(-7 / 20, rel=1e-14))


def test_cvxpy_projection_has_the_right_point():
    for seed in range(10):
        a, x = np.random.default_rng(seed).normal(size=20), cp.Variable(20)
        cp.Problem(cp.Minimize(cp.sum_squares(x - a)), [x >= 0]).solve(solver=sdpmpi.SDPMPI())
        assert x.value == pytest.approx(np.maximum(a, 0), abs=1e-6)


def test_cvxpy_unbounded_needs_a_firm_ray():
    """Neither model has a direction that improves it. The first has the value 0, and the second has none."""
    x, y = cp.Variable(), cp.Variable()
    problem = cp.Problem(cp.Minimize(y), [cp.bmat([[0, y], [y, x]]) >> 0])
    assert problem.solve(solver=sdpmpi.SDPMPI()) == pytest.approx(0, abs=1e-6)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(y), [cp.bmat([[1, y], [y, x]]) >> 0]).solve(solver=sdpmpi.SDPMPI())


def test_cvxpy_matrix_variable_stays_one():
    x = cp.Variable((40, 40), symmetric=True)
    c = np.random.default_rng(1).standard_normal((40, 40))
    constraints = [x >> 0, cp.trace(x) == 1]
    problem = cp.Problem(cp.Minimize(cp.trace(c @ x)), constraints)
    least = np.linalg.eigvalsh(c + c.T)[0] / 2
    assert problem.solve(solver=sdpmpi.SDPMPI(ranks=2)) == pytest.approx(least, rel=1e-6)
    assert constraints[0].dual_value == pytest.approx((c + c.T) / 2 - least * np.eye(40), abs=1e-5)
    assert problem.solver_stats.extra_stats["ranks"] == 2


@pytest.mark.parametrize("most, status", [(2, cp.UNBOUNDED), (0, cp.INFEASIBLE)])
def test_cvxpy_unbounded_needs_a_point(most, status):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(-x[1]), [x[0] >= 1, x[0] <= most, x[1] >= 0])
    problem.solve(solver=sdpmpi.SDPMPI())
    assert problem.status == status


def test_nearly_dependent_free_columns_need_no_fallback():
    """The conductance across a grid. In the primal form its free columns are part of the grid's Laplacian."""
    k = 60
    step = sp.diags([1.0, -1.0], [0, 1], shape=(k - 1, k))
    laplacian = sp.csc_matrix(sp.kronsum(step.T @ step, step.T @ step))
    x = cp.Variable(k * k)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, laplacian, assume_PSD=True)), [x[0] == 0, x[-1] == 1])
    resistance = sp.linalg.spsolve(laplacian[1:, 1:], np.eye(k * k - 1, 1, 2 - k * k))[-1]
    assert problem.solve(solver=sdpmpi.SDPMPI(form="primal")) == pytest.approx(1 / resistance, rel=1e-7)
    assert [run["fallbacks"] for run in problem.solver_stats.extra_stats["runs"]] == [[]]


@pytest.mark.parametrize("coupling", ["none", "dense", "sparse", "singular"])
def test_cvxpy_quadratic_objective(coupling):
    """With equations alone, the optimum and its multipliers solve a linear system."""
    rng = np.random.default_rng(2)
    n = 30
    roots = {"none": np.eye(n), "dense": rng.normal(size=(n, n)), "sparse": np.eye(n) - 0.5 * np.eye(n, k=1)}
    root = roots.get(coupling, roots["dense"][3:])
    p, q, a, b = root.T @ root, 1e3 * rng.normal(size=n), rng.normal(size=(5, n)), rng.normal(size=5)
    x = cp.Variable(n)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, p, assume_PSD=True) / 2 + q @ x), [a @ x == b])
    best = np.linalg.solve(np.block([[p, a.T], [a, np.zeros((5, 5))]]), np.r_[-q, b])
    value = problem.solve(solver=sdpmpi.SDPMPI(tol=1e-9))
    assert problem.status == cp.OPTIMAL
    assert value == pytest.approx(best[:n] @ p @ best[:n] / 2 + q @ best[:n], rel=1e-7)
    assert np.r_[x.value, problem.constraints[0].dual_value] == pytest.approx(
        best, abs=1e-3 * abs(best).max()
    )


@pytest.mark.parametrize("is_named", [False, True])
def test_cvxpy_least_squares(is_named):
    """The user may name the residual as CVXPY does, and then ask for that equation's multiplier."""
    rng = np.random.default_rng(4)
    a, b, x, r = rng.normal(size=(20, 4)), rng.normal(size=20), cp.Variable(4), cp.Variable(20)
    matrix = cp.Variable((2, 2), PSD=True)
    constraints = [r == a @ x - b] * is_named + [matrix[0, 1] == 1, x >= -100]
    objective = 3 * cp.sum_squares(r if is_named else a @ x - b) + cp.trace(matrix)
    value = cp.Problem(cp.Minimize(objective), constraints).solve(solver=sdpmpi.SDPMPI(tol=1e-9))
    best = np.linalg.lstsq(a, b, rcond=None)[0]
    assert x.value == pytest.approx(best, abs=1e-4)
    assert value == pytest.approx(3 * np.sum((a @ best - b) ** 2) + 2)
    assert constraints[-2].dual_value == pytest.approx(-2, abs=1e-4)
    assert not is_named or constraints[0].dual_value == pytest.approx(-6 * (a @ best - b), abs=1e-3)


def test_cvxpy_square_that_nothing_else_meets():
    x = cp.Variable(3)
    assert cp.Problem(cp.Minimize(cp.sum_squares(x)), [x == 2]).solve(
        solver=sdpmpi.SDPMPI()
    ) == pytest.approx(12)
    assert cp.Problem(cp.Minimize(cp.sum_squares(x) - x[0])).solve(solver=sdpmpi.SDPMPI()) == pytest.approx(
        -0.25
    )


def largest_eigenvalue(order=4):
    """A model with a matrix variable, a matrix constraint, a cone and a parameter."""
    c, x, t = (
        cp.Parameter((order, order), symmetric=True),
        cp.Variable((order, order), PSD=True),
        cp.Variable(),
    )
    c.value = np.diag(np.arange(order)) + 0.5
    constraints = [cp.trace(x) == 1, x << 2 * np.eye(order), cp.norm(x[0]) <= t, t <= 5]
    return cp.Problem(cp.Maximize(cp.trace(c @ x)), constraints), c


def test_no_program_is_needed():
    assert shutil.which("sdpmpi") is None
    problem, c = largest_eigenvalue()
    assert problem.solve(solver=sdpmpi.SDPMPI()) == pytest.approx(np.linalg.eigvalsh(c.value)[-1])


def test_cvxpy_infinite_bounds():
    x = cp.Variable(2)
    constraints = [x <= [1, np.inf], x >= [-np.inf, 3]]
    problem = cp.Problem(cp.Minimize(cp.square(x[1]) - 2 * x[0]), constraints)
    assert problem.solve(solver=sdpmpi.SDPMPI()) == pytest.approx(7)
    assert np.r_[constraints[0].dual_value, constraints[1].dual_value] == pytest.approx(
        [2, 0, 0, 6], abs=1e-3
    )
    assert cp.Problem(cp.Minimize(x[0]), [x >= [0, np.inf]]).solve(solver=sdpmpi.SDPMPI()) == np.inf
    with pytest.raises((cp.SolverError, ValueError), match="infinite|Inf"):
        cp.Problem(cp.Minimize(x[0]), [x == [0, np.inf]]).solve(solver=sdpmpi.SDPMPI())


@pytest.mark.parametrize("objective", ["none", "square", "unbounded too"])
def test_cvxpy_certificate_is_in_the_dual_values(objective):
    x, t = cp.Variable((2, 2), symmetric=True), cp.Variable()
    cost = {"none": 0, "square": cp.sum_squares(x - 1), "unbounded too": -t}[objective]
    cone, trace, entry = x >> np.eye(2), cp.trace(x) == 3, x[0, 1] >= 2
    problem = cp.Problem(cp.Minimize(cost), [cone, trace, entry, t >= 0])
    problem.solve(solver=sdpmpi.SDPMPI())
    z, u, v = cone.dual_value, trace.dual_value, entry.dual_value
    assert problem.status == cp.INFEASIBLE and x.value is None and min(v, *np.linalg.eigvalsh(z)) > -1e-7
    assert z == pytest.approx(np.array([[u, -v / 2], [-v / 2, u]]), abs=1e-5)
    assert np.trace(z) - 3 * u + 2 * v == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("options", [{}, {"form": "primal"}, {"form": "dual"}, {"ranks": 2}])
def test_cvxpy_warm_start(options):
    problem, c = largest_eigenvalue(10)
    steps = []
    for change, warm_start in [(0, True), (0, True), (1e-3, True), (0, False)]:
        c.value = c.value + change * np.eye(10)[::-1]
        value = problem.solve(solver=sdpmpi.SDPMPI(**options), warm_start=warm_start)
        assert value == pytest.approx(np.linalg.eigvalsh(c.value)[-1])
        steps.append(problem.solver_stats.num_iters)
    assert steps[1] == 0 < steps[2] < steps[3]


def test_cvxpy_options(tmp_path, capsys):
    problem, _ = largest_eigenvalue()
    solver = sdpmpi.SDPMPI(max_iterations=1)
    files = {"solution": tmp_path / "solution", "json": tmp_path / "json"}
    value = problem.solve(solver=solver, method="wide", max_iterations=None, time_limit=None, **files)
    assert problem.status == cp.OPTIMAL and json.loads(files["json"].read_text())["method"] == "wide"
    again = problem.solve(solver, warm_start=False, initial=files["solution"], max_iterations=0, method=None)
    assert (problem.status, again) == (cp.OPTIMAL, pytest.approx(value))
    with pytest.warns(UserWarning):
        problem.solve(solver=solver, dry_run=True)
    assert problem.solver_stats.extra_stats["status"] == "planned" and np.isnan(problem.value)
    assert "an iteration" in capsys.readouterr().out
    with pytest.raises(cp.SolverError, match="needs solver=SDPMPI"):
        problem.solve(solver=cp.SCS, method="wide")
    with pytest.raises(cp.SolverError, match="no option --eps"):
        problem.solve(solver=solver, eps=1e-3)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_cvxpy_checkpoint_outlasts_a_change_of_form(tmp_path, capsys):
    problem, c = largest_eigenvalue()
    solver = sdpmpi.SDPMPI(checkpoint=tmp_path / "saved", elimination="off")
    problem.solve(solver=solver, max_iterations=3, form="primal")
    assert problem.solve(solver=solver, form="dual", verbose=True) == pytest.approx(
        np.linalg.eigvalsh(c.value)[-1]
    )
    assert "resuming" in capsys.readouterr().out


def test_cvxpy_refuses_log_det_and_shows_a_way_round():
    """The largest determinant with <W,X> = 3 is at the inverse of W."""
    w = np.array([[2, 1, 0], [1, 3, 1], [0, 1, 4]])
    X = cp.Variable((3, 3), PSD=True)
    with pytest.raises(cp.SolverError, match="symmetric cones only.*exponential cone.*log_det") as refusal:
        cp.Problem(cp.Maximize(cp.log_det(X)), [cp.trace(w @ X) == 3]).solve(solver=sdpmpi.SDPMPI())
    names = vars(cp) | {"X": X, "L": cp.vec_to_upper_tri(cp.Variable(6)).T}
    objective, constraint = (
        eval(text, names) for text in re.search(r"(geo_mean\S+) .* and (.*>> 0)", str(refusal.value)).groups()
    )
    cp.Problem(cp.Maximize(objective), [constraint, cp.trace(w @ X) == 3]).solve(solver=sdpmpi.SDPMPI())
    assert np.allclose(X.value, np.linalg.inv(w), atol=1e-4)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_cvxpy_stall_says_why_and_keeps_its_point():
    problem, c = largest_eigenvalue()
    with pytest.raises(
        cp.SolverError, match="stalled.*predictor-corrector.*rounding.*--method precise"
    ) as stall:
        problem.solve(solver=sdpmpi.SDPMPI(tol=1e-30, precision="double"))
    error = pickle.loads(pickle.dumps(stall.value))
    assert isinstance(error, sdpmpi.StalledError) and error.result["shortfall"]["cause"] == "rounding"
    error.unpack(problem)
    largest = np.linalg.eigvalsh(c.value)[-1]
    assert (problem.status, problem.value) == (cp.USER_LIMIT, pytest.approx(largest))
    assert problem.constraints[0].dual_value == pytest.approx(largest, rel=1e-5)


def test_examples_on_a_communicator():
    script = Path(__file__).parents[2] / "examples/ring.py"
    assert (
        subprocess.check_output(["mpirun", "-n", "3", sys.executable, script], text=True)
        == "optimal 2.0000\n"
    )
    text = """if 1:
        import cvxpy as cp, sdpmpi
        from mpi4py import MPI
        x = cp.Variable((3, 3), PSD=True)
        problem = cp.Problem(cp.Maximize(cp.sum(x)), [cp.trace(x) == 1])
        problem.solve(solver=sdpmpi.SDPMPI(comm=MPI.COMM_WORLD, all_ranks=True))
        print(f"{problem.solver_stats.extra_stats['ranks_used']}:{3 * x.value[0, 2]:.4f} ", end="")
    """
    assert (
        subprocess.check_output(["mpirun", "-n", "3", sys.executable, "-c", text], text=True)
        == "3:1.0000 " * 3
    )


def test_refusal_is_passed_on():
    with pytest.raises(sdpmpi.SdpmpiError, match="absent: cannot open"):
        sdpmpi.solve("absent")


@pytest.mark.parametrize(
    "name, answer", [("lyapunov", "optimal 1.5000"), ("sum_of_squares", "optimal -0.2500")]
)
def test_examples(name, answer):
    script = Path(__file__).parents[2] / "examples" / f"{name}.py"
    assert subprocess.check_output([sys.executable, script], text=True).startswith(answer)


@pytest.mark.parametrize(
    "way", [{"solver": "sdpa"}, {"solver": "cvxpy", "solverparameters": {"solver": sdpmpi.SDPMPI()}}]
)
def test_ncpol2sdpa_reaches_tsirelsons_bound(way):
    a, b = (ncpol2sdpa.generate_operators(name, 2, hermitian=True) for name in "AB")
    rules = {o * o: 1 for o in a + b} | {q * p: p * q for p in a for q in b}
    relaxation = ncpol2sdpa.SdpRelaxation(a + b)
    relaxation.get_relaxation(
        1, objective=-(a[0] * b[0] + a[0] * b[1] + a[1] * b[0] - a[1] * b[1]), substitutions=rules
    )
    relaxation.solve(**way)
    assert "sdpmpi" in subprocess.check_output(["sdpa", "--version"], text=True)
    assert (relaxation.status, relaxation.primal) == ("optimal", pytest.approx(-2 * 2**0.5, abs=1e-6))


def test_a_long_chain_of_dynamics():
    """Its Schur complement has no digits to spare for the weight of the free variables."""
    steps = 2000
    path = np.cumsum(np.cumsum(np.random.default_rng(1).normal(size=(steps, 3)), axis=0), axis=0) / 100
    places, speeds, thrusts = cp.Variable((steps, 3)), cp.Variable((steps, 3)), cp.Variable((steps - 1, 3))
    moves = [places[1:] == places[:-1] + 0.1 * speeds[:-1], speeds[1:] == speeds[:-1] + 0.1 * thrusts]
    limits = [places[0] == 0, speeds[0] == 0, cp.norm(thrusts, 2, axis=1) <= 1]
    cost = cp.sum_squares(places - path) + 0.1 * cp.sum_squares(thrusts)
    problem = cp.Problem(cp.Minimize(cost), [*moves, *limits])
    expected = problem.solve(solver="CLARABEL")
    assert problem.solve(solver=sdpmpi.SDPMPI()) == pytest.approx(expected, rel=1e-6)
    assert problem.status == cp.OPTIMAL


@pytest.mark.parametrize("ranks", [1, 2])
def test_cvxpy_sweeps_a_parameter(ranks):
    problem, c = largest_eigenvalue(10)
    steps = []
    for _ in range(6):
        c.value = c.value + 1e-3 * np.eye(10)[::-1]
        assert problem.solve(solver=sdpmpi.SDPMPI(ranks=ranks)) == pytest.approx(
            np.linalg.eigvalsh(c.value)[-1]
        )
        result = problem.solver_stats.extra_stats
        steps.append(result["iterations"])
        assert len(result["runs"]) == 1
    assert max(steps[1:]) < steps[0]
