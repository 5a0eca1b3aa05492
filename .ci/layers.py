#!/usr/bin/env python3
"""Checks that the includes under a folder follow the layers of docs/architecture.md, with no circles."""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

LAYERS = [
    *("base", "linalg", "model", "cone", "product", "presolve", "verify", "schur", "newton", "plan"),
    *("solver", "faces", "certify", "io", "driver", "api", "cli", "python"),
]
# Folders above that a folder must do without all the same.
BARRED = {"verify": {"presolve"}, "cli": set(LAYERS) - {"cli"}}
# The commands use the solver through its public header alone. They share only the writing of a file.
UNBARRED = {("cli", "io/output.h")}
ONLY_FOR_LINALG = {"linalg/fortran.h", "cholmod.h", "dmumps_c.h", "metis.h", "SuiteSparseQR_C.h"}


def faults_of(folder: str, header: str) -> Iterator[str]:
    other = header.split("/")[0]
    if header in ONLY_FOR_LINALG and folder != "linalg":
        yield f"only linalg may include {header}"
    is_barred = other in BARRED.get(folder, ()) and (folder, header) not in UNBARRED
    if other in LAYERS and (LAYERS.index(other) > LAYERS.index(folder) or is_barred):
        yield f"{folder} may not use {other}"


def find_faults(source: Path) -> Iterator[str]:
    """A header and its source file count as one module."""
    uses: dict[str, set[str]] = {}
    for path in sorted(source.rglob("*.[ch]")):
        folder, module = path.relative_to(source).parts[0], str(path.relative_to(source).with_suffix(""))
        if folder not in LAYERS:
            yield f"{path}: {folder} is not a layer"
            continue
        for number, line in enumerate(path.read_text().splitlines(), 1):
            if include := re.match(r'\s*#\s*include\s*["<](.+)[">]', line):
                yield from (f"{path}:{number}: {fault}" for fault in faults_of(folder, include[1]))
                uses.setdefault(module, set()).update({include[1].removesuffix(".h")} - {module})
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as circle:
        yield f"{source}: a circle of includes: {' <- '.join(circle.args[1])}"


if __name__ == "__main__":
    sys.exit("\n".join(find_faults(Path(sys.argv[1]))) or 0)
