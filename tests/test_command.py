"""The command line's contract: options, outputs and exit codes."""

import gzip
import itertools
import json
import re

import problems
import pytest
from harness import assert_optimal, dimacs, launch, refusal, solve, solve_file

PROBLEM = problems.planted(1, [4, -3], 5)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "problem.dat-s"
    path.write_text(PROBLEM.text())
    return path


def test_help_and_version():
    assert re.fullmatch(r"sdpmpi \d+\.\d+\.\d+\n", launch(2, "--version").stdout)
    done = launch(1, "--help")
    assert done.returncode == 0 and "--tol X" in done.stdout


def test_lone_process_needs_no_session_folder(path, monkeypatch):
    """Lone processes that run side by side would share it, and remove it under each other."""
    monkeypatch.setenv("TMPDIR", str(path))  # a file, so no folder can be made there
    assert_optimal(PROBLEM, solve_file(path))


def test_json_keys(path):
    result = solve_file(path, ranks=3).result
    assert (result["method"], result["ranks"], len(result["dimacs"])) == ("predictor-corrector", 3, 6)
    assert len(result["peak_memory_bytes"]) == 3 and min(result["peak_memory_bytes"]) > 1e6
    phases = {name: value for name, value in result["seconds"].items() if name != "total"}
    assert sum(phases.values()) == pytest.approx(result["seconds"]["total"])
    assert all(
        0 <= result["busy_seconds"][name]["least"] <= result["busy_seconds"][name]["greatest"]
        for name in phases
    )


def test_log_has_a_line_for_each_iteration(path):
    run = solve_file(path, ranks=2)
    assert re.findall(r"^ +(\d+)  [-+]", run.log, re.M) == [
        str(i) for i in range(run.result["iterations"] + 1)
    ]
    assert all(
        word in run.log for word in ("ranks", "thread", "grid", "kernel", "memory", "DIMACS", "seconds")
    )


def test_solution_layout(path):
    first, *lines = solve_file(path, ranks=3).solution.read_text().splitlines()
    assert re.fullmatch(r"(-?\d\.\d{16}e[-+]\d+ ){5}", first)
    keys = [tuple(map(int, line.split()[:4])) for line in lines]
    assert keys == sorted(set(keys)) and all(i <= j for *_, i, j in keys)


def test_gzip_and_pipe(path):
    packed = path.with_name("packed.txt")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    assert_optimal(PROBLEM, solve_file(packed))
    assert "optimal" in launch(2, "-", input=PROBLEM.text()).stdout


@pytest.mark.parametrize(
    "flag, value, status", [("--max-iterations", 2, "iteration_limit"), ("--time-limit", 1e-9, "time_limit")]
)
def test_limits_keep_the_best_point(tmp_path, flag, value, status):
    run = solve(tmp_path, PROBLEM, flag, value, ranks=2)
    assert (run.result["status"], run.code) == (status, 1)
    assert dimacs(PROBLEM, run.solution) == pytest.approx(run.result["dimacs"], abs=1e-9)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(
    "flags", [("--schur", "dense"), ("--schur", "sparse"), ("--method", "splitting"), ()]
)
def test_a_limit_is_noticed_within_the_first_factorisation(tmp_path, flags, ranks):
    """All constraints share an entry, so M and AA' are both dense."""
    order = 92
    pairs = itertools.combinations(range(1, order + 1), 2)
    lines = [f"{k} 1 1 1 1\n{k} 1 {i} {j} 1\n" for k, (i, j) in enumerate(pairs, 1)]
    (tmp_path / "in").write_text(
        f"{len(lines)}\n1\n{order}\n{'1 ' * len(lines)}\n0 1 2 2 -1\n{''.join(lines)}"
    )
    run = solve_file(tmp_path / "in", "--time-limit", 1e-9, "--elimination", "off", *flags, ranks=ranks)
    assert (run.result["status"], run.code, run.result["iterations"]) == ("time_limit", 1, 0)
    assert sum(run.result["flops"]) < len(lines) ** 3 / 10 and "regularising" not in run.log


def test_unreachable_tolerance_is_not_claimed(tmp_path):
    run = solve(tmp_path, PROBLEM, "--tol", 1e-25, "--precision", "double")
    assert (run.result["status"], run.code) == ("stalled", 1)
    assert max(map(abs, dimacs(PROBLEM, run.solution))) < 1e-9


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ([], "no PROBLEM"),
        (["--tol", "0", "p"], "--tol must be"),
        (["--tol=x", "p"], "not 'x'"),
        (["p", "--tol"], "needs a value"),
        (["--method", "simplex", "p"], "predictor-corrector"),
        (["--fast", "p"], "no option --fast"),
        (["a", "b", "c"], "too many files"),
        (["absent.dat-s"], "absent.dat-s: cannot open"),
    ],
)
def test_bad_usage(arguments, cause):
    assert cause in refusal(*arguments)


@pytest.mark.parametrize("ranks", [1, 3])
def test_unwritable_output_is_refused_before_the_solve(path, ranks):
    for arguments in ([path, path.parent / "absent" / "out"], ["--json", path.parent, path]):
        assert "cannot write" in refusal(*arguments, ranks=ranks, code=3)
        assert "iter" not in launch(1, *arguments).stdout


def test_the_problem_is_never_overwritten(path):
    assert "would replace the problem" in refusal(path, path)
    assert path.read_text() == PROBLEM.text()


@pytest.mark.parametrize("option", ["--json", "--trace", "--checkpoint"])
@pytest.mark.parametrize("spelling", ["./b", "folder/../b", "link to folder/../b", "link", "{}/b"])
def test_two_spellings_of_a_new_path(path, option, spelling):
    (path.parent / "folder").mkdir()
    (path.parent / "link to folder").symlink_to("folder")
    (path.parent / "link").symlink_to("b")
    message = refusal(option, spelling.format(path.parent), path, "b", cwd=path.parent)
    assert "would replace another output" in message


@pytest.mark.parametrize("option", ["--json", "--trace", "--checkpoint"])
def test_only_a_solution_replaces_the_initial_point(path, option):
    start = path.with_name("start")
    assert launch(1, path, start).returncode == 0
    before = start.read_bytes()
    assert "the initial point" in refusal("--initial", start, option, start, path)
    assert start.read_bytes() == before and launch(1, "--initial", start, path, start).returncode == 0


@pytest.mark.parametrize("flags", [[], ["--json"], ["--trace"], ["--checkpoint"]])
@pytest.mark.parametrize(
    "content",
    [PROBLEM.text().encode(), gzip.compress(b'"a title\n' + PROBLEM.text().encode()), b"# model\nVER\n3\n"],
    ids=["sdpa", "gzipped", "cbf"],
)
def test_no_other_problem_is_overwritten(path, content, flags):
    other = path.with_name("other")
    other.write_bytes(content)
    assert "holds a problem" in refusal(path, *flags, other)
    assert other.read_bytes() == content


@pytest.mark.parametrize("constraints", [1, 5])
def test_earlier_outputs_are_replaced_whatever_their_names(path, constraints):
    path.write_text(problems.planted(1, [4], constraints).text())
    outputs = [f"--{kind}={path.with_name(kind)}.dat-s" for kind in ("solution", "json", "trace")]
    assert [launch(1, *outputs, path).returncode for _ in range(2)] == [0, 0]


def test_a_result_with_whole_errors_is_replaced(path):
    result = path.with_name("result")
    result.write_text(json.dumps({"status": "stalled", "dimacs": [1.0, 1.0, 2.0, 0.0]}, indent=2))
    assert launch(1, "--json", result, path).returncode == 0
    assert json.loads(result.read_text())["status"] == "optimal"
    assert "this is the JSON result of a solve" in refusal(result)


def test_output_to_a_device(path):
    done = launch(1, "--json", "/dev/stderr", path, "/dev/null")
    assert json.loads(done.stderr)["status"] == "optimal"
    assert "No space left" in refusal(path, "/dev/full", code=3, ranks=2)
