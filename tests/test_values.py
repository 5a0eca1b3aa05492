"""What an optimal value rests on. Problems that mislead doubles are never optimal at a wrong value."""

import doubts
import numpy as np
import problems
import pytest
from harness import solve, solve_file

QUARTIC = doubts.moments_of([0, 0, 1 - 3e-6, -2e-3 + 2e-9, 1e-6], -1)


def steps_of(run):
    return [each["reason"] for each in run.result["runs"] if each["reason"] in ("probe", "more-digits")]


@pytest.mark.parametrize("seed", [*range(10), 182])
def test_misleading_problems_have_no_false_status(tmp_path, seed):
    case = doubts.case_of(doubts.MISLEADING, seed)
    run = solve(tmp_path, case, ranks=1 + (seed == 0))
    is_well_posed = doubts.MISLEADING[seed % len(doubts.MISLEADING)] is doubts.far_well
    assert doubts.verdict(case, run.result) in (["right"] if is_well_posed else ["right", "open"]), run.log


@pytest.mark.parametrize("seed", range(12))
def test_harmless_problems_stay_optimal(tmp_path, seed):
    case = doubts.case_of(doubts.HARMLESS, seed)
    run = solve(tmp_path, case, ranks=1 + (seed == 0))
    assert doubts.verdict(case, run.result) == "right" and run.result["refutation"] is None, run.log


@pytest.mark.parametrize(("ranks", "flags"), [(1, ()), (3, ()), (1, ("--method", "precise", "--tol", 1e-5))])
def test_a_far_well_is_found(tmp_path, ranks, flags):
    result = solve(tmp_path, QUARTIC, *flags, ranks=ranks).result
    assert (result["status"], result["rests_on"]) == ("optimal", "probe")
    assert result["primal_objective"] == pytest.approx(-1, abs=1e-6)
    assert abs(result["refutation"]["refuted"]) < 1e-4 and result["refutation"]["refuting"] < -0.99


def test_a_duality_gap_is_called_ill_posed(tmp_path):
    run = solve(tmp_path, doubts.duality_gap(np.random.default_rng(1)), "--faces", "off")
    assert run.result["status"] != "optimal"
    gap = doubts.Case(
        [1, 0], [-doubts.unit(3, 2, 2), doubts.unit(3, 0, 1) + doubts.unit(3, 2, 2), doubts.unit(3, 1, 1)], 0
    )
    run = solve(tmp_path, gap, "--faces", "off")
    values = run.result["refutation"]
    assert (run.result["status"], run.code, run.result["rests_on"]) == ("stalled", 1, None)
    assert values["refuted"] == pytest.approx(-1, abs=1e-5) and -0.99 < values["refuting"] < 0
    assert "ill-posed" in run.log and steps_of(run) == ["probe"]
    assert run.result["shortfall"]["cause"] == "ill-posed"


def test_a_problem_with_interiors_needs_no_probe(tmp_path):
    for sizes, basis in ([6, -3], "bracket"), ([-9], ("bracket", "linearity")):
        run = solve(tmp_path, problems.planted(1, sizes, 5), ranks=2)
        assert run.result["rests_on"] in basis and run.result["unproved_side"] is None and not steps_of(run)


def test_without_a_probe_the_result_names_the_unproved_side(tmp_path):
    result = solve(tmp_path, QUARTIC, "--precision", "double").result
    assert result["rests_on"] == "residuals" and result["unproved_side"] in ("dual", "both")


def test_a_probe_leaves_no_trace_or_checkpoint(tmp_path):
    case = doubts.case_of(doubts.HARMLESS, 2)
    plain = solve(tmp_path, case, "--precision", "double").result
    run = solve(tmp_path, case, "--trace", tmp_path / "t", "--max-iterations", plain["iterations"] + 1)
    assert (run.result["rests_on"], steps_of(run)) == ("probe", ["probe"])
    assert [run.result[key] for key in ("iterations", "method")] == [plain["iterations"], plain["method"]]
    assert "bits" not in (tmp_path / "t").read_text()


@pytest.mark.parametrize(("cost", "statuses"), [(0, ["stalled"]), (1, ["stalled", "dual_infeasible"])])
def test_a_weakly_infeasible_problem_is_not_optimal(tmp_path, cost, statuses):
    """Y_11 = 0 forces Y_22 = 0, and so Y_23 = 0. A congruence hides that from presolve."""
    unit = doubts.unit
    f = [-cost * np.eye(3), unit(3, 0, 0), unit(3, 0, 2) + unit(3, 1, 1), unit(3, 1, 2)]
    congruence = np.array([[1, 1, 0], [1, 2, 1], [0, 1, 2]])
    case = doubts.disguised(doubts.Case([0, 0, 1], f, 0), congruence, np.eye(3) + np.tri(3).T)
    assert solve(tmp_path, case, "--faces", "off").result["status"] in statuses
    assert solve(tmp_path, case).result["status"] == "dual_infeasible"


def test_a_face_gives_the_value_of_the_primal(tmp_path):
    """min X_12 with X_11 = 0 is 0, though its dual is infeasible."""
    parts = [
        "VER\n3",
        "OBJSENSE\nMIN",
        "PSDVAR\n1\n2",
        "CON\n1 1\nL= 1",
        "OBJFCOORD\n1\n0 1 0 1",
        "FCOORD\n1\n0 0 0 0 1",
    ]
    (tmp_path / "p.cbf").write_text("\n\n".join(parts) + "\n")
    result = solve_file(tmp_path / "p.cbf", "--form", "primal").result
    assert (result["status"], result["rests_on"], result["primal_objective"]) == ("optimal", "face", 0)


@pytest.mark.parametrize("scaling", ["nt", "hkm"])
def test_a_warm_start_needs_no_probe(tmp_path, scaling):
    problem = problems.planted(1, [12, -3], 30)
    start = solve(tmp_path, problem).solution.rename(tmp_path / "start")
    problem.b[1:] *= 1.001
    run = solve(tmp_path, problem, "--initial", start, "--scaling", scaling, ranks=2)
    assert (run.result["rests_on"], run.last["start"], len(run.result["runs"])) == ("bracket", "warm", 1)
