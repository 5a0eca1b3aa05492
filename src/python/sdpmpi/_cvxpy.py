"""The solver object for CVXPY."""

from pathlib import Path
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD, SOC
from cvxpy.error import SolverError
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from ._cbf import Indices, Model
from ._launch import scratch_folder
from ._program import SdpmpiError, solve
from ._square import Square

STATUSES = {
    "optimal": settings.OPTIMAL,
    "near_optimal": settings.OPTIMAL_INACCURATE,
    "primal_infeasible": settings.INFEASIBLE,
    "iteration_limit": settings.USER_LIMIT,
    "time_limit": settings.USER_LIMIT,
    "interrupted": settings.USER_LIMIT,
}

# A model whose dual is infeasible is unbounded only if it has a feasible point.
BY_OTHER_SIDE = {"feasible": settings.UNBOUNDED, "infeasible": settings.INFEASIBLE}


def status_of(result: dict[str, Any]) -> Any:
    if result["status"] == "dual_infeasible":
        return BY_OTHER_SIDE.get(result["other_side"], settings.INFEASIBLE_OR_UNBOUNDED)
    return STATUSES.get(result["status"], settings.SOLVER_ERROR)


def rows_by_cone(count: int, semidefinite: list[Any]) -> Indices:
    """The semidefinite rows come last. CVXPY interleaves those of a batch of matrices; this parts them."""
    rows = np.arange(count, dtype=np.intp)
    start = count - sum(constraint.size for constraint in semidefinite)
    for constraint in semidefinite:
        own = rows[start : start + constraint.size]
        own[:] = own.reshape(constraint.args[0].shape[-1] ** 2, -1).T.flatten()
        start += constraint.size
    return rows


class SDPMPI(ConicSolver):  # type: ignore[misc]
    """`problem.solve(solver=SDPMPI(ranks=4))`. Options of `sdpmpi.solve` go here or to `problem.solve`."""

    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD]

    def __init__(self, ranks: int = 1, **options: object) -> None:
        super().__init__()
        self.options = {"ranks": ranks, **options}

    def name(self) -> str:
        return "SDPMPI"

    def import_solver(self) -> None:
        """There is no module; a missing program is reported when it is needed."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return ""

    def solve_via_data(
        self,
        data: Any,
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> dict[str, Any]:
        dims = data[self.DIMS]
        rows = rows_by_cone(len(data[settings.B]), data[settings.PARAM_PROB].constr_map[PSD])
        a, b = data[settings.A].tocsr()[rows], data[settings.B][rows]
        cones = [("L=", dims.zero), ("L+", dims.nonneg), *(("Q", n) for n in dims.soc)]
        square = Square(data.get(settings.P), data[settings.C], a, b, cones)
        model = Model(square.c, square.a, square.b, square.cones, dims.psd)
        options: dict[str, Any] = {"other_side": "primal", **self.options, **solver_opts}
        options.pop("use_quad_obj", None)  # CVXPY's own
        with scratch_folder(options["ranks"]) as folder:
            problem, solution = Path(folder, "model.cbf"), Path(folder, "solution")
            with problem.open("w") as out:
                model.write(out)
            try:
                result = solve(problem, solution, verbose=verbose, **options)
            except SdpmpiError as error:
                raise SolverError(str(error)) from error
            x, y = square.restrict(*model.read_solution(solution))
        y = y[np.argsort(rows)]
        return {
            "status": status_of(result),
            "value": result["primal_objective"],
            "primal": x,
            "eq_dual": y[: dims.zero],
            "ineq_dual": y[dims.zero :],
            "result": result,
        }

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        inverted = super().invert(solution, inverse_data)
        result = solution["result"]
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
