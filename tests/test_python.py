"""The Python package without CVXPY: in this process, on launched ranks, and on a communicator of mpi4py."""

import importlib.util
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import conic
import numpy as np
import problems
import pytest
from harness import BUILD, ROOT, dimacs, launch, needs

sp = pytest.importorskip("scipy.sparse")
os.environ["PATH"] = f"{BUILD}:{os.environ['PATH']}"
os.environ["PYTHONPATH"] = f"{ROOT}/src/python:{ROOT}/tests"
sys.path.insert(0, f"{ROOT}/src/python")
sdpmpi = importlib.import_module("sdpmpi")

WITH_MPI4PY = needs(importlib.util.find_spec("mpi4py"), "mpi4py")
CONES = [
    ("semidefinite", 4),
    ("free", 2),
    ("second_order", 4),
    ("hermitian", 3),
    ("nonnegative", 5),
    ("rotated", 3),
    ("semidefinite", 2),
]
LP = ([[1, 1]], [2], [3, 4], [("nonnegative", 2)])


def solve(problem, **options):
    return sdpmpi.solve_arrays(sp.csr_matrix(problem.a), problem.b, problem.c, problem.cones, **options)


def script(text, ranks=1):
    done = launch(
        ranks, "-c", f"import sdpmpi, numpy as np\nLP = {LP}\n{textwrap.dedent(text)}", program=sys.executable
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("seed, ranks", [*((seed, 1) for seed in range(8)), (8, 3)])
def test_cones_in_any_order(seed, ranks):
    cones = [CONES[k] for k in np.random.default_rng(seed).permutation(len(CONES))[: 4 + seed]]
    problem = conic.planted(seed, cones, 6 + seed)
    found = solve(problem, ranks=ranks, all_ranks=True)
    assert (found.status, found.result["ranks_used"]) == ("optimal", ranks)
    assert np.iscomplexobj(found.x) == (("hermitian", 3) in cones) and max(np.abs(found.errors)) <= 1e-7
    assert [found.primal_objective, found.dual_objective] == pytest.approx([problem.optimum] * 2, abs=1e-5)
    problem.assert_optimal(found.x, found.y, found.s)


@pytest.mark.parametrize(
    "a, b, c",
    [
        (np.array([[1, 1]], np.int8), np.array([[2]]), np.array([[3], [4]], np.float32)),
        (sp.coo_matrix(([0.5, 0.5, 1], ([0, 0, 0], [0, 0, 1]))), 2, sp.csr_matrix([3, 4])),
        (np.ones((2, 2)), np.array([2.0, 9, 2])[::2], np.array([4, 3], complex)[::-1]),
    ],
)
def test_arrays_of_any_kind(a, b, c):
    cones = iter([("free", 0), ("nonnegative", np.int32(2)), ("semidefinite", 0)])
    assert sdpmpi.solve_arrays(a, b, c, cones, tol=None).x == pytest.approx([2, 0], abs=1e-6)


def test_rays_and_a_dry_run():
    found = sdpmpi.solve_arrays(LP[0], [-2], *LP[2:])
    assert found.status == "primal_infeasible" and np.r_[found.y, found.s] == pytest.approx([-0.5, 0.5, 0.5])
    found = sdpmpi.solve_arrays(None, [], [-2], [("nonnegative", 1)])
    assert found.status == "dual_infeasible" and found.x == pytest.approx([0.5])
    assert sdpmpi.solve_arrays(*LP, dry_run=True).status == "planned"


def test_a_factor_comes_in_full():
    n = 9
    cycle = np.roll(np.eye(n), 1, 0).ravel()
    found = sdpmpi.solve_arrays(
        np.eye(n * n)[:: n + 1], np.ones(n), cycle, [("semidefinite", n)], method="low-rank"
    )
    assert found.x @ cycle == pytest.approx(-n * np.cos(np.pi / n))


@pytest.mark.parametrize(
    "place, value, cause",
    [
        (0, [[1, 1, 1]], "A is 1 x 3"),
        (0, [[1, np.nan]], "A must hold finite"),
        (0, [[1, 1j]], "only in the columns of a hermitian"),
        (0, [["a", "b"]], "A must"),
        (1, [2j], "b must be real"),
        (2, np.ones((2, 2)), "c must be a vector"),
        (3, [("psd", 2)], "a cone is"),
        (3, [("free", 2.0)], "a cone is"),
        (3, [("rotated", 1), ("free", 1)], "block 0 has no such cone, or an order outside"),
    ],
)
def test_refusals(place, value, cause):
    with pytest.raises(sdpmpi.SdpmpiError, match=cause):
        sdpmpi.solve_arrays(*LP[:place], value, *LP[place + 1 :])


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_file(tmp_path, capsys, ranks):
    (path := tmp_path / "in").write_text((problem := problems.odd_cycle(5)).text())
    result = sdpmpi.solve(path, tmp_path / "out", ranks=ranks, verbose=True, json=tmp_path / "json", tol=1e-9)
    assert max(map(abs, dimacs(problem, tmp_path / "out"))) <= 1e-9 and result["ranks"] == ranks
    assert json.loads((tmp_path / "json").read_text())["dimacs"] == result["dimacs"]
    assert capsys.readouterr().out.count("status            optimal") == 1
    with pytest.raises(sdpmpi.SdpmpiError, match="^sdpmpi: there is no option --tole[^\n]*$"):
        sdpmpi.solve(path, ranks=ranks, tole=1, json=tmp_path / "json")


def test_one_rank_starts_no_process_and_leaves_the_environment_alone():
    text = """
        import subprocess
        before = subprocess.check_output("env")
        run, subprocess.Popen = subprocess.Popen, None
        print(round(sdpmpi.solve_arrays(*LP).primal_objective))
        subprocess.Popen = run
        assert sorted(subprocess.check_output("env").split()) == sorted(before.split())
    """
    assert script(text) == "6\n"


def value_of(seed):
    problem = conic.planted(seed, CONES, 10)
    return solve(problem).primal_objective - problem.optimum


def test_threads_and_forked_children():
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(value_of, range(6))) == pytest.approx([0] * 6, abs=1e-5)
    with multiprocessing.get_context("fork").Pool(2) as children:
        assert children.map_async(value_of, range(4)).get(200) == pytest.approx([0] * 4, abs=1e-5)


def test_an_interrupt_stops_a_solve_and_python_goes_on(tmp_path):
    (path := tmp_path / "slow").write_text(problems.planted(1, [60], 100).text())
    text = f"""if 1:
        import sdpmpi, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            sdpmpi.solve('{path}', verbose=True, method='kernel', step='theory')
        except KeyboardInterrupt:
            print(signal.getsignal(signal.SIGINT).__name__, sdpmpi.solve_arrays(*{LP}).status)
    """
    with subprocess.Popen([sys.executable, "-c", text], stdout=subprocess.PIPE, text=True) as python:
        next(line for line in python.stdout if line.startswith("iter"))
        python.send_signal(signal.SIGINT)
        rest = python.stdout.read()
    assert "interrupted" in rest and rest.endswith("default_int_handler optimal\n")


def test_tasks_of_a_launch_solve_alone_and_leave_mpi_unstarted():
    text = """
        import os
        if os.environ["OMPI_COMM_WORLD_RANK"] == "1":
            print(round(sdpmpi.solve_arrays(*LP).primal_objective))
    """
    assert script(text, ranks=2) == "6\n"


@WITH_MPI4PY
@pytest.mark.parametrize("shares", [[0, 2, 5, 7], [0, 0, 7, 7]], ids=["even", "two ranks without blocks"])
def test_each_rank_gives_its_own_blocks(shares):
    text = f"""
        import conic
        from mpi4py import MPI
        comm = MPI.COMM_WORLD
        problem = conic.planted(1, {CONES}, 20)  # with more equations, y is not unique
        first, end = {shares}[comm.rank :][:2]
        own = slice(*(sum(map(conic.length_of, problem.cones[:k])) for k in (first, end)))
        found = sdpmpi.solve_arrays(problem.a[:, own], problem.b, problem.c[own], problem.cones[first:end],
                                    comm=comm, own_blocks=True, all_ranks=True, tol=1e-9)
        x, s = (np.concatenate(comm.allgather(side)) for side in (found.x, found.s))
        problem.assert_optimal(x, found.y, s)
        data = problem.a, problem.b, problem.c, problem.cones
        for whole in sdpmpi.solve_arrays(*data, tol=1e-9), sdpmpi.solve_arrays(*data, comm=comm, tol=1e-9):
            assert np.allclose(whole.x, x, atol=1e-5) and np.allclose(whole.y, found.y, atol=1e-5)
        print(found.result["ranks_used"], end="")
    """
    assert script(text, ranks=3) == "333"


@WITH_MPI4PY
def test_a_file_on_part_of_the_ranks():
    text = f"""
        from mpi4py import MPI
        comm = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank % 2)
        result = sdpmpi.solve("{ROOT}/examples/petersen.dat-s", comm=comm)
        print(result["ranks"] == comm.size and round(result["primal_objective"]), end="")
    """
    assert script(text, ranks=3) == "444"


@WITH_MPI4PY
def test_a_fault_on_one_rank_is_raised_on_all():
    text = """
        import pytest
        from mpi4py import MPI
        comm = MPI.COMM_WORLD
        a, b, c, cones = LP
        for arguments, options, cause in [
            ((a, b, c[: 2 - comm.rank], cones), {"own_blocks": True}, "rank 1: .* c has 1"),
            ((a, [comm.rank], c, cones), {"own_blocks": True}, "the same b"),
            ((a, b, [comm.rank, 1], cones), {}, "unless own_blocks"),
            (LP, {"tol": 1e-7 * (1 + comm.rank)}, "the same options"),
            (LP, {"ranks": 2}, "not both"),
        ]:
            with pytest.raises(sdpmpi.SdpmpiError, match=cause):
                sdpmpi.solve_arrays(*arguments, comm=comm, **options)
        print(sdpmpi.solve_arrays(*LP, comm=comm).status, end="")
    """
    assert script(text, ranks=2) == "optimal" * 2


@pytest.mark.parametrize("ranks", [1, 2])
def test_digits_on_request(ranks):
    """min <C,X> + t with trace X = 1, t >= |u| and u = (1, 1). The least eigenvalue of C is 2 - sqrt(2)."""
    a, c = np.zeros((3, 7)), np.r_[2, 1 - 1j, 1 + 1j, 2, 2, 0, 0]
    a[0, [0, 3]] = a[1, 5] = a[2, 6] = 1
    given = a, [1, 1, 1], c, [("hermitian", 2), ("second_order", 3)]
    assert sdpmpi.solve_arrays(*given, tol=1e-26).digits is None
    found = sdpmpi.solve_arrays(*given, tol=1e-26, digits=True, ranks=ranks, all_ranks=True)
    root, digits = Decimal(2).sqrt(), found.digits
    assert found.status == "optimal" and found.x.dtype == complex
    assert [complex(*map(float, pair)) for pair in digits.x[:4]] == list(found.x[:4])
    errors = digits.primal_objective - 2 - root, digits.y[0] - 2 + root, digits.x[4] - root, digits.s[4] - 2
    assert max(map(abs, errors)) < 1e-24


def test_bounds_on_request():
    """min t with t >= |(1, 1)|."""
    found = sdpmpi.solve_arrays(np.eye(3)[1:], [1, 1], [1, 0, 0], [("second_order", 3)], certify=True)
    lower, upper = (Decimal(found.result["bounds"][side]) for side in ("lower", "upper"))
    assert lower**2 < 2 < upper**2 and upper - lower < 1e-6


def test_launched_ranks_wait_for_the_next_call(tmp_path):
    """The launcher counts its calls. The ranks follow a change of folder, and outlast a refusal."""
    (tmp_path / "launcher").write_text(f'echo $$ >>{tmp_path}/launches; exec mpirun "$@"')
    (tmp_path / "in").write_text(problems.odd_cycle(5).text())
    text = f"""
        import os, pytest, signal
        os.environ["SDPMPI_LAUNCHER"] = "sh {tmp_path}/launcher"
        launches = lambda: [*map(int, open("{tmp_path}/launches"))]
        assert sdpmpi.solve_arrays(*LP, ranks=2).status == "optimal"
        with pytest.raises(sdpmpi.SdpmpiError, match="cannot open"):
            sdpmpi.solve("in", ranks=2)
        os.chdir("{tmp_path}")
        assert sdpmpi.solve("in", ranks=2)["status"] == "optimal" and len(launches()) == 1
        os.kill(launches()[0], signal.SIGTERM)
        os.waitid(os.P_PID, launches()[0], os.WEXITED | os.WNOWAIT)
        assert sdpmpi.solve("in", ranks=2)["ranks"] == 2 and sdpmpi.solve("in", ranks=3)["ranks"] == 3
        sdpmpi.release_ranks()
        print([os.path.exists(f"/proc/{{process}}") for process in launches()])
    """
    assert script(text) == "[False, False, False]\n"


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_start_from_memory(ranks):
    problem = conic.planted(1, CONES, 20)
    cold = solve(problem)
    assert solve(problem, initial=cold, ranks=ranks).result["iterations"] == 0
    problem.b = problem.b * 1.001
    warm = solve(problem, initial=(cold.x, cold.y, cold.s), ranks=ranks, all_ranks=True)
    assert 0 < warm.result["iterations"] < cold.result["iterations"]
    problem.optimum = warm.dual_objective
    problem.assert_optimal(warm.x, warm.y, warm.s)
    for initial, cause in [((cold.x, cold.y), "initial must be"), ((cold.y, cold.y, cold.s), "but x has 20")]:
        with pytest.raises(sdpmpi.SdpmpiError, match=cause):
            solve(problem, initial=initial)


@pytest.mark.parametrize(
    "seed, options",
    [(1, {}), (2, {"ranks": 2, "all_ranks": True}), (3, {"schur": "sparse"}), (4, {"method": "splitting"})],
)
def test_a_sweep_solves_each_of_its_problems(seed, options):
    """b moves by the image of a point in the cone, and c by a point of the dual cone. So solutions remain."""
    problem = conic.planted(seed, CONES, 20)
    b, c, first = problem.b, problem.c, solve(problem)
    inside = solve(conic.planted(seed + 10, CONES, 20))
    sweep = sdpmpi.Sweep(problem.a, b, c, problem.cones, **options)
    steps = [sweep.solve().result["iterations"]]
    for k, t in enumerate([*np.linspace(0.001, 0.008, 8), 3, 0]):
        if k < 5 or k == 8:
            problem.b = b + t * (problem.a @ inside.x).real
            found = sweep.solve(b=problem.b)
        else:
            problem.c = c + t * (inside.s + first.s)
            found = sweep.solve(c=problem.c)
        assert found.status == "optimal"
        problem.optimum = found.dual_objective
        problem.assert_optimal(found.x, found.y, found.s)
        steps.append(found.result["iterations"])
    assert sum(steps[1:9]) < 0.75 * 8 * steps[0]


def test_a_sweep_passes_through_refusals_and_infeasible_problems():
    sweeps = [sdpmpi.Sweep(*LP), sdpmpi.Sweep(*LP, ranks=2)]
    for b, status, value in [
        (2, "optimal", 6),
        (-1, "primal_infeasible", None),
        (5, "optimal", 15),
        (6, "optimal", 18),
    ]:
        for sweep in sweeps:
            with pytest.raises(sdpmpi.SdpmpiError, match="but b has 2"):
                sweep.solve(b=[b, b])
            found = sweep.solve(b=[b])
            assert found.status == status and (
                value is None or found.primal_objective == pytest.approx(value)
            )
    assert found.result["runs"][0]["start"] == "warm"
    sdpmpi.release_ranks()
    assert [sweep.solve(c=[5, 4]).primal_objective for sweep in sweeps] == pytest.approx([24, 24])


@WITH_MPI4PY
def test_a_sweep_in_which_each_rank_has_its_own_blocks():
    text = """
        from mpi4py import MPI
        comm = MPI.COMM_WORLD
        sweep = sdpmpi.Sweep([[1]], [2], [3 + comm.rank], [("nonnegative", 1)], comm=comm, own_blocks=True)
        found = [sweep.solve(), sweep.solve(b=[3]), sweep.solve(c=[5 - comm.rank])]
        assert np.allclose([each.x[0] for each in found], [[2, 3, 0], [0, 0, 3]][comm.rank], atol=1e-6)
        print([round(each.primal_objective) for each in found], end="")
    """
    assert script(text, ranks=2) == "[6, 9, 12]" * 2


def test_a_sweep_keeps_a_change_that_was_solved_in_another_process():
    sweep = sdpmpi.Sweep(*LP)
    sweep.solve()
    with importlib.import_module("sdpmpi._jobs").IN_THIS_PROCESS:  # So it is while another thread solves.
        assert sweep.solve(c=[5, 4]).primal_objective == pytest.approx(8)
    assert sweep.solve(b=[3]).primal_objective == pytest.approx(12)
