"""Sums of elements as a group structure, which the compiler of CUTEst's problems takes."""

from collections import defaultdict
from collections.abc import Sequence

import casadi
import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.ampl.separation import Element, Sum
from cutebench.problems.ampl.symbols import as_symbols
from cutebench.problems.compiled.frame import Frame
from cutebench.problems.compiled.structure import Family, Formulas, Structure


def structure_of(
    width: int, constraints: Sequence[Sum], objective: Sequence[Sum] = ()
) -> Structure:
    """A group for each sum, in `width` variables with no bounds."""
    sums, m = [*constraints, *objective], len(constraints)
    elements = [each for row in sums for each in row.elements]
    by_shape = defaultdict(list)
    for number, element in enumerate(elements):
        by_shape[element.shape].append(number)
    weighted = iter(enumerate(each.weight for each in elements))
    unbounded = np.full(width, np.inf)
    return Structure(
        frame=Frame(np.zeros(width), -unbounded, unbounded, np.zeros(m), np.zeros(m)),
        linear=_matrix([row.linear for row in sums], width),
        constants=np.array([-row.constant for row in sums]),
        weights=_matrix([[next(weighted) for _ in row.elements] for row in sums], len(elements)),
        scales=np.ones(len(sums)),
        quadratic=csr_array((width, width)),
        elements=[_family(some, [elements[k] for k in some]) for some in by_shape.values()],
        groups=[],
        objective_groups=np.arange(m, len(sums)),
        constraint_groups=np.arange(m),
    )


def _matrix(rows: list[list[tuple[int, float]]], width: int) -> csr_array:
    columns = np.array([j for row in rows for j, _ in row], dtype=int)
    values = np.array([value for row in rows for _, value in row], dtype=float)
    matrix = csr_array((values, columns, np.cumsum([0, *map(len, rows)])), (len(rows), width))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _family(numbers: list[int], members: list[Element]) -> Family:
    first = members[0]
    v, p = casadi.SX.sym("v", len(first.inputs)), casadi.SX.sym("p", len(first.parameters))
    names = {f"{c}{k}": each[k] for c, each in (("v", v), ("p", p)) for k in range(each.numel())}
    (value,) = as_symbols([first.shape], names)
    hessian, gradient = casadi.hessian(value, v)
    return Family(
        Formulas.of(v, p, value, gradient, hessian, group=False),
        np.array(numbers),
        np.array([list(each.inputs) for each in members]),
        np.array([each.parameters for each in members], dtype=float),
    )
