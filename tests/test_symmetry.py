"""Problems that a planted group leaves alone, under a random permutation."""

import itertools

import numpy as np
import problems
import pytest
from harness import NEWTON, SANITIZED, assert_no_x, assert_no_y, assert_optimal, launch, solve, solve_file
from problems import Problem


def group_of(*generators):
    """Each element is a permutation."""
    found, pending = set(), [tuple(range(len(generators[0])))]
    while pending:
        if (element := pending.pop()) not in found:
            found.add(element)
            pending += [tuple(generator[i] for i in element) for generator in generators]
    return [np.array(element) for element in sorted(found)]


# With the largest real block that k orbits of the group on itself leave, over k.
GROUPS = {
    "mirror": (group_of([1, 0]), 1),
    "two mirrors": (group_of([1, 0, 2, 3], [0, 1, 3, 2]), 1),
    "triangle": (group_of([1, 2, 0], [1, 0, 2]), 2),
    "cycle": (group_of([1, 2, 3, 4, 5, 0]), 2),  # complex
    "quaternions": (group_of([1, 2, 3, 0, 5, 6, 7, 4], [4, 7, 6, 5, 2, 1, 0, 3]), 4),
}


def actions_on(rng, group, count):
    """On `count` points, which are whole orbits of the group on itself."""
    number = {tuple(element): k for k, element in enumerate(group)}
    names = rng.permutation(count)
    actions = []
    for g in group:
        on_itself = np.array([number[tuple(g[h])] for h in group])
        action = np.empty(count, int)
        action[names] = names[(on_itself + len(group) * np.arange(count // len(group))[:, None]).ravel()]
        actions.append(action)
    return actions


def moved(part, action):
    return part[action] if part.ndim == 1 else part[np.ix_(action, action)]


def complementary(rng, size, actions):
    part = problems.random_part(rng, size)
    part = sum(moved(part, action) for action in actions) / np.sqrt(len(actions))
    if size < 0:
        return np.maximum(part, 0), np.maximum(-part, 0)
    values, vectors = np.linalg.eigh(part)
    x = (vectors * np.maximum(values, 0)) @ vectors.T
    return (x + x.T) / 2, (x + x.T) / 2 - part


def planted(seed, group, sizes=(72, -24), m=1400):
    """The constraints are whole orbits, each scaled in its own way, and no one of them is symmetric."""
    rng = np.random.default_rng(seed)
    actions = [actions_on(rng, group, abs(size)) for size in sizes]
    a = [{k: problems.identity(size) for k, size in enumerate(sizes)}]
    y = [1.0]
    for _ in range(m // len(group)):
        row = {k: problems.random_part(rng, size, 0.02 if size < 0 else 0) for k, size in enumerate(sizes)}
        k = rng.choice([k for k, size in enumerate(sizes) if size > 0])
        row[k] += sum(
            rng.normal() * problems.unit(sizes[k], *rng.integers(sizes[k], size=2)) for _ in range(2)
        )
        weight = rng.normal()
        for g in range(len(group)):
            scale = rng.uniform(0.5, 2)
            a.append({k: scale * moved(part, actions[k][g]) for k, part in row.items()})
            y.append(weight / scale)
    x, z = zip(*(complementary(rng, size, own) for size, own in zip(sizes, actions)))
    problem = Problem(list(sizes), list(z), a, np.zeros(0))
    problem.b = problem.apply(x)
    problem.c = [image - slack for image, slack in zip(problem.adjoint(y), z)]
    problem.optimum = float(problem.b @ y)
    return problem


def theta(is_edge, order, optimum):
    edges = [pair for pair in itertools.combinations(range(order), 2) if is_edge(*pair)]
    a = [{0: np.eye(order)}, *({0: problems.unit(order, *edge)} for edge in edges)]
    return Problem([order], [np.ones((order, order))], a, np.eye(len(a))[0], optimum)


def kneser():
    """Lovász's number of the Kneser graph K(12, 2) is 11."""
    pairs = np.random.default_rng(1).permutation(list(itertools.combinations(range(12), 2)))
    return theta(lambda i, j: not set(pairs[i]) & set(pairs[j]), len(pairs), 11)


def found(run):
    """The constraints that are left, and the largest block; None if that was not the problem solved."""
    first = run.runs[0]
    is_kept = run.stayed_with("symmetry") and "given-variables" not in run.each("reason")
    return (first["constraints"], first["largest_order"]) if is_kept else None


OWN_FORM = ("--elimination", "off")


@pytest.mark.parametrize("name, ranks", zip(GROUPS, itertools.cycle([1, 2])))
def test_one_constraint_is_left_of_each_orbit(tmp_path, name, ranks):
    group, width = GROUPS[name]
    problem = planted(ranks, group)
    run = solve(tmp_path, problem, *OWN_FORM, ranks=ranks)
    assert found(run), run.log
    assert found(run)[0] <= 1 + 1400 // len(group) and found(run)[1] == width * 72 // len(group)
    assert_optimal(problem, run)


def disguised(problem, seed, phases):
    """Multiplies each row of the first block by one of these, which leaves the optimum alone."""
    turns = np.random.default_rng(seed).choice(phases, problem.sizes[0])
    for row in [problem.c, *problem.a]:
        row[0] = row[0] * np.outer(turns, turns.conj())
    return problem


@pytest.mark.parametrize("name, phases", [("triangle", [1, -1]), ("two mirrors", [1, 1j, -1, -1j])])
def test_entries_that_are_equal_up_to_sign(tmp_path, name, phases):
    group, width = GROUPS[name]
    problem = disguised(planted(9, group), 0, phases)
    run = solve(tmp_path, problem, *OWN_FORM, ranks=2)
    assert found(run), run.log
    assert found(run)[0] <= 1 + 1400 // len(group) and found(run)[1] == width * 72 // len(group)
    assert_optimal(problem, run)


def flux_ring(orbits, length, seed):
    """A Hermitian block that no phases make real, and that a cyclic shift leaves alone."""
    rng = np.random.default_rng(seed)
    order = orbits * length
    actions = actions_on(rng, group_of([*range(1, length), 0]), order)
    c = rng.normal(size=(order, order)) + 1j * rng.normal(size=(order, order))
    c = sum(moved(c + c.conj().T, action) for action in actions)
    a = [{0: problems.unit(order, i, i)} for i in range(order)]
    for i, j in zip(*np.triu_indices(order, 1)):
        if abs(c[i, j]) < 0.9 * np.median(abs(c)):
            a.append({0: problems.unit(order, i, j)})
    return disguised(Problem([order], [c], a, 1.0 * (np.arange(len(a)) < order)), seed, [1, 1j, -1, -1j])


def test_a_hermitian_block(tmp_path):
    problem = flux_ring(12, 7, 1)
    saving = ("--checkpoint", tmp_path / "saved", *OWN_FORM, *NEWTON)
    assert solve(tmp_path, problem, *saving, "--max-iterations", 5, ranks=3).code == 75
    run = solve(tmp_path, problem, *saving, ranks=2)
    assert found(run) == (len(problem.a) // 7, 24) and run.each("start") == ["resumed"], run.log
    assert_optimal(problem, run)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_graph_with_two_kinds_of_pair_becomes_a_linear_program(tmp_path, ranks):
    problem = kneser()
    run = solve(tmp_path, problem, *OWN_FORM, ranks=ranks)
    assert found(run) == (2, 1), run.log
    assert_optimal(problem, run)


def test_equal_blocks_become_one_and_a_lopsided_one_stays(tmp_path):
    half = planted(3, GROUPS["triangle"][0], (48,), 700)
    odd = problems.planted(3, [5], 4)
    a = [{k: row[0]} for k, problem in enumerate([half, odd, half]) for row in problem.a]
    b = np.r_[half.b, odd.b, half.b]
    problem = Problem([48, 5, 48], [*half.c, *odd.c, *half.c], a, b, 2 * half.optimum + odd.optimum)
    run = solve(tmp_path, problem, *OWN_FORM, ranks=1)
    assert found(run) and found(run)[0] <= 5 + 700 // 6 and " 4 semidefinite blocks" in run.log, run.log
    assert_optimal(problem, run)


def test_the_equations_need_not_come_in_orbits(tmp_path):
    problem = planted(4, GROUPS["triangle"][0])
    for i in range(2, len(problem.a), 7):
        problem.a[i] = {k: part + 0.5 * problem.a[i - 1][k] for k, part in problem.a[i].items()}
        problem.b[i] += 0.5 * problem.b[i - 1]
    run = solve(tmp_path, problem, *OWN_FORM)
    assert found(run) and found(run)[0] <= 1 + 1400 // 6, run.log
    assert_optimal(problem, run)


def test_a_large_problem_is_reduced_before_its_bet_and_its_form(tmp_path):
    rng = np.random.default_rng(1)
    draws = np.triu(rng.random((130, 130)))
    draws = np.maximum(draws + draws.T, moved(draws + draws.T, actions_on(rng, GROUPS["mirror"][0], 130)[1]))
    problem = theta(lambda i, j: draws[i, j] < 0.85, 130, None)
    run = solve(tmp_path, problem, ranks=2)
    assert found(run)[1] == 65 and run.runs[0]["method"] == "splitting"
    assert_optimal(problem, run)
    run = solve(tmp_path, problem, "--method", "predictor-corrector", ranks=2)
    assert run.last["dualised"] and run.log.index("\nsymmetry ") < run.log.index(
        "in the primal form"
    ), run.log
    assert_optimal(problem, run)


def test_it_shows_in_a_dry_run_and_can_be_switched_off(tmp_path):
    problem = kneser()
    run = solve(tmp_path, problem, "--symmetry", "off")
    assert "symmetry" not in run.last["presolve"]
    assert_optimal(problem, run)
    assert "\nsymmetry " in launch(1, "--dry-run", *OWN_FORM, tmp_path / "problem.dat-s").stdout


@pytest.mark.parametrize("flaw", [1e-13, 1e-10, 1e-7, 1e-4])
def test_nearly_symmetric_data_is_solved_as_it_is(tmp_path, flaw):
    problem = planted(5, GROUPS["two mirrors"][0])
    problem.c[0] *= 1 + flaw * problems.random_part(np.random.default_rng(0), 72)
    problem.optimum = None
    run = solve(tmp_path, problem, *OWN_FORM)
    assert bool(found(run)) == (flaw < 1e-12) or 1e-12 < flaw < 1e-8
    assert_optimal(problem, run)


def test_a_symmetry_that_only_seems_so_falls_back(tmp_path):
    """Beside one huge constant, the others all look alike."""
    problem = kneser()
    problem.b[1:] = np.random.default_rng(0).uniform(0, 1e-4, len(problem.b) - 1)
    problem.sizes.append(-1)
    problem.c.append(np.zeros(1))
    problem.a.append({1: np.ones(1)})
    problem.b, problem.optimum = np.r_[problem.b, 1e8], None
    run = solve(tmp_path, problem, *OWN_FORM, ranks=2)
    assert "symmetry" in run.runs[0]["presolve"] and "given-blocks" in run.each("reason")
    assert_optimal(problem, run)


def test_rays(tmp_path):
    problem = planted(6, GROUPS["triangle"][0])
    problem.b[0] = -1
    run = solve(tmp_path, problem, *OWN_FORM, ranks=2)
    assert found(run), run.log
    assert_no_x(problem, run)
    problem = kneser()
    problem.a, problem.b = problem.a[1:], problem.b[1:]
    run = solve(tmp_path, problem, *OWN_FORM, ranks=2)
    assert found(run), run.log
    assert_no_y(problem, run)


@pytest.mark.parametrize("first, second", [("auto", "auto"), ("auto", "off"), ("off", "auto")])
def test_a_checkpoint_outlasts_other_ranks_and_the_switch(tmp_path, first, second):
    problem = planted(7, GROUPS["cycle"][0])
    saving = ("--checkpoint", tmp_path / "saved", *OWN_FORM, *NEWTON)
    assert solve(tmp_path, problem, *saving, "--symmetry", first, "--max-iterations", 6, ranks=2).code == 75
    run = solve(tmp_path, problem, *saving, "--symmetry", second)
    assert (
        "resumed" in run.each("start")
        and bool(found(run)) == (second == "auto")
        and run.result["iterations"] < 25
    )
    assert_optimal(problem, run)


def test_a_warm_start_saves_iterations(tmp_path):
    problem = planted(8, GROUPS["triangle"][0])
    cold = solve(tmp_path, problem, *OWN_FORM)
    start = solve(tmp_path, problem, *OWN_FORM, "--tol", 1e-4).solution.rename(tmp_path / "start")
    warm = solve(tmp_path, problem, *OWN_FORM, "--initial", start, ranks=2)
    assert found(warm) and 0 < warm.result["iterations"] < cold.result["iterations"]
    assert_optimal(problem, warm)


def test_the_search_is_not_budgeted_on_a_block_that_falls_apart(tmp_path):
    """One block of order 3,000 holds 1,000 parts, each min <C,X> with trace X = 1."""
    rng = np.random.default_rng(1)
    parts = [part + part.T for part in rng.normal(size=(1000, 3, 3))]
    lines = ["1000", "1", "3000", "1 " * 1000]
    for k, part in enumerate(parts):
        lines += [f"0 1 {3 * k + i + 1} {3 * k + j + 1} {part[i, j]}" for i, j in zip(*np.triu_indices(3))]
        lines += [f"{k + 1} 1 {3 * k + i + 1} {3 * k + i + 1} 1" for i in range(3)]
    (tmp_path / "parts").write_text("\n".join(lines) + "\n")
    result = solve_file(tmp_path / "parts").result
    assert result["primal_objective"] == pytest.approx(sum(np.linalg.eigvalsh(parts)[:, -1]), rel=1e-6)
    assert SANITIZED or result["peak_memory_bytes"][0] < 150e6
