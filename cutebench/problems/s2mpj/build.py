"""From an S2MPJ file to a Problem, by way of the cache."""

import pickle
from collections.abc import Sequence
from functools import cache as once
from pathlib import Path

import numpy as np
import scipy

from cutebench.problems import cache
from cutebench.problems.compiled.graph import expressions
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.problem import Problem
from cutebench.problems.s2mpj.collection import versions
from cutebench.problems.s2mpj.instantiate import instantiate
from cutebench.problems.s2mpj.interpreted import Interpreted
from cutebench.problems.s2mpj.structure import read_structure
from cutebench.problems.s2mpj.tracer import Untraceable
from cutebench.problems.sparse import free_positions

MOST_UNROLLED = 150_000  # terms; a larger problem stays a graph of array operations


def build(file: Path, arguments: Sequence[int | float]) -> Problem:
    if structure := _cached_structure(file, arguments):
        terms = structure.weights.nnz + structure.linear.nnz + structure.quadratic.nnz
        frame, functions = structure.frame, expressions(structure).functions(terms <= MOST_UNROLLED)
        functions |= structure.linearity()
    else:
        interpreted = Interpreted(instantiate(file, arguments))
        frame, functions = interpreted.frame, interpreted.functions()
    free = free_positions(frame.lower, frame.upper) >= 0
    return Problem(
        name=file.stem,
        backend="s2mpj",
        evaluator="compiled" if structure else "interpreted",
        x0=frame.x0[free],
        lower=frame.lower[free],
        upper=frame.upper[free],
        c_lower=frame.c_lower,
        c_upper=frame.c_upper,
        **functions,
    )


def _cached_structure(file: Path, arguments: Sequence[int | float]) -> Structure | None:
    def write(folder: Path) -> None:
        try:
            structure = read_structure(instantiate(file, arguments))
        except Untraceable:
            structure = None
        (folder / "structure.pickle").write_bytes(pickle.dumps(structure))

    key = cache.digest(file.read_bytes(), repr(list(arguments)), _toolchain())
    folder = cache.entry(f"s2mpj/{file.stem}-{key}", write)
    return pickle.loads((folder / "structure.pickle").read_bytes())


@once
def _toolchain() -> str:
    own_code = cache.digest_files(
        path
        for part in ("s2mpj", "compiled")
        for path in Path(__file__).parents[1].glob(f"{part}/*.py")
    )
    return repr([own_code, versions(), np.__version__, scipy.__version__])
