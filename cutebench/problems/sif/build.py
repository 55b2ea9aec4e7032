"""From a SIF, MPS or QPS file to a Problem, by way of the cache."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from cutebench.problems import cache
from cutebench.problems.compiled.build import cached, compile_problem
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.header import warn_of_integers
from cutebench.problems.problem import Problem
from cutebench.problems.sif.assemble import assemble
from cutebench.problems.sif.collection import is_mps
from cutebench.problems.sif.reading import naming, read_tables


def build(name: str, file: Path, parameters: Mapping[str, int | float]) -> Problem:
    def make() -> tuple[Structure, list[str], bool, bool]:
        with naming(file):
            data, sections = read_tables(file, parameters)
            return *assemble(data, sections, is_mps(file)), data.integer, data.maximize

    key = cache.digest(file.read_bytes(), file.suffix, repr(sorted(parameters.items())))
    structure, wrong, integer, maximize = cached("sif", file.stem, key, make)
    if integer:
        warn_of_integers(name)
    if maximize:
        warnings.warn(
            f"{name} is to be maximized, so its f is the objective's negative.", stacklevel=4
        )
    if wrong:
        warnings.warn(
            f"{name}: the file's first derivatives of {', '.join(wrong)} are not those of its "
            "functions. The true ones are used, where CUTEst would use the file's.",
            stacklevel=4,
        )
    return compile_problem(structure, name, "sif")
