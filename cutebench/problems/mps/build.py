"""From an MPS or QPS file to a Problem, by way of the cache."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cutebench.digests import digest
from cutebench.problems import sif
from cutebench.problems.collection.header import warn_of_integers
from cutebench.problems.compiled.build import cached, compile_problem
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.mps.model import frame_of, structure_of
from cutebench.problems.mps.reading import read_model
from cutebench.problems.problem import Problem, sizes_of
from cutebench.problems.sif.collection import read
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.reading import naming
from cutebench.problems.sif.sizes import measured

# What SIF has and MPS lacks: its sections, quoted words, parameters, loops and arrays.
_ONLY_IN_SIF = re.compile(
    r"^(VARIABLES|GROUPS|(ELEMENT|GROUP) (TYPE|USES)|FREE FORMAT)\s*$|'(DEFAULT|SCALE|INTEGER)'"
    r"|^ (IE|RE|DO|[XZD][NELG]|[XZ][LUXRMPV ]) [^\s]",
    re.MULTILINE,
)


def build(name: str, file: Path, parameters: Mapping[str, int | float]) -> Problem:
    def make() -> tuple[Structure, list[str], bool, bool] | None:
        text = read(file)
        with naming(file):
            try:
                model = read_model(text)
            except Fault:
                if _ONLY_IN_SIF.search(text) and measured(file, parameters)[0]:
                    return None
                raise
            return structure_of(model), model.remarks.told(), model.integer, model.maximize

    made = cached("mps", file.stem, digest(file.read_bytes()), make)
    if not made:
        warnings.warn(f"{name} uses what only SIF has, so SIF's rules apply.", stacklevel=4)
        return sif.load(name, file, parameters)
    structure, remarks, integer, maximized = made
    if integer:
        warn_of_integers(name)
    for remark in remarks:
        warnings.warn(f"{name} {remark}", stacklevel=4)
    return replace(compile_problem(structure, name, "sif"), maximized=maximized)


def sizes(file: Path) -> list[int] | None:
    """As `sizes_of` gives them, with nothing compiled. None if it is not read as MPS."""
    try:
        return sizes_of(frame_of(read_model(read(file)))[0].freed())
    except Fault:
        return None
