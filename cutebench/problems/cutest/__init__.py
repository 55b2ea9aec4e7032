"""The back end on CUTEst itself, whose problems pycutest decodes and compiles."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cutebench.errors import InputError
from cutebench.problems.collection.header import warn_of_integers
from cutebench.problems.cutest.installation import files, missing, versions
from cutebench.problems.cutest.sif import check, has_integers
from cutebench.problems.sif.collection import header

if TYPE_CHECKING:
    from cutebench.problems.problem import Problem

__all__ = ["check", "files", "header", "load", "missing", "versions"]


def load(name: str, file: Path, parameters: Mapping[str, int | float]) -> "Problem":
    from cutebench.problems.cutest.build import compiled_module
    from cutebench.problems.cutest.evaluate import Fortran

    if has_integers(file):
        warn_of_integers(name)
    problem = Fortran(*compiled_module(file, parameters)).problem(name)
    return replace(problem, symbolic=partial(_symbolic, problem, file, parameters))


def _symbolic(problem: "Problem", file: Path, parameters: Mapping[str, int | float]) -> Any:
    """The SIF reader's expressions, once they are seen to give CUTEst's values in its order."""
    import numpy as np

    from cutebench.problems import sif

    read = sif.load(problem.name, file, parameters)
    x = problem.x0 + 0.01 * np.sin(np.arange(problem.n) + 1)
    if (read.n, read.m) == (problem.n, problem.m) and read.symbolic:
        ours, theirs = (np.append(p.objective(x), p.constraints(x)) for p in (read, problem))
        terms = np.append(0, abs(problem.jacobian(x)) @ np.abs(x))
        if not np.any(np.abs(ours - theirs) > 1e-5 * (1 + np.abs(theirs) + terms)):
            return read.symbolic()
    raise InputError("the SIF reader's values are not CUTEst's here. Use --backend sif.")
