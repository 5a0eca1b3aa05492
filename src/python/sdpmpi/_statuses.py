"""CVXPY's status for a result. The solver judges the conic model, and its claim must hold for P itself."""

from dataclasses import dataclass
from typing import Any

from cvxpy import settings

from ._conic import has_only_a_weak_ray
from ._model import Vector
from ._square import Square

DEFAULT_TOLERANCE = 1e-7
LEAST_TOLERANCE = 1e-12  # CVXPY gets doubles, and P has been factored in them.
NEAR_FACTOR = 1000

STATUSES = {
    "optimal": settings.OPTIMAL,
    "near_optimal": settings.OPTIMAL_INACCURATE,
    "primal_infeasible": settings.INFEASIBLE,
    "iteration_limit": settings.USER_LIMIT,
    "time_limit": settings.USER_LIMIT,
    "interrupted": settings.USER_LIMIT,
    "planned": settings.USER_LIMIT,
}

# A model with a firm ray is unbounded only if it has a feasible point.
BY_OTHER_SIDE = {"feasible": settings.UNBOUNDED, "infeasible": settings.INFEASIBLE}


@dataclass
class Verdict:
    status: str
    cause: str = ""  # It says why a definite status of the solver's does not hold for the model.


def judge(result: dict[str, Any], square: Square, x: Vector, tol: Any) -> Verdict:
    """`tol` is the user's option, or None."""
    tolerance = max(float(tol or DEFAULT_TOLERANCE), LEAST_TOLERANCE)
    if result["status"] == "dual_infeasible":
        is_flat = result["other_side"] == "infeasible" or square.is_flat_along(x)
        if has_only_a_weak_ray(result) or not is_flat:
            return Verdict(
                settings.SOLVER_ERROR,
                "SDPMPI found no solution of the model's dual, and no exact direction in which the objective "
                "improves. The model may be unbounded along a curve, or have a finite value and no interior. "
                "Bound its variables to tell which",
            )
        return Verdict(BY_OTHER_SIDE.get(result["other_side"], settings.INFEASIBLE_OR_UNBOUNDED))
    if result["status"] in ("optimal", "near_optimal") and not (error := square.error_at(x)) <= tolerance:
        if error <= NEAR_FACTOR * tolerance:
            return Verdict(settings.OPTIMAL_INACCURATE)
        return Verdict(
            settings.SOLVER_ERROR,
            f"SDPMPI's solution has an error of {error:.0e} for the quadratic form itself. The form is a "
            "little indefinite, or the solution lies so far out that its rounding decides",
        )
    return Verdict(STATUSES.get(result["status"], settings.SOLVER_ERROR))
