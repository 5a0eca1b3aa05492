"""Solves a PICOS problem: `sdpmpi.picos.solve(problem)`."""

import functools
import warnings
from typing import Any

import cvxopt
import numpy as np
import scipy.sparse as sp
from picos import Solution
from picos.constraints import AffineConstraint, DummyConstraint, LMIConstraint, RSOCConstraint, SOCConstraint
from picos.expressions import CONTINUOUS_VARTYPES, AffineExpression
from picos.modeling import solution as states
from picos.modeling.footprint import Specification
from picos.solvers import Solver

from . import _jobs
from ._conic import has_only_a_weak_ray, solve_model, words_for_shortfall
from ._model import Model, Vector

__all__ = ["solve"]

# PICOS rewrites what else it can in these terms, complex numbers included.
SUPPORTED = Specification(
    objectives=[AffineExpression],
    variables=CONTINUOUS_VARTYPES,
    constraints=[DummyConstraint, AffineConstraint, SOCConstraint, RSOCConstraint, LMIConstraint],
)
CONES = ("L=", "L+", "Q", "QR", "PSD")  # A model has its rows in this order.


def as_cone(constraint: Any) -> tuple[str, list[Any]]:
    """The cone, and the expressions that lie in it end to end."""
    if isinstance(constraint, SOCConstraint):
        return "Q", [constraint.ub, constraint.ne]
    if isinstance(constraint, RSOCConstraint):
        return "QR", [constraint.ub1, constraint.ub2 / 2, constraint.ne]
    cone = "PSD" if isinstance(constraint, LMIConstraint) else "L=" if constraint.is_equality() else "L+"
    return cone, [constraint.greater - constraint.smaller]


def as_dual(constraint: Any, cone: str, multipliers: Vector) -> Any:
    if cone == "QR":
        multipliers[1] /= 2
    dual = cvxopt.matrix(-multipliers if cone == "L=" else multipliers)
    return cvxopt.matrix(dual, constraint.size) if cone == "PSD" else dual


class Translation:
    """From a problem that PICOS has rewritten to a model, and back."""

    def __init__(self, problem: Any) -> None:
        self.variables = list(problem.variables.values())
        self.ends = np.cumsum([0, *(variable.dim for variable in self.variables)])
        self.offsets = dict(zip(self.variables, map(int, self.ends)))
        given = [*problem.constraints.values(), *(variable.bound_constraint for variable in self.variables)]
        self.idle = [each for each in given if isinstance(each, DummyConstraint)]
        parts = [
            (each, *as_cone(each))
            for each in given
            if each is not None and not isinstance(each, DummyConstraint)
        ]
        parts.sort(key=lambda part: CONES.index(part[1]))
        self.parts = [(each, cone, sum(map(len, expressions))) for each, cone, expressions in parts]
        direction, objective = problem.no
        self.sense = -1 if direction == "max" else 1
        rows, constants = self.stack(
            [objective, *(each for *_, expressions in parts for each in expressions)]
        )
        self.c, self.constant = rows[:1].toarray().ravel(), constants[0]
        cones = [(cone, size) for _, cone, size in self.parts if cone != "PSD"]
        orders = [each.size[0] for each, cone, _ in self.parts if cone == "PSD"]
        self.model = Model(self.sense * self.c, -rows[1:], constants[1:], cones, orders)

    def stack(self, expressions: list[Any]) -> tuple[Any, Vector]:
        forms = [each.sparse_matrix_form(self.offsets, dense_b=True) for each in expressions]
        rows = [sp.coo_matrix((np.ravel(a.V), (np.ravel(a.I), np.ravel(a.J))), a.size) for a, _ in forms]
        return sp.vstack(rows, format="csr"), np.concatenate([np.ravel(b) for _, b in forms])

    def restrict(self, point: Vector) -> tuple[float, dict[Any, Any], dict[Any, Any]]:
        """The objective's value, and those of the variables and the multipliers."""
        x, y = self.model.restrict(point)
        primals = {each: part.tolist() for each, part in zip(self.variables, np.split(x, self.ends[1:-1]))}
        duals = {each: cvxopt.spmatrix([], [], [], each.size) for each in self.idle}
        for (each, cone, _), part in zip(
            self.parts, np.split(y, np.cumsum([size for *_, size in self.parts]))
        ):
            duals[each] = as_dual(each, cone, part)
        return float(self.c @ x + self.constant), primals, duals


def states_of(result: dict[str, Any]) -> tuple[str, str, str]:
    """Those of the primal solution, of the dual one, and of the problem."""
    status, other_side = result["status"], result["other_side"]
    if status == "optimal":
        return states.SS_OPTIMAL, states.SS_OPTIMAL, states.PS_FEASIBLE
    if status == "primal_infeasible" or other_side == "infeasible":
        return states.SS_INFEASIBLE, states.SS_UNKNOWN, states.PS_INFEASIBLE
    if status == "dual_infeasible":
        is_unbounded = other_side == "feasible" and not has_only_a_weak_ray(result)
        return (
            states.SS_UNKNOWN,
            states.SS_INFEASIBLE,
            states.PS_UNBOUNDED if is_unbounded else states.PS_UNKNOWN,
        )
    state = states.SS_UNKNOWN if result["shortfall"] else states.SS_PREMATURE
    return state, state, states.PS_UNKNOWN


class SdpmpiSolver(Solver):  # type: ignore[misc]
    """PICOS makes the instance itself, so each solve has a subclass with its own settings."""

    settings: dict[str, Any]
    int: Any  # This is PICOS's name for the solver's own form of the problem.

    @classmethod
    def supports(cls, footprint: Any, explain: bool = False) -> Any:
        is_taken, reason = Solver.supports(footprint, True)
        if is_taken and footprint not in SUPPORTED:
            is_taken, reason = False, SUPPORTED.mismatch_reason(footprint)
        return (is_taken, reason) if explain else is_taken

    @classmethod
    def default_penalty(cls) -> float:
        return 0.0

    @classmethod
    def penalty(cls, options: Any) -> float:
        return cls.default_penalty()

    @classmethod
    def test_availability(cls) -> None:
        """There is no module."""

    @classmethod
    def names(cls) -> tuple[str, str, str, None]:
        return "sdpmpi", "sdpmpi", "sdpmpi", None

    @classmethod
    def is_free(cls) -> bool:
        return True

    def reset_problem(self) -> None:
        self.int = None

    def _import_problem(self) -> None:
        def prepare() -> tuple[Translation, list[Any], None]:
            translation = Translation(self.ext)
            return translation, translation.model.job.arrays(), None

        self.int = _jobs.share(self.settings["comm"], prepare, "the ranks must all give the same model")[0]

    def _update_problem(self) -> None:
        raise NotImplementedError  # PICOS then imports the problem anew.

    def _solve(self) -> Any:
        of_picos = {
            "time_limit": self.ext.options.timelimit,
            "max_iterations": self.ext.options.max_iterations,
        }
        options = {"other_side": "primal", **of_picos, **self.settings["options"]}
        verbose = self.settings["verbose"] or self.verbosity() > 0
        run = functools.partial(_jobs.run, **self.settings | {"verbose": verbose, "options": options})
        with self._stopwatch():
            result, point = solve_model(self.int.model.job, run, options, {})
        if result["shortfall"]:
            warnings.warn(words_for_shortfall(result), RuntimeWarning, stacklevel=2)
        value, primals, duals = self.int.restrict(point)
        if result["status"].endswith("infeasible"):  # The point is a ray.
            value, primals = None, {}
        return Solution(
            primals,
            duals,
            self.ext,
            "sdpmpi",
            *states_of(result),
            searchTime=self.timer,
            info={"sdpmpi": result},
            vectorizedPrimals=True,
            reportedValue=value,
        )


def solve(problem: Any, *, ranks: int = 1, comm: Any = None, verbose: bool = False, **options: object) -> Any:
    """Solve a `picos.Problem` as its own `solve` would, and return PICOS's solution.

    The other arguments are those of `sdpmpi.solve`. The solution's `info["sdpmpi"]` is the JSON result.
    """
    settings = {"ranks": ranks, "comm": comm, "verbose": verbose, "options": options}
    try:
        return problem.solve(ad_hoc_solver=type("SdpmpiSolver", (SdpmpiSolver,), {"settings": settings}))
    finally:
        del problem.strategy  # PICOS cannot go on from a solver that it does not know to another.
