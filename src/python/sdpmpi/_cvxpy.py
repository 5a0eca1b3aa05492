"""The solver object for CVXPY."""

import contextlib
import functools
import inspect
from typing import Any

import numpy as np
from cvxpy import Problem, settings
from cvxpy.constraints import PSD, SOC
from cvxpy.error import SolverError
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from . import _jobs
from ._conic import NAME, solve_model, words_for_shortfall
from ._library import SdpmpiError, choices_of
from ._model import Indices, Model, Vector
from ._square import Square
from ._statuses import judge
from ._tasks import Claim

CLAIM = "SDPMPI's solver"  # A model with parameters keeps its solver, for what that has learnt.
FOREIGN_CONES = {
    "Exp": "the exponential cone, as exp, log, log_det, entr, kl_div and logistic do",
    "Pow": "a power cone",
}
WAYS_ROUND = {
    "Exp": ". To maximise log_det(X) alone, maximise geo_mean(diag(L)) with a lower triangular L and "
    "bmat([[X, L], [L.T, diag(diag(L))]]) >> 0, which gives the same X",
}


def rows_by_cone(count: int, semidefinite: list[Any]) -> Indices:
    """The semidefinite rows come last. CVXPY interleaves those of a batch of matrices; this parts them."""
    rows = np.arange(count, dtype=np.int64)
    start = count - sum(constraint.size for constraint in semidefinite)
    for constraint in semidefinite:
        own = rows[start : start + constraint.size]
        own[:] = own.reshape(constraint.args[0].shape[-1] ** 2, -1).T.flatten()
        start += constraint.size
    return rows


class Translation:
    """From CVXPY's data to a job, and back."""

    def __init__(self, data: Any, keeps_shift: bool) -> None:
        dims, a, b = data[ConicSolver.DIMS], data[settings.A], data[settings.B]
        self.row_count = len(b)
        self.rows = rows_by_cone(len(b), data[settings.PARAM_PROB].constr_map[PSD])
        bounds = dims.nonneg
        if not np.isfinite(b).all():
            a, b, bounds = self.drop_infinite_bounds(a, b, dims)
        if len(self.rows) < len(b) or (self.rows[1:] < self.rows[:-1]).any():
            a, b = a.tocsr()[self.rows], b[self.rows]
        p = data.get(settings.P)
        if not all(
            np.isfinite(part).all() for part in (a.data, b, data[settings.C], 0 if p is None else p.data)
        ):
            raise SdpmpiError(
                "the model has NaN, or an infinite number that is not the bound of an inequality"
            )
        cones = [("L=", dims.zero), ("L+", bounds), *(("Q", n) for n in dims.soc)]
        self.square = square = Square(p, data[settings.C], a, b, cones, keeps_shift)
        self.model = Model(square.c, square.a, square.b, square.cones, dims.psd)

    def drop_infinite_bounds(self, a: Any, b: Vector, dims: Any) -> tuple[Any, Vector, int]:
        """One that nothing can meet becomes 0 <= -1."""
        is_bound = (self.rows >= dims.zero) & (self.rows < dims.zero + dims.nonneg)
        is_idle, is_unmet = is_bound & (b == np.inf), is_bound & (b == -np.inf)
        self.rows = self.rows[~is_idle]
        return (
            a.multiply(~is_unmet[:, np.newaxis]),
            np.where(is_unmet, -1, b),
            dims.nonneg - int(is_idle.sum()),
        )

    def restrict(self, point: Vector) -> tuple[Vector, Vector]:
        multipliers = np.zeros(self.row_count)
        x, multipliers[self.rows] = self.square.restrict(*self.model.restrict(point))
        return x, multipliers


def translate(data: Any, keeps_shift: bool) -> tuple[Translation, list[Any], None]:
    translation = Translation(data, keeps_shift)
    return translation, translation.model.job.arrays(), None


def solve_by_method(name: str, problem: Problem, *arguments: Any, **keywords: Any) -> Any:
    given = inspect.signature(Problem._solve).bind(problem, *arguments, **keywords).arguments
    if not isinstance(given.get("solver"), SDPMPI):
        raise SolverError(f"method={name!r} is one of sdpmpi's, and needs solver=SDPMPI()")
    return problem.solve(*arguments, **keywords, sdpmpi_method=name)


@functools.cache
def register_methods() -> None:
    """CVXPY takes `method` for the name of a function that solves."""
    for name in set(choices_of("method")) - set(Problem.REGISTERED_SOLVE_METHODS):
        Problem.register_solve(name, functools.partial(solve_by_method, name))


class StalledError(SolverError):  # type: ignore[misc]
    """A solve has ended `stalled`. `result` is its JSON result."""

    def __init__(self, solver: "SDPMPI", solver_opts: dict[str, Any], solution: dict[str, Any]) -> None:
        self.result = solution["result"]
        super().__init__(
            f"{words_for_shortfall(self.result)} This error's unpack(problem) gives the best point."
        )
        self._solver, self._solver_opts, self._solution = solver, solver_opts, solution

    def __reduce__(self) -> tuple[Any, ...]:
        """A pool of processes passes an error on by pickle."""
        return type(self), (self._solver, self._solver_opts, self._solution)

    def unpack(self, problem: Problem) -> None:
        """Give the problem's variables and multipliers the best point, with the status `user_limit`."""
        _, chain, inverse_data = problem.get_problem_data(self._solver, solver_opts=self._solver_opts)
        problem.unpack_results(self._solution | {"status": settings.USER_LIMIT}, chain, inverse_data)


class SDPMPI(ConicSolver):  # type: ignore[misc]
    """`problem.solve(solver=SDPMPI(ranks=4))`. Options of `sdpmpi.solve` go here or to `problem.solve`."""

    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD]

    def __init__(self, ranks: int = 1, **options: object) -> None:
        super().__init__()
        self.options = {"ranks": ranks, **options}
        with contextlib.suppress(SdpmpiError):  # a missing library is reported when it is needed
            register_methods()

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles anew, and forgets the last solution, for a solver that is not equal to the last."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """There is no module."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return ""

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY's own refusal gives no cause."""
        if super().can_solve(problem_form):
            return True
        for cone in problem_form.cones():
            if need := FOREIGN_CONES.get(cone.__name__[:3]):
                raise SolverError(
                    f"SDPMPI solves over symmetric cones only, and this model needs {need}. "
                    f"Clarabel and SCS have that cone{WAYS_ROUND.get(cone.__name__[:3], '')}"
                )
        return False

    def solve_via_data(
        self,
        data: Any,
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> dict[str, Any]:
        options = {**self.options, **solver_opts}
        options.pop("use_quad_obj", None)  # CVXPY's own
        options["method"] = options.pop("sdpmpi_method", options.get("method"))
        options["other_side"] = options.get("other_side") or "primal"
        ranks, comm = options.pop("ranks"), options.pop("comm", None)
        is_shown = (
            options.pop("verbose", False) or verbose or options.get("dry_run") or options.get("plan_ranks")
        )
        cache = {} if solver_cache is None else solver_cache
        if not warm_start:
            cache.pop(NAME, None)
        claim = (
            cache.setdefault(CLAIM, Claim()) if warm_start and data[settings.PARAM_PROB].parameters else None
        )
        run = functools.partial(
            _jobs.run,
            ranks=1 if ranks is None else ranks,
            comm=comm,
            verbose=bool(is_shown),
            options=options,
            claim=claim,
        )
        for keeps_shift in (False, True):
            try:
                translation, _ = _jobs.share(
                    comm,
                    functools.partial(translate, data, keeps_shift),
                    "the ranks must all give the same model",
                )
                result, point = solve_model(translation.model.job, run, options, cache)
            except SdpmpiError as error:
                raise SolverError(str(error)) from error
            x, y = translation.restrict(point)
            verdict = judge(result, translation.square, x, options.get("tol"))
            falls_short = verdict.status in (settings.SOLVER_ERROR, settings.OPTIMAL_INACCURATE)
            if not (falls_short and translation.square.dropped_shift):
                break
            # These files belong to the model without the shift.
            options["checkpoint"] = options["initial"] = None
        if verdict.cause:
            raise SolverError(verdict.cause)
        equations = data[self.DIMS].zero
        solution = {
            "status": verdict.status,
            "value": np.nan if result["primal_objective"] is None else result["primal_objective"],
            "primal": x,
            "eq_dual": y[:equations],
            "ineq_dual": y[equations:],
            "result": result,
        }
        if result["status"] == "stalled":
            raise StalledError(self, solver_opts, solution)
        return solution

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        inverted = super().invert(solution, inverse_data)
        result = solution["result"]
        if solution["status"] == settings.INFEASIBLE:  # the ray
            inverted.dual_vars = (
                super().invert(solution | {"status": settings.OPTIMAL}, inverse_data).dual_vars
            )
        for constraint in inverse_data[self.NEQ_CONSTR]:  # CVXPY leaves the shape of a batch to the solver
            if (
                isinstance(constraint, PSD)
                and constraint.args[0].ndim > 2
                and constraint.id in inverted.dual_vars
            ):
                flat = inverted.dual_vars[constraint.id]
                inverted.dual_vars[constraint.id] = flat.reshape(constraint.args[0].shape, order="F")
        inverted.attr.update(
            {
                settings.SOLVE_TIME: result["seconds"]["total"],
                settings.NUM_ITERS: result["iterations"],
                settings.EXTRA_STATS: result,
            }
        )
        return inverted
