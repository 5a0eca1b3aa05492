"""What users wrote against a release, or stored with it, keeps working.

Each folder of fixtures/ is named after a release. Its checkpoints, solutions, result and help are that
release's own output, and are never made anew.
"""

import csv
import json
import os
import re
import shutil
import subprocess

import pytest
from harness import BUILD, ROOT, SANITIZED, launch, solve_file

RELEASES = sorted((ROOT / "tests/fixtures").iterdir())
EACH_RELEASE = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
CHECKPOINTS = {
    f"{release.name}/{row['checkpoint']}": (release, row)
    for release in RELEASES
    for row in csv.DictReader((release / "checkpoints.tsv").read_text().splitlines(), delimiter="\t")
}
# Only such problems reach the fallbacks. Rounding steers their last digits, which differ between CPUs.
ILL_POSED = {"1.0.0/qr", "1.0.0/embedding"}


def copy(path, folder):
    return folder / shutil.copy(path, folder)


def assert_resumes(folder, name, *flags, ranks=1):
    """Returns how many more iterations it took than the release did."""
    release, row = CHECKPOINTS[name]
    checkpoint = copy(release / f"{row['checkpoint']}.checkpoint", folder)
    flags = (*row["flags"].split(), *flags, "--checkpoint", checkpoint)
    run = solve_file(copy(release / row["problem"], folder), *flags, ranks=ranks)
    assert run.result["status"] in (row["status"], name in ILL_POSED and "near_optimal"), run.log
    assert f"after iteration {row['stopped_after']}" in run.log
    if row["objective"]:
        first = re.search(r"^ +(\d+)  ([-+]\S+)", run.log, re.M)
        # Splitting and the low-rank method take a step before they log.
        assert first[1] == row.get("first_logged", row["stopped_after"])
        assert float(first[2]) == pytest.approx(float(row["objective_then"]), rel=1e-7)
        agreement = 1e-2 if name in ILL_POSED else 1e-6
        assert run.result["primal_objective"] == pytest.approx(float(row["objective"]), rel=agreement)
    iterations = run.result["iterations"]
    if "second-order" in run.log:  # The steps that then centre the solution are not the checkpoint's doing.
        lines = re.findall(r"^ +(\d+)  [-+]\S+ +\S+ +(\S+) +(\S+) +(\S+)", run.log, re.M)
        iterations = next(int(step) for step, *errors in lines if max(map(float, errors)) <= 1e-7)
    return iterations - int(row["iterations"])


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_checkpoint_resumes(tmp_path, name):
    assert assert_resumes(tmp_path, name) <= 2 or name in ILL_POSED


def test_checkpoint_keeps_its_best_point(tmp_path):
    """This one was saved just after a restart, when the iterate was far from the best point."""
    release, row = CHECKPOINTS["1.0.0/embedding"]
    flags = ("--checkpoint", copy(release / "embedding.checkpoint", tmp_path), "--max-iterations", 0)
    result = solve_file(copy(release / row["problem"], tmp_path), *flags).result
    assert result["status"] == "iteration_limit" and max(map(abs, result["dimacs"])) < 1e-5


@pytest.mark.parametrize(
    "name",
    [
        "1.0.0/face",
        "1.0.0/pairs",
        "1.0.0/projective",
        "1.1.0/splitting",
        "1.1.0/low-rank",
        "1.2.0/precise",
        "1.2.0/hidden-face",
    ],
)
def test_checkpoint_resumes_on_more_ranks(tmp_path, name):
    assert_resumes(tmp_path, name, ranks=3)


@pytest.mark.parametrize(
    "name, other_choice",
    [
        ("1.0.0/face", "--faces off"),
        ("1.0.0/two-faces", "--faces off"),
        ("1.0.0/hkm", "--scaling nt"),
        ("1.0.0/mumps", "--schur dense"),
        ("1.0.0/primal-form", "--form dual"),
        ("1.0.0/dual-form", "--form primal"),
    ],
)
def test_checkpoint_outlives_the_choices_that_made_it(tmp_path, name, other_choice):
    assert_resumes(tmp_path, name, *other_choice.split(), ranks=2)


@pytest.mark.parametrize(
    "solution", sorted((ROOT / "tests/fixtures").glob("*/*.sol")), ids=lambda path: path.name
)
def test_solution_opens(tmp_path, solution):
    (problem,) = (
        path for path in solution.parent.glob(f"{solution.stem}.[dc]*") if "check" not in path.suffix
    )
    run = solve_file(copy(problem, tmp_path), "--initial", solution, "--max-iterations", 0, "--tol", 1e-9)
    assert (run.result["status"], run.result["iterations"]) == ("optimal", 0), run.log


def keys_of(value, path=""):
    """Each key with the type of its value."""
    if not isinstance(value, dict):
        return {(path, type(value))}
    return {key for name, inner in value.items() for key in keys_of(inner, f"{path}/{name}")}


@EACH_RELEASE
def test_json_keeps_its_keys(tmp_path, release):
    then = json.loads((release / "result.json").read_text())
    assert keys_of(then) <= keys_of(solve_file(copy(release / "small.dat-s", tmp_path)).result)


def options_in(help_text):
    """Each option, with each of its words or the name of its value."""
    found = re.findall(r"^  (--[a-z\d-]+) ?(\S*)", help_text, re.M)
    return {(name, word) for name, words in found for word in words.split("|")}


@EACH_RELEASE
def test_options_stay(release):
    then = options_in((release / "help.txt").read_text())
    assert len(then) > 50 and then <= options_in(launch(1, "--help").stdout)


def declarations_in(header):
    """Prototypes, types and constants, without comments."""
    text = re.sub(r"/\*.*?\*/|^#.*?$", "", header.read_text(), flags=re.S | re.M)
    found = re.findall(r"SDPMPI_API[^;]*;|typedef struct \{.*?\} \w+;|typedef[^;{]*;|\w+ = -?\d+", text, re.S)
    declarations = {" ".join(declaration.split()) for declaration in found}
    (progress,) = [text for text in declarations if text.endswith("} sdpmpi_progress;")] or [""]
    # The header lets later versions append fields to this one.
    return declarations - {progress} | set(enumerate(progress.split(";")[:-2]))


@EACH_RELEASE
def test_declarations_stay(release):
    then = declarations_in(release / "sdpmpi.h")
    assert len(then) > 30 and then <= declarations_in(ROOT / "include/sdpmpi.h")


@EACH_RELEASE
def test_program_built_with_the_old_header_runs(tmp_path, release):
    program = tmp_path / "max_cut"
    words = [os.environ.get("MPICC", "mpicc"), "-I", release, release / "max_cut.c", "-o", program]
    words += ["-L", BUILD, f"-Wl,-rpath,{BUILD}", "-lsdpmpi", *["-fsanitize=address,undefined"] * SANITIZED]
    subprocess.check_call(words)
    assert launch(2, program=program).stdout == "optimal 4.5225\n"
