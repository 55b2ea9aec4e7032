"""The back end on CUTEst itself, whose problems pycutest decodes and compiles."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from cutebench.problems.cutest.installation import files, missing, versions
from cutebench.problems.cutest.sif import check, has_integers
from cutebench.problems.header import warn_of_integers
from cutebench.problems.sif.collection import header

if TYPE_CHECKING:
    from cutebench.problems.problem import Problem

__all__ = ["check", "files", "header", "load", "missing", "versions"]


def load(name: str, file: Path, parameters: Mapping[str, int | float]) -> "Problem":
    from cutebench.problems.cutest.build import compiled_module
    from cutebench.problems.cutest.evaluate import Fortran

    if has_integers(file):
        warn_of_integers(name)
    return Fortran(*compiled_module(file, parameters)).problem(name)
