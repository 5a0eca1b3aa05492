"""Coq's psatz, which rounds what csdp writes and checks the proof exactly."""

import os
import subprocess

from harness import ALL_TESTS, BUILD, ROOT, needs

pytestmark = needs(ALL_TESTS, "SDPMPI_ALL_TESTS=1 and Debian's coq")


def lemma(line):
    ring, degree, variables, goal = map(str.strip, line.split(";"))
    return f"Goal forall {variables} : {ring}, ({goal})%{ring}.\nintros. psatz {ring} {degree}. Qed.\n"


def check(folder, lines):
    (folder / "goals.v").write_text("Require Import ZArith Reals Psatz.\n" + "".join(map(lemma, lines)))
    env = {**os.environ, "PATH": f"{BUILD / 'drop-in'}:{os.environ['PATH']}"}
    return subprocess.run(
        ["coqc", "goals.v"], cwd=folder, env=env, capture_output=True, text=True, timeout=800
    )


def test_true_goals_are_proved(tmp_path):
    done = check(tmp_path, (ROOT / "tests/clients/goals.txt").read_text().splitlines())
    assert done.returncode == 0, done.stderr


def test_a_false_goal_is_not(tmp_path):
    assert "Cannot find witness" in check(tmp_path, ["Z; 2; x y; x^4 - 3*x^2*y^2 + y^4 >= 0"]).stderr
