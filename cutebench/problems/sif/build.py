"""From a SIF file to a Problem, by way of the cache."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from cutebench.digests import digest
from cutebench.problems.collection.header import warn_of_integers
from cutebench.problems.compiled.build import cached, compile_problem
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.problem import Problem
from cutebench.problems.sif.assemble import assemble
from cutebench.problems.sif.reading import naming, read_tables


def build(name: str, file: Path, parameters: Mapping[str, int | float]) -> Problem:
    def make() -> tuple[Structure, list[str], bool]:
        with naming(file):
            data, sections = read_tables(file, parameters)
            return assemble(data, sections), sorted(data.remarks), data.integer

    key = digest(file.read_bytes(), repr(sorted(parameters.items())))
    structure, remarks, integer = cached("sif", file.stem, key, make)
    if integer:
        warn_of_integers(name)
    for remark in remarks:
        warnings.warn(f"{name} {remark}", stacklevel=4)
    return compile_problem(structure, name, "sif")
