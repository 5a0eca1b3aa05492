"""SeDuMi's problems in MATLAB files, which SciPy and h5py write."""

import gzip
import json
import resource

import conic
import numpy as np
import pytest
from harness import BUILD, launch, needs, preloaded, refusal, solve_file

io = pytest.importorskip("scipy.io")
sp = pytest.importorskip("scipy.sparse")
pytestmark = needs("mat_file.c" in (BUILD / "compile_commands.json").read_text(), "a build with matio")

REAL = [
    ("free", 2),
    ("nonnegative", 5),
    ("second_order", 4),
    ("second_order", 3),
    ("rotated", 4),
    ("semidefinite", 3),
    ("semidefinite", 4),
]
COMPLEX = [*REAL[1:-1], ("hermitian", 3), ("semidefinite", 2), ("hermitian", 2)]
FIELDS = {
    "free": "f",
    "nonnegative": "l",
    "second_order": "q",
    "rotated": "r",
    "semidefinite": "s",
    "hermitian": "s",
}

# The least eigenvalue of [2 1; 1 2], beside a scalar that costs more.
SMALL = {
    "A": np.array([[1.0, 1, 0, 0, 1]]),
    "b": 1.0,
    "c": np.array([5.0, 2, 2, 0, 2]),
    "K": {"l": 1, "s": 2},
}


def variables_of(problem):
    k = {}
    for name, order in problem.cones:
        k.setdefault(FIELDS[name], []).append(order)
    in_vectors = sum(order for name, order in problem.cones if name not in conic.MATRICES)
    k["xcomplex"] = 1 + np.flatnonzero(problem.x_is_complex[:in_vectors])[::-1]
    k["ycomplex"] = 1 + np.flatnonzero(problem.y_is_complex)
    k["scomplex"] = 1 + np.flatnonzero(
        [name == "hermitian" for name, _ in problem.cones if name in conic.MATRICES]
    )
    return {"A": problem.a, "b": problem.b, "c": problem.c, "K": k}


def write_hdf5(group, name, value):
    """As MATLAB does, for version 7.3."""

    def numbers(array):
        pairs = [("real", float), ("imag", float)]
        return np.ascontiguousarray(array).view(pairs) if np.iscomplexobj(array) else array.astype(float)

    if isinstance(value, dict):
        node = group.create_group(name)
        for key, part in value.items():
            write_hdf5(node, key, part)
        fields = np.empty(len(value), pytest.importorskip("h5py").vlen_dtype("S1"))
        for k, key in enumerate(value):
            fields[k] = np.array(list(key), "S1")
        node.attrs["MATLAB_fields"] = fields
    elif sp.issparse(value):
        node = group.create_group(name)
        node["data"], node["ir"], node["jc"] = (
            numbers(value.data),
            value.indices.astype("u8"),
            value.indptr.astype("u8"),
        )
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
    elif np.size(value) == 0:
        node = group.create_dataset(name, data=np.zeros(2, "u8"))
        node.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        node = group.create_dataset(name, data=numbers(np.atleast_2d(value).T))
    node.attrs["MATLAB_class"] = np.array("struct" if isinstance(value, dict) else "double", "S7")


def save(folder, variables, version="7"):
    path = folder / "problem"
    if version == "7.3":
        with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                write_hdf5(file, name, value)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    else:
        with path.open("wb") as file:
            io.savemat(file, variables, format="4" if version == "4" else "5", do_compression=version == "7")
    return path


def solve(path, *flags, ranks=1):
    """The result, and x, y and z."""
    out, result = path.with_name("out.mat"), path.with_name("out.json")
    done = launch(ranks, "--all-ranks", "--json", result, *flags, path, out)
    assert done.returncode == 0, done.stdout + done.stderr
    written = io.loadmat(out)
    return json.loads(result.read_text()) | {"log": done.stdout}, *(written[name].ravel() for name in "xyz")


def assert_solves(problem, path, ranks=1):
    result, *solution = solve(path, ranks=ranks)
    assert result["status"] == "optimal" and "warning" not in result["log"]
    assert result["primal_objective"] == pytest.approx(problem.optimum, abs=1e-5)
    problem.assert_optimal(*solution)


@pytest.mark.parametrize("version", ["6", "7", "7.3"])
@pytest.mark.parametrize("cones, share", [(REAL, 0), (COMPLEX, 0.4)], ids=["real", "complex"])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_every_cone_in_every_version(tmp_path, version, cones, share, is_sparse):
    problem = conic.planted([ord(version[-1]), is_sparse], cones, 12, share)
    variables = variables_of(problem)
    if is_sparse:
        variables["At"] = sp.csc_matrix(variables.pop("A").conj().T)
        variables["b"], variables["c"] = sp.csc_matrix(problem.b[:, None]), sp.csc_matrix(problem.c)
    assert_solves(problem, save(tmp_path, variables, version), ranks=1 + 2 * is_sparse)


@pytest.mark.parametrize("seed", range(6))
def test_any_components_may_be_complex(tmp_path, seed):
    problem = conic.planted(seed, [("free", 1)] * (seed % 2) + COMPLEX, 14, 0.2 * seed)
    assert_solves(problem, save(tmp_path, variables_of(problem)))


@pytest.mark.parametrize("is_sparse", [False, True])
def test_version_4_has_no_structs_and_holds_a_linear_program(tmp_path, is_sparse):
    problem = conic.planted(1, [("nonnegative", 9)], 4)
    a = sp.csc_matrix(problem.a) if is_sparse else problem.a
    assert_solves(problem, save(tmp_path, {"A": a, "b": problem.b, "c": problem.c}, "4"))


@pytest.mark.parametrize("name", ["A", "At"])
def test_a_square_matrix_has_a_column_for_each_equation(tmp_path, name):
    path = save(tmp_path, {name: np.array([[1.0, 0], [2, 1]]), "b": [5, 2], "c": [1, 1], "K": {"l": 2}})
    assert solve(path)[1] == pytest.approx([1, 2], abs=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        *(
            {"A": SMALL["A"].astype(kind), "c": SMALL["c"].astype(kind)}
            for kind in ["i1", "u2", "i4", "u8", "f4"]
        ),
        {"A": sp.csc_matrix(SMALL["A"] > 0)},
        {"A": SMALL["A"].T},
        {"c": None, "C": SMALL["c"]},
        {
            "K": {
                "f": [],
                "l": 1.0,
                "q": 0,
                "r": [0, 0],
                "s": np.array([[0], [2]]),
                "p": 0,
                "scomplex": [],
                "e": "",
            }
        },
        {"K": {"l": sp.csc_matrix([[1.0]]), "s": 2, "rank": 2, "sos": {"type": []}, "note": "text"}},
        {"J": {"f": 1, "l": 0, "s": []}},
        {"J": np.eye(2)},
        {"pars": {"eps": 1e-9}, "names": np.array(["a", 1], object), "x": np.ones((2, 2, 2))},
    ],
)
def test_other_spellings(tmp_path, change):
    variables = {name: value for name, value in (SMALL | change).items() if value is not None}
    result, x, y, _ = solve(save(tmp_path, variables))
    assert np.r_[result["primal_objective"], x, y] == pytest.approx([1, 0, 0.5, -0.5, -0.5, 0.5, 1], abs=1e-6)


@pytest.mark.parametrize("change", [{"c": 0}, {"c": []}, {"b": []}, {"A": np.zeros((0, 0)), "b": []}])
def test_zero_stands_for_a_vector(tmp_path, change):
    assert solve(save(tmp_path, SMALL | change))[0]["primal_objective"] == pytest.approx(0, abs=1e-6)


def test_imaginary_parts_that_nothing_calls_for_draw_a_warning(tmp_path):
    result = solve(save(tmp_path, SMALL | {"c": SMALL["c"] + [0, 0, 1j, -1j, 0]}))[0]
    assert "ignoring the imaginary parts" in result["log"] and result["primal_objective"] == pytest.approx(1)


@pytest.mark.parametrize("version", ["4", "7", "7.3"])
def test_gzipped_and_from_a_pipe(tmp_path, version, monkeypatch):
    variables = {"A": [[1.0, 1]], "b": 2.0, "c": [3.0, 4]} | ({} if version == "4" else {"K": {"l": 2}})
    path = save(tmp_path, variables, version)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with path.open("rb") as file:
        assert "primal objective  6.0000" in launch(1, "--tol", 1e-9, "-", stdin=file).stdout
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert solve(path, ranks=2)[1] == pytest.approx([2, 0], abs=1e-6)
    assert not list(tmp_path.glob("sdpmpi-*"))


def test_rays(tmp_path):
    result, _, y, z = solve(save(tmp_path, SMALL | {"b": -2.0}))
    assert result["status"] == "primal_infeasible"
    assert np.r_[y, z] == pytest.approx([-0.5, 0.5, 0.5, 0, 0, 0.5])
    result, x, _, _ = solve(save(tmp_path, {"A": [[1, -1]], "b": 1, "c": [-1, 0], "K": {"l": 2}}))
    assert result["status"] == "dual_infeasible" and x == pytest.approx([1, 1])


@pytest.mark.parametrize("form", ["out.mat", "out.sol"])
def test_a_solution_of_either_kind_is_read_again(tmp_path, form):
    path = save(tmp_path, variables_of(conic.planted(3, COMPLEX, 12, 0.5)))
    (solve if form == "out.mat" else solve_file)(path)
    result = solve(path, "--initial", tmp_path / form, "--max-iterations", 0, ranks=2)[0]
    assert (result["status"], result["iterations"]) == ("optimal", 0)


def test_a_factor_is_written_in_full(tmp_path):
    n = 9
    cycle = np.roll(np.eye(n), 1, 0)
    path = save(tmp_path, {"A": np.eye(n * n)[:: n + 1], "b": np.ones(n), "c": cycle.ravel(), "K": {"s": n}})
    x = solve(path, "--method", "low-rank", ranks=2)[1]
    assert x @ cycle.ravel() == pytest.approx(-n * np.cos(np.pi / n)) and x[:: n + 1] == pytest.approx(1)
    assert "not for" in refusal("--solution-form", "factor", path, tmp_path / "out.mat")


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"K": None}, "there is no variable K"),
        ({"A": None}, "there is no variable At or A"),
        ({"b": None}, "there is no variable b"),
        ({"K": 5}, "K must be one struct"),
        ({"K": {"l": 2, "s": 2}}, "A is 1 x 5, but the cones of K have 6 variables"),
        ({"K": {"l": 1, "s": 2.5}}, "K.s(1) must be a whole number"),
        ({"K": {"l": -1, "s": 2}}, "K.l(1) must be a whole number"),
        ({"K": {"r": 1, "s": 2}}, "problem: a rotated second-order block of order 1"),
        ({"K": {"l": 2, "e": 1}}, "K.e stands for exponential cones"),
        ({"K": {"l": 1, "s": 2, "scomplex": 2}}, "K.scomplex(1) must be a whole number from 0 to 1"),
        ({"K": {"l": 1, "s": 2, "xcomplex": [1, 2]}}, "K.xcomplex(2) must be"),
        ({"K": {"l": 1, "s": 2, "ycomplex": 2}}, "K.ycomplex(1) must be"),
        ({"K": {"l": 1, "s": 2, "rank": 1}}, "K.rank(1) bounds the rank"),
        ({"K": {"l": 1, "s": [0, 2], "dualrank": [5, 0]}}, "K.dualrank(2) bounds the rank"),
        ({"K": {"l": 1, "s": 2, "int": 1}}, "K.int stands for integer variables"),
        ({"K": {"l": 1, "s": 2, "m": 2}}, "K.m stands for logarithms"),
        ({"J": {"l": 1}}, "J.l puts rows of Ax - b in a cone"),
        ({"J": {"f": 2}}, "J.f is 2, but there are 1 equations"),
        ({"K": None, "blk": np.array(["s", 2], object)}, "SDPT3's layout"),
        ({"b": [1, 2]}, "b must be a vector of length 1, but is 1 x 2"),
        ({"c": np.ones((5, 5))}, "c must be a vector of length 5"),
        ({"c": [5, 2, np.nan, 0, 2]}, "c(1,3) is not finite"),
        ({"A": "text"}, "A must hold numbers"),
        ({"A": np.ones((1, 5, 2))}, "A must be a matrix"),
    ],
)
def test_refusals(tmp_path, change, cause):
    variables = {name: value for name, value in (SMALL | change).items() if value is not None}
    assert cause in refusal(save(tmp_path, variables), ranks=1 + ("b" in change))


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3"])
def test_a_file_that_is_cut_short(tmp_path, version):
    path = save(tmp_path, {name: SMALL[name] for name in ("Abc" if version == "4" else "KbcA")}, version)
    whole = path.read_bytes()
    for length in (len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:length])
        done = launch(1, path)
        assert (
            done.returncode == 2
            and done.stderr.startswith(f"sdpmpi: {path}")
            and done.stderr.count("\n") == 1
        )


def test_version_7_3_where_files_cannot_be_locked(tmp_path):
    path = save(tmp_path, SMALL, "7.3")
    no_locks = preloaded(
        tmp_path, "#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }"
    )
    assert "status            optimal" in launch(1, path, env=no_locks).stdout
    assert "locked" in refusal(path, env=no_locks | {"HDF5_USE_FILE_LOCKING": "TRUE"})


def test_a_wrong_checksum(tmp_path):
    path = save(tmp_path, SMALL)
    path.write_bytes(path.read_bytes()[:-1] + bytes([path.read_bytes()[-1] ^ 1]))
    assert "variable 4 is damaged" in refusal(path)


def test_a_solution_replaces_neither_a_problem_nor_a_solution_on_a_full_disk(tmp_path):
    path = save(tmp_path, {"A": np.ones((1, 2000)), "b": 1, "c": np.arange(2000), "K": {"l": 2000}})
    (other := tmp_path / "other.mat").write_bytes(path.read_bytes())
    assert "holds a problem" in refusal(path, other)
    solve(path)
    before = (out := tmp_path / "out.mat").read_bytes()
    limit = (len(before) - 10,) * 2
    assert "cannot write" in refusal(
        path, out, code=3, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    )
    assert out.read_bytes() == before and not list(tmp_path.glob("*.part"))
