"""Chooses what evaluates a Structure, by counting it and never by timing, so that results repeat.

CasADi takes a few nanoseconds for each operation on each member. NumPy takes a tenth of that, and
a microsecond to start on each family, so it is for problems whose families are large.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from cutebench.problems.compiled.graph import expressions
from cutebench.problems.compiled.structure import Structure
from cutebench.problems.compiled.vectors.functions import Vectorized
from cutebench.problems.sparse import free_positions, gram_size

# In operations of one call: NumPy needs this many to catch up, and more for each family.
LEAST_WORK = 8000
WORK_A_FAMILY = 1000
MOST_UNROLLED = 150_000  # terms; a larger problem of small families stays a graph of maps
MOST_PAIRS = 1_000_000  # of variables that share a group, beyond which listing them takes memory


def functions(structure: Structure) -> dict[str, Any]:
    """The Problem's fields that evaluate."""
    families = [each for part in structure.parts for each in part.elements + part.groups]
    terms = structure.weights.nnz + structure.linear.nnz + structure.quadratic.nnz
    formulas = (each.formulas.by_order[0].n_instructions() * each.members.size for each in families)
    work = terms + structure.scales.size + sum(formulas)

    free = np.flatnonzero(free_positions(structure.frame.lower, structure.frame.upper) >= 0)
    patterns = [part.nonlinear_pattern(free) for part in structure.parts if part.groups]
    pairs = sum(int(np.square(np.diff(each.indptr), dtype=int).sum()) // 2 for each in patterns)

    large = work >= LEAST_WORK + WORK_A_FAMILY * len(families)
    graph = cache(lambda: expressions(structure).functions(not large and terms <= MOST_UNROLLED))
    vectors = cache(lambda: Vectorized(structure).functions())
    first = vectors if large else graph
    second = vectors if large and pairs <= MOST_PAIRS + work else graph
    # The graph's product is by way of its Hessian, which is cheap only while that is small.
    product = vectors if large or pairs > LEAST_WORK + work else graph

    def field(path: Callable[[], dict[str, Any]], name: str) -> Any:
        """A path other than the first is built only if it is asked for."""
        if path is first:
            return first()[name]
        return lambda *arguments, **keywords: path()[name](*arguments, **keywords)

    return first() | {
        "hessian": field(second, "hessian"),
        "hessian_pattern": field(second, "hessian_pattern"),
        "hessian_product": field(product, "hessian_product"),
        "hessian_size": sum(map(gram_size, patterns)),
        "prepare": lambda name: (second if name == "hessian" else product)()["prepare"](name),
        "symbolic": field(graph, "symbolic"),
    }
