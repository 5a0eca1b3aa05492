"""Sparse blocks with planted cliques, under a random permutation."""

import numpy as np
import problems
import pytest
from harness import (
    NEWTON,
    SANITIZED,
    assert_no_x,
    assert_no_y,
    assert_optimal,
    dimacs,
    generated,
    launch,
    read_solution,
    solve,
    solve_file,
)
from problems import Problem

AS_FACTOR = ("--solution-form", "factor")


def random_cliques(rng, order):
    """Each has up to two rows of an earlier one, and three new ones."""
    names = rng.permutation(order)
    cliques = [names[:3]]
    for first in range(3, order, 3):
        shared = rng.permutation(cliques[rng.integers(len(cliques))])[: rng.integers(1, 3)]
        cliques.append(np.r_[shared, names[first : first + 3]])
    return cliques


def gaussian(rng, kind, *shape):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if kind is complex else 0)


def on_clique(order, clique, part):
    whole = np.zeros((order, order), part.dtype)
    whole[np.ix_(clique, clique)] = (part + part.conj().T) / 2
    return whole


def planted(seed, order=180, kind=float):
    """X has rank 2 and a fixed diagonal. Z is a sum over the cliques, each of which has an inequality."""
    rng = np.random.default_rng(seed)
    cliques = random_cliques(rng, order)
    r = gaussian(rng, kind, order, 2)
    across = [np.linalg.svd(r[clique])[0][:, 2:] for clique in cliques]
    z = sum(on_clique(order, clique, u @ u.conj().T) for clique, u in zip(cliques, across))
    is_tight = np.arange(len(cliques)) % 2
    a = [{0: problems.unit(order, i, i)} for i in range(order)]
    for clique, slack in zip(cliques, np.eye(len(cliques))):
        a.append({0: on_clique(order, clique, gaussian(rng, kind, len(clique), len(clique))), 1: slack})
    problem = Problem([order, -len(cliques)], [z, np.zeros(len(cliques))], a, np.zeros(0))
    y = rng.normal(size=len(a))
    problem.b = problem.apply([r @ r.conj().T, 1.0 - is_tight])
    problem.c = [image - slack for image, slack in zip(problem.adjoint(y), [z, is_tight])]
    problem.optimum = float(problem.b @ y)
    return problem


def changed(problem, change):
    """With a function applied to each matrix."""
    c = [change(problem.c[0]), *problem.c[1:]]
    a = [{**row, 0: change(row[0])} for row in problem.a]
    return Problem([len(c[0]), *problem.sizes[1:]], c, a, problem.b, problem.optimum)


def doubled(seed):
    return changed(planted(seed, 90, complex), lambda h: np.block([[h.real, -h.imag], [h.imag, h.real]]))


def with_islands(seed):
    """A doubled block that also has a full part, a lone row and an unused one."""
    problem = changed(planted(seed, 90, complex), lambda h: np.pad(h, (0, 5)))
    problem.a.append({0: np.diag([0.0] * 90 + [1, 1, 1, 1, 0])})
    problem.b = np.r_[problem.b, 2]
    problem.c[0][90:93, 90:93] = 1
    problem.optimum += 6
    return changed(problem, lambda h: np.block([[h.real, -h.imag], [h.imag, h.real]]))


def on_a_face(seed):
    """One more row is tied to the first by the objective, and must be 0."""
    problem = changed(planted(seed), lambda h: np.pad(h, (0, 1)))
    problem.a.append({0: problems.unit(181, 180, 180)})
    problem.b = np.r_[problem.b, 0]
    problem.c[0] -= 0.01 * problems.unit(181, 0, 180)
    return problem


def with_named_entries(seed):
    """Free variables, as pairs of scalars, are set equal to entries that no other data meets."""
    problem = planted(seed)
    count = 40
    problem.sizes.append(-2 * count)
    problem.c.append(np.zeros(2 * count))
    for k, name in enumerate(np.eye(count)):
        problem.a.append({0: problems.unit(180, k, 179 - k), 2: np.r_[name, -name]})
    problem.b = np.r_[problem.b, np.ones(count)]
    return problem


def was_cut(run):
    return run.stayed_with("cliques") and "given-variables" not in run.each("reason")


def assert_solved(problem, run):
    """The slack from a face stays just outside the cone, and its distance is reported by a bound."""
    errors = dimacs(problem, run.solution)
    if errors[3] > 1e-10:
        assert errors[3] <= run.result["dimacs"][3] <= 32 * errors[3]
        run.result["dimacs"][3] = errors[3]
    assert_optimal(problem, run)


CASES = {
    "real": planted,
    "complex": lambda seed: planted(seed, 120, complex),
    "doubled": doubled,
    "islands": with_islands,
    "face": on_a_face,
    "named": with_named_entries,
}

# The probe of the face's value takes far longer than its solve, so only one test has it.
NO_PROBE = ("--precision", "double")


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("case", CASES)
def test_the_completion_solves_the_given_problem(tmp_path, case, ranks):
    problem = CASES[case](ranks)
    run = solve(tmp_path, problem, *NO_PROBE * (ranks > 1), ranks=ranks)
    assert was_cut(run), run.log
    assert_solved(problem, run)


def test_it_shows_in_a_dry_run_and_can_be_switched_off(tmp_path):
    problem = planted(4)
    run = solve(tmp_path, problem, "--cliques", "off")
    assert not was_cut(run)
    assert_optimal(problem, run)
    assert "\ncliques " in launch(1, "--plan-ranks", 4, tmp_path / "problem.dat-s").stdout


def test_wide_separators_are_not_cut(tmp_path):
    rng = np.random.default_rng(1)
    a = [{0: problems.unit(150, i, i)} for i in range(150)]
    problem = Problem([150], [problems.random_part(rng, 150, 0.1)], a, np.ones(150))
    assert not was_cut(solve(tmp_path, problem, *NEWTON, "--max-iterations", 0))


@pytest.mark.parametrize("case", ["real", "islands"])
def test_the_factor_form_is_the_same_solution(tmp_path, case):
    problem = CASES[case](5)
    x = read_solution(problem, solve(tmp_path, problem, ranks=2).solution)[0][0]
    written = solve(tmp_path, problem, *AS_FACTOR, ranks=2).solution.rename(tmp_path / "factor")
    lines = np.array(
        [line.split()[2:] for line in written.read_text().splitlines() if line[:4] == "3 1 "], float
    )
    r = np.zeros((len(x), int(lines[:, 1].max())))
    r[lines[:, 0].astype(int) - 1, lines[:, 1].astype(int) - 1] = lines[:, 2]
    assert r.shape[1] < 40 and np.allclose(r @ r.T, x, rtol=0, atol=1e-10)
    checked = solve(tmp_path, problem, "--initial", written, "--max-iterations", 0, ranks=3)
    assert (checked.result["status"], checked.result["iterations"]) == ("optimal", 0)


@pytest.mark.parametrize("ranks", [1, 2])
def test_rays(tmp_path, ranks):
    problem = planted(6)
    problem.b[3] = -1
    run = solve(tmp_path, problem, ranks=ranks)
    assert was_cut(run), run.log
    assert_no_x(problem, run)
    problem = planted(7)
    kept = [i for i, row in enumerate(problem.a) if not row[0][0].any()]
    problem.a, problem.b = [problem.a[i] for i in kept], problem.b[kept]
    problem.c[0][0, 0] = 1
    run = solve(tmp_path, problem, ranks=ranks)
    assert was_cut(run), run.log
    assert_no_y(problem, run)


@pytest.mark.parametrize("case", ["real", "islands", "face"])
def test_a_checkpoint_resumes_on_other_ranks_at_little_loss(tmp_path, case):
    problem = CASES[case](8)
    whole = solve(tmp_path, problem, *NO_PROBE)
    saving = ("--checkpoint", tmp_path / "saved", *NO_PROBE)
    assert launch(3, *saving, "--max-iterations", 8, tmp_path / "problem.dat-s").returncode == 75
    run = solve(tmp_path, problem, *saving, ranks=2)
    assert (
        "resumed" in run.each("start")
        and was_cut(run)
        and run.result["iterations"] <= whole.result["iterations"] + 2
    )
    assert_solved(problem, run)


@pytest.mark.parametrize("first, second", [("auto", "off"), ("off", "auto")])
def test_a_checkpoint_outlasts_the_switch(tmp_path, first, second):
    problem = planted(9)
    saving = ("--checkpoint", tmp_path / "saved")
    assert solve(tmp_path, problem, *saving, "--cliques", first, "--max-iterations", 6).code == 75
    assert_optimal(problem, solve(tmp_path, problem, *saving, "--cliques", second))


@pytest.mark.parametrize("form", ["entries", "factor"])
def test_a_warm_start_saves_iterations(tmp_path, form):
    problem = planted(10)
    cold = solve(tmp_path, problem)
    start = solve(tmp_path, problem, "--tol", 1e-3, "--solution-form", form).solution.rename(
        tmp_path / "start"
    )
    warm = solve(tmp_path, problem, "--initial", start, ranks=2)
    assert was_cut(warm) and 0 < warm.result["iterations"] < cold.result["iterations"]
    assert_optimal(problem, warm)


@pytest.mark.parametrize("is_feasible", [True, False])
def test_no_full_matrix_is_formed(tmp_path, is_feasible):
    """One would take 288 MB."""
    path, optimum = generated(tmp_path, "band", 6000)
    if not is_feasible:
        lines = path.read_text().split("\n")
        lines[4] = "-" + lines[4]
        path.write_text("\n".join(lines))
    run = solve_file(path, *AS_FACTOR, *NEWTON, ranks=2)
    assert run.result["status"] == ("optimal" if is_feasible else "dual_infeasible"), run.log
    assert not is_feasible or run.result["primal_objective"] == pytest.approx(optimum, rel=1e-6)
    assert SANITIZED or max(run.result["peak_memory_bytes"]) < 140e6


def test_a_stop_at_a_zero_matrix_stays_sparse(tmp_path):
    path, _ = generated(tmp_path, "band", 3000)
    (tmp_path / "zero.sol").write_text("0 " * int(path.read_text().split("\n")[1]) + "\n")
    run = solve_file(path, "--initial", tmp_path / "zero.sol", "--max-iterations", 0, *AS_FACTOR, ranks=2)
    assert run.result["status"] == "iteration_limit", run.log
    assert SANITIZED or max(run.result["peak_memory_bytes"]) < 140e6


def test_a_sparse_qr_may_have_all_that_its_node_can_spare(tmp_path):
    path, _ = generated(tmp_path, "band", 1500)
    flags = ("--tol", 1e-11, *AS_FACTOR, *NEWTON)
    plan = launch(4, "--all-ranks", "--dry-run", *flags, path).stdout
    megabytes = int(plan.split(" MB in all")[0].split()[-1])
    run = solve_file(path, *flags, "--node-memory", (megabytes + 80) / 1000, ranks=4)
    assert "sparse QR" in run.log, run.log


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_sparse_qr_finds_the_last_digits(tmp_path, ranks):
    path, optimum = generated(tmp_path, "band", 1500)
    run = solve_file(path, "--tol", 1e-11, *AS_FACTOR, *NEWTON, ranks=ranks)
    assert (
        "qr" in run.runs[0]["fallbacks"]
        and "sparse QR" in run.log
        and run.result["status"] in ("optimal", "near_optimal")
    ), run.log
    for side in ("primal_objective", "dual_objective"):
        assert run.result[side] == pytest.approx(optimum, rel=1e-9)
