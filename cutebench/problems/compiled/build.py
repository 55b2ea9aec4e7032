"""From a Structure to a Problem, and the cache that keeps structures."""

import pickle
from collections.abc import Callable
from functools import cache as once
from pathlib import Path
from typing import TypeVar

import casadi
import numpy as np
import scipy

from cutebench.digests import digest, digest_files
from cutebench.errors import InputError
from cutebench.problems import cache
from cutebench.problems.compiled.paths import functions
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.problem import Problem
from cutebench.problems.sparse import removal

Made = TypeVar("Made")


def compile_problem(structure: Structure, name: str, backend: str) -> Problem:
    frame = structure.frame.freed()
    if not frame.x0.size:
        raise InputError("it has no variables.")
    return Problem(
        name=name,
        backend=backend,
        evaluator="compiled",
        user_derivatives=False,
        **removal(structure.frame.lower, structure.frame.upper),
        **vars(frame),
        **functions(structure),
        **structure.linearity(),
    )


def cached(backend: str, name: str, key: str, make: Callable[[], Made]) -> Made:
    """It is made again when the key, the back end's code or a library changes."""

    def write(folder: Path) -> None:
        (folder / "structure.pickle").write_bytes(pickle.dumps(make()))

    folder = cache.entry(f"{backend}/{name}-{digest(key, toolchain(backend))}", write)
    return pickle.loads((folder / "structure.pickle").read_bytes())


@once
def toolchain(backend: str) -> str:
    problems = Path(__file__).parents[1]
    code = (path for part in (backend, "compiled") for path in (problems / part).glob("*.py"))
    return repr([digest_files(code), casadi.__version__, np.__version__, scipy.__version__])
