"""Runs each code block of the README and the tutorial in turn, and compares the output that they show."""

import json
import os
import re
import shutil
import subprocess
import sys

import problems
import pytest
from harness import BUILD, PROGRAM, ROOT
from private_slurm import WITH_SLURM, wait_until_done

pytest_plugins = ["private_slurm"]

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n", re.S | re.M)
PAGES = ["README.md", "docs/tutorial.md"]


def make_checkout(folder):
    """Its scripts are those of the real one, whose build they share. tests/run.sh is running this already."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "build-*", "jobs", "tests"))
    (folder / "build").mkdir()
    (folder / "build/sdpmpi").symlink_to(PROGRAM)
    for script, flags in [("jobs/local.sh", ""), ("jobs/submit.sh", ""), ("tests/run.sh", "--show-only")]:
        (folder / script).parent.mkdir(exist_ok=True)
        (folder / script).write_text(f'#!/bin/sh\nexec "{ROOT / script}" {flags} "$@"\n')
        (folder / script).chmod(0o755)
    (folder / "problem.dat-s").write_text(problems.odd_cycle(5).text())
    (folder / "site").write_text(f"PROGRAM='{PROGRAM}'\nPARTITION=all\n")
    subprocess.check_call([sys.executable, "-m", "venv", folder / ".venv"])


def words_of(line):
    return [float(word) if re.fullmatch(r"\d[\d.e+-]*", word) else word for word in line.split()]


@pytest.mark.parametrize("page", PAGES)
def test_all_code_is_in_blocks_that_are_run(page):
    text = (ROOT / page).read_text()
    assert {kind for kind, _ in BLOCK.findall(text)} == {"sh", "python", "text"}
    assert not re.search(r"^(    |```)", BLOCK.sub("", text), re.M)


@WITH_SLURM
@pytest.mark.parametrize("page", PAGES)
def test_a_page_does_what_it_shows(slurm, tmp_path, page):
    """A Python block that starts with a file's name is saved for a later command."""
    make_checkout(folder := tmp_path / "sdpmpi")
    path = f"{folder}/.venv/bin:{os.environ['PATH']}"
    settings = {"cwd": folder, "PATH": path, "SDPMPI_BUILD": str(BUILD), "SDPMPI_SITE": str(folder / "site")}
    output = ""
    for kind, code in BLOCK.findall((ROOT / page).read_text()):
        if kind == "text":
            printed = [*map(words_of, output.splitlines())]
            for line in filter(None, code.splitlines()):
                assert pytest.approx(words_of(line), rel=1e-6) in printed, output
        elif name := re.match(r"# (\w+\.py)\n", code):
            (folder / name[1]).write_text(code)
        else:
            output = slurm(
                *(("bash", "-ec") if kind == "sh" else ("python3", "-c")), code, seconds=800, **settings
            )
            wait_until_done(slurm)
    (result,) = folder.glob("*.dat-s.json")
    assert json.loads(result.read_text())["status"] == "optimal"
