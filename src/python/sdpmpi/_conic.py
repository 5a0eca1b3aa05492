"""The solves that a modelling tool's conic form may need, before its status is sure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._model import Job, Vector

NAME = "SDPMPI"
OF_FILES = ("solution", "json", "trace", "checkpoint", "initial")


def has_only_a_weak_ray(result: dict[str, Any]) -> bool:
    """Then the model's dual has no solution, but its own value may still be finite."""
    is_undecided = not result["ray_is_firm"] and result["other_side"] != "infeasible"
    return bool(result["status"] == "dual_infeasible" and is_undecided)


def words_for_shortfall(result: dict[str, Any]) -> str:
    shortfall = result["shortfall"]
    source = next((f", in a run of {run['method']}" for run in result["runs"] if run["gave_answer"]), "")
    return (
        f"sdpmpi ended {result['status']}{source}. The likely cause is that {shortfall['explanation']}. "
        f"Next, {shortfall['next_step']} (roughly {shortfall['next_step_seconds']:.2g} s or more)."
    )


@dataclass
class Answered:
    """A job that ended optimal, with its point and the one that it started from."""

    job: Job
    point: Vector
    earlier: Vector | None


def run_from(last: Answered | None, job: Job, run: Any) -> tuple[dict[str, Any], Vector]:
    """A warm start must not cost an answer."""
    if last:
        is_stale = not np.array_equal(last.job.terms.values, job.terms.values)
        result, point = run(replace(job, guess=last.point, is_stale=is_stale, earlier=last.earlier))
        if result["status"] not in ("near_optimal", "stalled"):
            return result, point
    result, point = run(job)
    return result, point


def solve_model(
    job: Job, run: Any, options: dict[str, Any], cache: dict[str, Any]
) -> tuple[dict[str, Any], Vector]:
    last = cache.pop(NAME, None)
    last = last if last and np.array_equal(last.job.sections, job.sections) else None
    result, point = run_from(last, job, run)
    if has_only_a_weak_ray(result) and not options.get("form"):
        # In this form the faces of the model's own constraints are found, and not those of its dual.
        result, point = run(job, options=options | {"form": "primal", "checkpoint": None})
    if result["status"] == "optimal":
        cache[NAME] = Answered(job, point, last and last.point)
    if result["status"] == "dual_infeasible" and result["other_side"] == "infeasible":
        job.terms.values[job.terms.rows < 0] = 0  # for the ray that proves the model infeasible
        point = run(job, options=options | dict.fromkeys(OF_FILES))[1]
    return result, point * np.nan if result["status"] == "planned" else point
