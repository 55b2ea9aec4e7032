"""From an S2MPJ file to a Problem, by way of the cache."""

from collections.abc import Sequence
from pathlib import Path

from cutebench.digests import digest
from cutebench.problems.compiled.build import cached, compile_problem
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.problem import Problem
from cutebench.problems.s2mpj.collection import versions
from cutebench.problems.s2mpj.instantiate import instantiate
from cutebench.problems.s2mpj.interpreted import Interpreted
from cutebench.problems.s2mpj.structure import read_structure
from cutebench.problems.s2mpj.tracer import Untraceable


def build(name: str, file: Path, arguments: Sequence[int | float]) -> Problem:
    def make() -> Structure | None:
        try:
            return read_structure(instantiate(file, arguments))
        except Untraceable:
            return None

    key = digest(file.read_bytes(), repr(list(arguments)), repr(versions()))
    if structure := cached("s2mpj", file.stem, key, make):
        return compile_problem(structure, name, "s2mpj")
    interpreted = Interpreted(instantiate(file, arguments))
    fields = vars(interpreted.frame.freed()) | interpreted.functions()
    return Problem(
        name=name, backend="s2mpj", evaluator="interpreted", user_derivatives=False, **fields
    )
