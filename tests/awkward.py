"""Plants an answer in a random model over all cones, writes the model awkwardly, and judges what a solver
wrote for it. Run as a program, it counts the verdicts on many:  awkward.py [FIRST_SEED] COUNT [--clarabel]

A quadratic objective goes through CVXPY where that and the sdpmpi package are installed, and is otherwise
written as a cone.
"""

import importlib.util
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from harness import read_solution, solve_file
from models import PARTS, Cone, Model, planted, split
from problems import Problem

STATUS_OF = {
    "optimal": "optimal",
    "feasible": "optimal",
    "infeasible": "primal_infeasible",
    "unbounded": "dual_infeasible",
}
KINDS = {"plain": 0.7, "quadratic": 0.1, "contradiction": 0.1, "negligible": 0.1}
ACCURACY = 1e-5
SMALL = 1e-3  # moving a number by ACCURACY times this may mend a row, as one with a big M needs


def random_cones(rng, names, most):
    orders = {"O": (3, 4), "H": (2, 3), "QR": (3, 6)}
    picks = rng.choice(names, rng.integers(1, most + 1))
    return [(str(name), int(rng.integers(*orders.get(name, (2, 6))))) for name in picks]


def dimension(pairs):
    return sum(len(Cone(*pair).coordinates()) for pair in pairs)


def random_shape(rng, for_sdpa):
    """Inequalities on free variables, equations on cones, or both."""
    scalar = ["L+"] if for_sdpa else ["L+", "L+", "L-", "Q", "QR"]
    names = [*scalar, "R", "R", "C"] if for_sdpa else [*scalar, *scalar, "R", "R", "R", "C", "H", "O"]
    cones = random_cones(rng, names, 3)
    count = int(rng.integers(1, max(2, min(10, dimension(cones) // 2))))
    extra = int(rng.integers(1, 4)) * (rng.random() < 0.4)
    shape = rng.integers(2 if for_sdpa else 3)
    if shape == 0:
        return [("F", count + extra)], [*cones, *[("L=", extra)] * (extra > 0)]
    if shape == 1:
        return [*cones, *[("F", extra)] * (extra > 0)], [("L=", count + extra)]
    return [("F", 2), *cones], [("L=", count), ("L+", 3), *random_cones(rng, scalar, 2)]


def dual_cones(cones):
    return [Cone({"F": "L=", "L=": "F"}.get(cone.name, cone.name), cone.order) for cone in cones]


def dual_of(model):
    """For a model that minimises. Its optimum is the negative."""
    variables, constraints = dual_cones(model.constraints), dual_cones(model.variables)
    return Model(variables, constraints, -model.a.T, model.c, model.b, 1, 0.0, -model.optimum)


def member(rng, cones, interior):
    parts = []
    for cone in cones:
        first, second = cone.projectors(rng)
        parts.append(first + second * interior + (cone.name == "F") * rng.standard_normal(len(first)))
    return np.concatenate(parts)


def make_unbounded(rng, model):
    """Some d in the cone has Ad in its cone, and c'd = -1. It may lie on the boundary."""
    interior = rng.random() < 0.6
    d, image = member(rng, model.variables, interior), member(rng, model.constraints, interior)
    allowed = (model.a != 0) | ((model.a != 0) @ d**2 == 0)[:, None]
    a = model.a + allowed * np.outer((image - model.a @ d) / (allowed @ d**2), d)
    a[abs(a) < 1e-12] = 0  # noise would bound the model, far away
    b = member(rng, model.constraints, True) - a @ member(rng, model.variables, True)
    return replace(model, a=a, b=b, c=model.c - (1 + model.c @ d) / (d @ d) * d)


def plant(rng, answer, make_shape):
    model = planted(rng.integers(2**32), *make_shape())
    model = replace(model, offset=0.0, optimum=model.optimum - model.offset)
    if answer == "feasible":
        return replace(model, c=0 * model.c, optimum=0.0)
    if answer == "infeasible":
        return dual_of(make_unbounded(rng, dual_of(model)))
    return make_unbounded(rng, model) if answer == "unbounded" else model


def automorphism(rng, cones, digits):
    """A diagonal map of each cone onto itself."""
    weights = []
    for cone in cones:
        d = 10 ** rng.uniform(-digits / 2, digits / 2, cone.order)
        if cone.name in ("Q", "QR"):
            head = [d[0] ** 2, d[1] ** 2] if cone.name == "QR" else []
            weights += [*head, *[d[0] * d[1]] * (cone.order - len(head))]
        else:
            weights += [d[i] * d[j] for i, j, _, _ in cone.coordinates()]
    return np.array(weights)


def kinds_of(cones):
    return np.array([cone.name for cone in cones for _ in cone.coordinates()])


def with_rows(model, name, a, b):
    constraints = [*model.constraints, Cone(name, len(b))]
    return replace(model, constraints=constraints, a=np.vstack([model.a, a]), b=np.r_[model.b, b])


def with_column(model, name, column, cost):
    variables = [*model.variables, Cone(name, 1)]
    return replace(model, variables=variables, a=np.column_stack([model.a, column]), c=np.r_[model.c, cost])


def loose_box(rng, model, answer):
    scalars = np.eye(len(model.c))[~np.isin(kinds_of(model.variables), list(PARTS))]
    if answer == "unbounded" or len(scalars) == 0:
        return model
    size = 10.0 ** rng.choice([6, 8, 10, 12, 20, 30])
    return with_rows(model, "L+", np.vstack([scalars, -scalars]), np.full(2 * len(scalars), size))


def repeat_row(rng, model, _):
    kinds = kinds_of(model.constraints)
    for i in rng.permutation(np.flatnonzero(np.isin(kinds, ["L=", "L+", "L-"])))[:2]:
        model = with_rows(model, str(kinds[i]), model.a[[i]], model.b[[i]])
    return model


def repeat_column(rng, model, _):
    kinds = kinds_of(model.variables)
    for j in rng.permutation(np.flatnonzero(np.isin(kinds, ["F", "L+", "L-"])))[:2]:
        model = with_column(model, str(kinds[j]), model.a[:, j], model.c[j])
    return model


def big_m(rng, model, answer):
    """A switch z in [0, 1] lifts a random bound: a'x <= M z."""
    if answer == "unbounded":
        return model
    model = with_column(model, "F", np.zeros(len(model.b)), 0)
    switch = np.eye(len(model.c))[-1]
    bound = np.r_[rng.standard_normal(len(model.c) - 1), 10 ** rng.uniform(4, 8)]
    return with_rows(model, "L+", np.vstack([bound, switch, -switch]), np.array([0, 0, 1.0]))


def squares(rng):
    """min t with |Dx - d|^2 <= t, on raw data, as modelling layers write it."""
    rows, columns = int(rng.integers(4, 20)), int(rng.integers(1, 4))
    matrix, data = rng.standard_normal((rows, columns)), 10 ** rng.uniform(0, 6) * rng.standard_normal(rows)
    a = np.block([[np.ones((2, 1)), np.zeros((2, columns))], [np.zeros((rows, 1)), 2 * matrix]])
    optimum = float(np.linalg.lstsq(matrix, data, rcond=None)[1][0])
    cones = [Cone("F", 1 + columns)], [Cone("Q", 2 + rows)]
    return Model(*cones, a, np.r_[1, -1, -2 * data], np.eye(1 + columns)[0], 1, 0.0, optimum)


def contradiction(rng, for_sdpa):
    """Sparse equations of small whole numbers, and an inequality that a sum of them rules out."""
    variables = [Cone(*pair) for pair in random_cones(rng, ["L+", "R", "R", *["Q"] * (not for_sdpa)], 2)]
    inside = member(rng, variables, True)
    count = int(rng.integers(2, 8))
    a = rng.integers(-3, 4, (count, len(inside))) * (rng.random((count, len(inside))) < 0.3)
    weights = np.r_[1, 1, rng.integers(-1, 2, count - 2)]
    b = np.r_[-a @ inside, weights @ a @ inside - 1]
    constraints = [Cone("L=", count), Cone("L+", 1)]
    return Model(variables, constraints, np.vstack([a, -weights @ a]), b, inside, 1, 0.0, np.inf)


def negligible_entries(rng, model):
    """A matrix inequality and some rows that do not bind, whose numbers decay to nothing."""
    order, rate = int(rng.integers(5, 25)), rng.uniform(0.4, 5)
    cone = Cone("R", order)
    kernel = np.array([w * 10 ** (-rate * (j - i)) for i, j, _, w in cone.coordinates()])
    is_scalar = ~np.isin(kinds_of(model.variables), list(PARTS))
    a = 1e-3 * np.outer(kernel, rng.standard_normal(len(model.c)) * is_scalar)
    model = replace(with_rows(model, "R", a, kernel), constraints=[*model.constraints, cone])
    distances = np.subtract.outer(np.arange(order), np.arange(len(model.c)))
    return with_rows(model, "L+", 10 ** (-rate * abs(distances)), np.full(order, 100.0))


def with_quadratic(rng, model, point):
    """Adds |F(x - point)|^2 / 2 to the objective, by a last variable and a last cone. F may be singular."""
    factor = rng.standard_normal((int(rng.integers(1, 2 * len(point) + 1)), len(point)))
    factor *= rng.random(factor.shape) < rng.choice([0.3, 1])
    model = with_column(model, "F", np.zeros(len(model.b)), 1)
    a = np.zeros((2 + len(factor), len(model.c)))
    a[0, -1], a[2:, : len(point)] = 1, factor
    return with_rows(model, "QR", a, np.r_[0, 1, -factor @ point])


@dataclass
class Case:
    answer: str
    form: str  # "sdpa", or a value of --form
    twists: list
    plain: Model
    rows: np.ndarray  # the written constraints are these multiples of the plain ones
    columns: np.ndarray  # and the plain variables of the written ones
    cost: float

    @property
    def model(self):
        p, rows, columns = self.plain, self.rows, self.columns
        a, c = rows[:, None] * p.a * columns, self.cost * columns * p.c
        return replace(p, a=a, b=rows * p.b, c=c, optimum=self.cost * p.optimum)


def make_case(seed, kind=None):
    rng = np.random.default_rng(seed)
    kind = kind or str(np.random.default_rng([seed, 1]).choice(list(KINDS), p=list(KINDS.values())))
    form = ("sdpa", "primal", "dual")[seed % 3 if kind != "quadratic" else 1 + seed % 2]
    answer = str(rng.choice(list(STATUS_OF), p=[0.5, 0.1, 0.2, 0.2]))
    if kind == "plain" and answer == "optimal" and form != "sdpa" and rng.random() < 0.1:
        model = squares(rng)
        return Case(answer, form, ["squares"], model, np.ones(len(model.b)), np.ones(len(model.c)), 1.0)
    answer = "optimal" if kind != "plain" and answer == "unbounded" else answer
    if kind == "contradiction":
        answer, model = "infeasible", contradiction(rng, form == "sdpa")
    elif kind == "quadratic":
        cones = [*random_cones(rng, ["L+", "Q", "R"], 3), ("L+", 6)]
        count = int(rng.integers(2, 2 + dimension(cones) // 2))
        model = plant(rng, answer, lambda: ([("F", count)], cones))
    else:
        model = plant(rng, answer, lambda: random_shape(rng, form == "sdpa"))
    point = np.zeros(len(model.c)) if model.point is None else model.point
    twists = [kind] * (kind != "plain")
    for twist in (loose_box, repeat_row, repeat_column, big_m):
        if rng.random() < 0.25:
            model = twist(rng, model, answer)
            twists.append(twist.__name__)
    if kind == "negligible":
        model = negligible_entries(rng, model)
    elif kind == "quadratic":
        model = with_quadratic(rng, model, point)
    digits = rng.choice([0, 3, 6], 2)
    rows, columns = (
        automorphism(rng, model.constraints, digits[0]),
        automorphism(rng, model.variables, digits[1]),
    )
    far = str(
        rng.choice(["near", "large data", "small coefficients", "large costs"], p=[0.6, 0.15, 0.15, 0.1])
    )
    rows, columns = (
        rows * (1e9 if far == "large data" else 1),
        columns * (1 if far in ("near", "large costs") else 1e-9),
    )
    cost = 1e9 if far in ("large data", "large costs") else 1.0
    return Case(
        answer,
        form,
        [*twists, f"rows 1e{digits[0]}", f"columns 1e{digits[1]}", far],
        model,
        rows,
        columns,
        cost,
    )


def to_block(cone, flat):
    if not cone.is_matrix:
        return np.r_[flat, -flat] if cone.name == "L=" else flat
    block = np.zeros((cone.order, cone.order), complex if cone.name == "C" else float)
    for (i, j, p, w), value in zip(cone.coordinates(), flat):
        block[i, j] += value / w * (1j if p else 1)
    return block + np.triu(block, 1).conj().T


def from_block(cone, block):
    if not cone.is_matrix:
        return block[: cone.order] - block[cone.order :] if cone.name == "L=" else block
    return np.array([w * (block[i, j].imag if p else block[i, j].real) for i, j, p, w in cone.coordinates()])


def as_inequalities(model):
    """The cones on the variables become constraints."""
    for cone, rows in zip(model.variables, split(model.variables, np.eye(len(model.c)))):
        if cone.name != "F":
            model = replace(
                with_rows(model, cone.name, rows, np.zeros(len(rows))), constraints=[*model.constraints, cone]
            )
    return model


def solve_as_sdpa(folder, model, ranks, flags):
    """An SDPA file's primal has inequalities alone, with equations as opposite pairs. A model with matrix
    variables is its dual. Returns the run, the status, x and the multipliers."""
    is_dual = any(cone.is_matrix for cone in model.variables)
    stated = dual_of(model) if is_dual else model
    lmi = as_inequalities(stated)

    def blocks(flat):
        return [to_block(cone, part) for cone, part in zip(lmi.constraints, split(lmi.constraints, flat))]

    c = blocks(-lmi.b)
    problem = Problem(
        [len(part) * (-1) ** part.ndim for part in c],
        c,
        [dict(enumerate(blocks(column))) for column in lmi.a.T],
        lmi.c,
    )
    (folder / "case").write_text(problem.text())
    run = solve_file(folder / "case", *flags, ranks=ranks)
    matrices, y, _ = read_solution(problem, run.solution)
    multipliers = np.concatenate(list(map(from_block, lmi.constraints, matrices)))[: len(stated.b)]
    status = run.result["status"]
    if is_dual:
        swapped = {"primal_infeasible": "dual_infeasible", "dual_infeasible": "primal_infeasible"}
        return run, swapped.get(status, status), multipliers, y
    return run, status, y, multipliers


def relative_distance(cones, value, terms, dual):
    """How far each cone's part, or each scalar, is outside, beside its own terms."""
    worst = 0
    for cone, part, size in zip(cones, split(cones, value), split(cones, terms)):
        if cone.name in ("F", "L=", "L+", "L-"):
            worst = max(worst, cone.distance(part / (1 + size), dual))
        else:
            worst = max(worst, cone.distance(part, dual) / (1 + size.max()))
    return worst


def flaw_of(case, x, multipliers):
    """In the plain model's units, where the planted answer has size 1."""
    model = case.plain
    x, multipliers = case.columns * x, case.rows * multipliers / case.cost
    is_ray = STATUS_OF[case.answer] != "optimal"
    if case.answer == "unbounded":
        x, multipliers = x / max(1e-300, -model.c @ x), 0 * multipliers
    elif case.answer == "infeasible":
        x, multipliers = 0 * x, multipliers / max(1e-300, -model.b @ multipliers)
    a, b, c = model.a, model.b * (not is_ray), model.c * (not is_ray)
    flaws = [
        relative_distance(model.variables, x, abs(x), False),
        relative_distance(model.constraints, a @ x + b, abs(a) @ (abs(x) + SMALL) + abs(b), False),
        relative_distance(model.constraints, multipliers, abs(multipliers), True),
        relative_distance(
            model.variables, c - a.T @ multipliers, abs(a.T) @ (abs(multipliers) + SMALL) + abs(c), True
        ),
    ]
    if is_ray:
        return max(*flaws, abs(1 + model.c @ x + model.b @ multipliers))
    return max(
        *flaws,
        *(abs(value - model.optimum) / (1 + abs(model.optimum)) for value in (c @ x, -b @ multipliers)),
    )


def verdict_on(case, status, x, multipliers):
    if status not in STATUS_OF.values():
        return "unsolved"
    if status != STATUS_OF[case.answer]:
        return "false"
    return "right" if flaw_of(case, x, multipliers) <= ACCURACY else "inaccurate"


def try_case(folder, case, ranks=1, flags=()):
    """Returns "right", "unsolved", "inaccurate" or "false", and the run."""
    model = case.model
    if case.form == "sdpa":
        run, *answer = solve_as_sdpa(folder, model, ranks, flags)
    else:
        (folder / "case").write_text(model.text())
        run = solve_file(folder / "case", "--form", case.form, *flags, ranks=ranks)
        answer = run.result["status"], *model.read_solution(run.solution)
    return verdict_on(case, *answer), run


def try_in_cvxpy(case):
    """The last variable and the last cone of a quadratic case become a quad_form. Multipliers go unjudged."""
    import cvxpy as cp
    import sdpmpi

    plain, model = case.plain, case.model
    x, rows = cp.Variable(len(plain.c) - 1), plain.constraints[-1].order - 2
    factor, shift = plain.a[-rows:, :-1] * case.columns[:-1], plain.b[-rows:]
    square = cp.quad_form(x, case.cost * factor.T @ factor, assume_PSD=True) / 2
    constraints = []
    for cone, a, b in zip(
        model.constraints[:-1], *(split(model.constraints, part) for part in (model.a, model.b))
    ):
        value = a[:, :-1] @ x + b
        if cone.name == "R":
            units = np.array([to_block(cone, unit).ravel() for unit in np.eye(len(b))]).T
            constraints.append(cp.reshape(units @ value, (cone.order, cone.order), order="F") >> 0)
        else:
            constraints.append(cp.SOC(value[0], value[1:]) if cone.name == "Q" else value >= 0)
    problem = cp.Problem(cp.Minimize(square + (model.c[:-1] + case.cost * shift @ factor) @ x), constraints)
    try:
        problem.solve(solver=sdpmpi.SDPMPI(form=case.form, threads=1))
    except cp.SolverError:
        return "unsolved", "error"
    status = {"infeasible": "primal_infeasible", "unbounded": "dual_infeasible"}.get(
        problem.status, problem.status
    )
    if status != "optimal" or status != STATUS_OF[case.answer]:
        return "right" if status == STATUS_OF[case.answer] else verdict_on(case, status, None, None), status
    point = np.r_[case.columns[:-1] * x.value, np.sum((factor @ x.value + shift) ** 2) / 2]
    terms = abs(plain.a) @ (abs(point) + SMALL) + abs(plain.b)
    outside = relative_distance(plain.constraints, plain.a @ point + plain.b, terms, False)
    excess = abs(plain.c @ point - plain.optimum) / (1 + abs(plain.optimum) + shift @ shift / 2)
    return "right" if max(outside, excess) <= ACCURACY else "inaccurate", status


def try_clarabel(case):
    """None if it lacks one of the cones."""
    import clarabel
    import scipy.sparse

    model = as_inequalities(case.model)
    if any(cone.name in ("C", "H", "O") for cone in model.constraints):
        return None
    rotation = np.eye(len(model.b))
    kinds = {"L=": clarabel.ZeroConeT, "R": clarabel.PSDTriangleConeT, "Q": clarabel.SecondOrderConeT}
    for cone, rows in zip(model.constraints, split(model.constraints, rotation)):
        rows *= -1 if cone.name == "L-" else 1
        if cone.name == "QR":
            rows[:2] = np.array([[1, 1], [1, -1]]) @ rows[:2] / 2**0.5
    cones = [
        kinds.get(cone.name.replace("QR", "Q"), clarabel.NonnegativeConeT)(cone.order)
        for cone in model.constraints
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    no_quadratic, a = (
        scipy.sparse.csc_matrix((len(model.c),) * 2),
        scipy.sparse.csc_matrix(-rotation @ model.a),
    )
    try:
        found = clarabel.DefaultSolver(no_quadratic, model.c, a, rotation @ model.b, cones, settings).solve()
    except BaseException:  # a panic in Rust is no Exception
        return "unsolved"
    statuses = {
        "Solved": "optimal",
        "PrimalInfeasible": "primal_infeasible",
        "DualInfeasible": "dual_infeasible",
    }
    multipliers = (rotation.T @ found.z)[: len(case.plain.b)]
    return verdict_on(case, statuses.get(str(found.status)), np.array(found.x), multipliers)


def try_seed(seed):
    case = make_case(seed)
    if "quadratic" in case.twists and all(map(importlib.util.find_spec, ["cvxpy", "sdpmpi"])):
        verdict, status = try_in_cvxpy(case)
    else:
        with tempfile.TemporaryDirectory() as folder:
            verdict, run = try_case(Path(folder), case)
        status = run.result["status"]
    if verdict != "right":
        print(seed, verdict, status, case.answer, case.form, *case.twists, sep="; ", flush=True)
    return verdict, try_clarabel(case) if "--clarabel" in sys.argv else None


if __name__ == "__main__":
    *first, count = (int(word) for word in sys.argv[1:] if word.isdigit())
    with ProcessPoolExecutor() as pool:
        verdicts = list(pool.map(try_seed, range(sum(first), sum(first) + count)))
    print("sdpmpi:", dict(Counter(ours for ours, _ in verdicts)))
    if both := [pair for pair in verdicts if pair[1]]:
        print(
            "on those that Clarabel takes, sdpmpi and Clarabel:",
            *(dict(Counter(side)) for side in zip(*both)),
        )
