"""The papers' methods: their answers, and their theorems at every iteration."""

import numpy as np
import problems
import pytest
from harness import assert_no_x, assert_no_y, assert_optimal, least_eigenvalue, read_solution, refusal, solve

RANKS = pytest.mark.parametrize("ranks", [1, 3])
STEPS = pytest.mark.parametrize("step", ["search", "theory"])
ROUNDING = 1e-6
STEPS_ON_SEVERAL_RANKS = 60


def traced(folder, method, *flags, ranks, seed=1, then=()):
    """A proven step gains little, and each costs hundreds of messages. So several ranks take the first
    steps, and one rank goes on from their checkpoint, with the flags `then`; the trace holds them all."""
    problem = problems.planted(seed + ranks, [6, -3, 4], 12)
    flags = ("--method", method, "--trace", folder / "trace.csv", "--group-order", 4, "--tile", 2, *flags)
    if ranks > 1 and "theory" in flags:
        flags += ("--checkpoint", folder / "saved")
        solve(folder, problem, *flags, "--max-iterations", STEPS_ON_SEVERAL_RANKS, ranks=ranks)
        flags, ranks = flags + then, 1
    assert_optimal(problem, solve(folder, problem, *flags, ranks=ranks))
    trace = np.genfromtxt(folder / "trace.csv", delimiter=",", names=True)
    assert len(trace) > 5 and np.array_equal(trace["iteration"], 1 + np.arange(len(trace)))
    return trace


def gap_ratios(trace):
    """The embedding starts at x = s = e, with gap n."""
    return trace["gap"] / np.r_[trace["n"][0], trace["gap"][:-1]]


@RANKS
@STEPS
def test_cone_affine(tmp_path, step, ranks):
    trace = traced(tmp_path, "cone-affine", "--step", step, ranks=ranks)
    beta, delta_before = trace["beta"], np.r_[0, trace["delta"][:-1]]
    gamma = np.sqrt((2 - beta**2 - delta_before**2) / (beta**2 - delta_before**2))
    assert gap_ratios(trace) == pytest.approx((gamma - 1) / (gamma + 1), rel=ROUNDING)  # Lemma 3.2
    assert np.all(trace["delta"] <= np.sqrt(2 / 3) * beta + ROUNDING)  # Lemma 4.6
    assert step == "search" or np.allclose(beta, 0.5 / np.sqrt(trace["n"]))


@RANKS
@STEPS
@pytest.mark.parametrize("scaling", ["nt", "hkm"])
def test_wide(tmp_path, scaling, step, ranks):
    flags = ("--tau1", 0.4, "--tau2", 0.3, "--eta", 1.5)
    trace = traced(tmp_path, "wide", "--step", step, "--scaling", scaling, *flags, ranks=ranks)
    assert min(trace["eigenvalue_margin"].min(), trace["norm_margin"].min()) >= -ROUNDING
    # Corollary 5.7, whose alpha_+ eta-hat sqrt(beta tau1 / n) is alpha_-.
    if step == "theory":
        assert np.all(gap_ratios(trace) <= 1 - 2 / 9 * trace["alpha_minus"])
        assert np.all(trace["alpha_minus"] >= trace["alpha_plus"] * np.sqrt(0.1 / trace["n"]) - ROUNDING)
    else:  # the search does no worse than that at the widest eta-hat, unless HKM's conditioning shortens it
        assert np.all(gap_ratios(trace) < 1 - (scaling == "nt") * 2 / 9 * np.sqrt(0.1 / trace["n"]) / 1.5)


@RANKS
@STEPS
@pytest.mark.parametrize("update", ["large", "small"])
def test_kernel(tmp_path, update, step, ranks):
    flags = ("--step", step, "--update", update)
    trace = traced(tmp_path, "kernel", *flags, ranks=ranks, then=("--step", "search"))
    assert np.all(trace["sigma"] >= 1 + 2 * np.log(9) - ROUNDING)  # (26), with L at least 8
    assert np.all(trace["psi_before"] - trace["psi"] >= trace["delta"] / (16 * trace["sigma"]))  # Theorem 5.9


@STEPS
@pytest.mark.parametrize("flags", [("--kernel", "log"), ("--sigma", 8, "--theta", 0.5, "--threshold", 3)])
def test_other_kernels(tmp_path, flags, step):
    trace = traced(tmp_path, "kernel", "--step", step, *flags, ranks=1)
    assert np.all(trace["sigma"] == (0 if "log" in flags else 8))
    assert np.all(trace["psi"] < trace["psi_before"])


@RANKS
@pytest.mark.parametrize("r", [0.3, 0.9])
def test_soc_approx(tmp_path, r, ranks):
    trace = traced(tmp_path, "soc-approx", "--radius", r, ranks=ranks)
    pairs = trace[np.argmax(trace["alternating"]) - 1 :]
    assert len(pairs) > 5 and np.all(pairs["radius"] <= r * (1 + 1e-4))
    assert pairs["radius"][1:] == pytest.approx(r, rel=1e-4)  # an optimum lies on the cone's boundary
    rate = (1 - r) ** 2 / 16 * min(r * r, 8 / 23) / np.sqrt(pairs["n"][0])
    assert np.all(1 - pairs["gap"][1:] / pairs["gap"][:-1] > rate)  # Theorem 6


def test_soc_approx_names_the_default_method(tmp_path):
    run = solve(tmp_path, problems.on_a_face(3), "--method", "soc-approx")
    assert (run.result["status"], run.code) == ("stalled", 1)
    assert "no interior" in run.log and "predictor-corrector" in run.log


@RANKS
@pytest.mark.parametrize("method", ["wide", "kernel", "cone-affine"])
def test_infeasibility_is_proved(tmp_path, method, ranks):
    problem = problems.without_x(2, [5, -3], 8)
    assert_no_x(problem, solve(tmp_path, problem, "--method", method, ranks=ranks))
    problem = problems.without_y(2, [5, -3], 8)
    assert_no_y(problem, solve(tmp_path, problem, "--method", method, ranks=ranks))


def thin_interior(seed):
    """Few points are strictly feasible, and the one returned beside the problem is far from the identity."""
    rng = np.random.default_rng(seed)
    problem = problems.planted(seed, [5, -2], 16, density=1)
    point = [problems.with_eigenvalues(rng, 5, np.array([3, 1, 1e-2, 1e-3, 1e-3]))[0], np.array([1e-3, 2])]
    problem.b = problem.apply(point)
    return problem, point


@RANKS
@STEPS
def test_projective_finds_an_interior_point(tmp_path, step, ranks):
    problem, point = thin_interior(ranks)
    flags = ("--method", "projective", "--step", step)
    run = solve(tmp_path, problem, *flags, "--trace", tmp_path / "trace.csv", ranks=ranks)
    x = read_solution(problem, run.solution)[0]
    assert (run.result["status"], run.code) == ("strictly_feasible", 0)
    assert least_eigenvalue(x) > 0 and np.allclose(problem.apply(x), problem.b, atol=1e-9)
    trace = np.genfromtxt(tmp_path / "trace.csv", delimiter=",", names=True)
    n = trace["n"][0]
    assert len(trace) > 4 and np.all(trace["basic_steps"] <= (n / np.log(4 / 3)) ** 2)  # Lemma 5

    def log_potential(rescalings):
        """A stopped run writes the scaling w. The planted point's eigenvalues in it are those of w^-1 x."""
        w = read_solution(
            problem, solve(tmp_path, problem, *flags, "--max-iterations", rescalings, ranks=ranks).solution
        )[0]
        spectrum = np.r_[np.linalg.eigvals(np.linalg.solve(w[0], point[0])).real, point[1] / w[1], 1]
        return np.log(spectrum / spectrum.sum()).sum()

    potentials = [log_potential(k) for k in range(len(trace) if ranks == 1 else 5)]
    assert np.all(np.diff(potentials) >= np.log(1.5))


@RANKS
def test_projective_on_the_other_side(tmp_path, ranks):
    problem = problems.planted(4, [5, -2], 6)
    run = solve(tmp_path, problem, "--method", "projective", "--side", "primal", ranks=ranks)
    y = read_solution(problem, run.solution)[1]
    assert run.result["status"] == "strictly_feasible"
    assert least_eigenvalue([image - c for image, c in zip(problem.adjoint(y), problem.c)]) > 0


def proven_bound(blocks, scalar):
    spectrum = np.r_[np.linalg.eigvalsh(blocks[0]), blocks[1], scalar]
    omega = max(0, -spectrum.min())
    assert (spectrum + omega).sum() > 0
    return omega / (spectrum + omega).sum()


@RANKS
@pytest.mark.parametrize("on_a_face", [False, True])
def test_projective_proves_that_there_is_no_interior(tmp_path, on_a_face, ranks):
    problem = problems.on_a_face(3) if on_a_face else problems.without_x(3, [4, -2], 6)
    run = solve(tmp_path, problem, "--method", "projective", "--delta", 1e-5, ranks=ranks)
    y = read_solution(problem, run.solution)[1]
    assert (run.result["status"], run.code) == ("no_interior", 0)
    assert proven_bound(problem.adjoint(y), -problem.b @ y) <= 1e-5


def test_projective_proves_it_on_the_other_side(tmp_path):
    problem = problems.without_y(3, [4, -2], 6)
    run = solve(tmp_path, problem, "--method", "projective", "--side", "primal")
    x = read_solution(problem, run.solution)[0]
    assert run.result["status"] == "no_interior"
    assert np.linalg.norm(problem.apply(x)) <= 1e-10 * np.linalg.norm(x[0])
    assert proven_bound(x, sum(map(problems.inner, problem.c, x))) <= 1e-6


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--method wide --tau1 0.1 --tau2 0.2", "--tau2 must be below"),
        ("--method wide --step theory --tau1 0.5", "at most 4/9"),
        ("--method kernel --step theory --threshold 1e-5", "--threshold at least 1"),
        ("--eta 0.9", "[1, inf)"),
        ("--sigma 0.5", "--sigma must be"),
        ("--theta 1", "--theta must be"),
        ("--radius 1", "(0, 1)"),
        ("--step theory", "one of the papers"),
        ("--method kernel --scaling hkm", "no --scaling hkm"),
    ],
)
def test_parameters_are_checked(flags, cause):
    assert cause in refusal(*flags.split(), "problem.dat-s")


@pytest.mark.parametrize(
    "flags, sizes, cause",
    [
        ("--method cone-affine --beta 0.99", [3], "at most 1/(2 sqrt(n)), which is 0.25 here"),
        ("--method kernel --sigma 4", [3], "--sigma at least that of equation 26"),
        ("--method soc-approx", [2], "rank above 2"),
    ],
)
def test_theory_refuses_what_is_not_proven(tmp_path, flags, sizes, cause):
    (tmp_path / "p").write_text(problems.planted(1, sizes, 2, density=1).text())
    assert cause in refusal(*flags.split(), "--step", "theory", tmp_path / "p")


def test_a_proven_step_is_never_shortened(tmp_path):
    """No solve reaches this tolerance, so rounding gets the last word."""
    flags = ("--method", "cone-affine", "--step", "theory", "--tol", 1e-30, "--trace", tmp_path / "trace.csv")
    run = solve(tmp_path, problems.planted(1, [3], 3), *flags)
    steps = {
        line.split()[6] for line in run.log.splitlines() if line.split()[:1] and line.split()[0].isdigit()
    }
    assert run.code == 1 and "takes no other" in run.log and steps <= {"0.00", "2.00"}


def test_kernel_search_with_a_tiny_threshold(tmp_path):
    trace = traced(tmp_path, "kernel", "--update", "small", "--threshold", 1e-5, ranks=1)
    assert np.all(trace["psi"] < trace["psi_before"])
