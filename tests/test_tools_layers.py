"""The check on includes finds each kind of fault."""

import subprocess
import sys

import pytest
from harness import ROOT


@pytest.mark.parametrize(
    "files, complaint",
    [
        ({"cone/a.c": "base/b.h", "base/b.c": "base/b.h"}, ""),
        ({"verify/a.c": "newton/b.h"}, "a.c:1: verify may not use newton"),
        ({"verify/a.c": "presolve/b.h"}, "verify may not use presolve"),
        ({"solver/a.c": "linalg/fortran.h"}, "only linalg may"),
        ({"io/a.c": "io/b.h", "io/b.h": "io/c.h", "io/c.c": "io/a.h"}, "a circle"),
        ({"misc/a.c": "base/b.h"}, "misc is not a layer"),
    ],
)
def test_layers(tmp_path, files, complaint):
    for name, header in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f'#include "{header}"\n')
    done = subprocess.run([sys.executable, ROOT / ".ci/layers.py", tmp_path], capture_output=True, text=True)
    assert done.returncode == bool(complaint) and complaint in done.stderr
