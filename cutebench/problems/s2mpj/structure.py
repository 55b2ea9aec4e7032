"""Reads a Structure off an S2MPJ object."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import casadi
import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.compiled.frame import Frame
from cutebench.problems.compiled.structure import Family, Formulas, Structure
from cutebench.problems.problem import Vector
from cutebench.problems.s2mpj.tracer import Untraceable, symbols, trace
from cutebench.problems.sparse import true_infinities


def read_frame(instance: Any) -> Frame:
    def vector(name: str) -> Vector:
        return np.asarray(getattr(instance, name, []), dtype=float).ravel()

    bounds = (true_infinities(vector(name)) for name in ("xlower", "xupper", "clower", "cupper"))
    return replace(Frame(vector("x0"), *bounds), multipliers0=vector("y0"))


def read_structure(instance: Any) -> Structure:
    """Raises Untraceable if one of the problem's functions cannot be traced."""
    n = instance.n
    objective_groups = np.asarray(getattr(instance, "objgrps", []), dtype=int)
    constraint_groups = np.asarray(getattr(instance, "congrps", []), dtype=int)
    count = objective_groups.size + constraint_groups.size
    linear = csr_array(getattr(instance, "A", (count, n)))
    linear.resize(count, n)
    quadratic = csr_array(getattr(instance, "H", (n, n)))
    quadratic.resize(n, n)
    scales = _numbers(_padded(instance, "gscale", count), default=1.0)
    weights = _read_weights(instance, count)

    used = np.unique(weights.indices)
    group_types = _padded(instance, "grftype", count)
    nonlinear = [group for group, kind in enumerate(group_types) if kind not in (None, "TRIVIAL")]
    return Structure(
        frame=read_frame(instance),
        linear=linear,
        constants=_numbers(_padded(instance, "gconst", count), default=0.0),
        weights=weights,
        scales=np.where(np.abs(scales) > 1e-15, scales, 1.0),
        quadratic=quadratic,
        elements=_families(instance, used.tolist(), group=False),
        groups=_families(instance, nonlinear, group=True),
        objective_groups=objective_groups,
        constraint_groups=constraint_groups,
    )


def read_linear(instance: Any) -> Any:
    """Which constraints are linear, for a problem that has no Structure."""
    groups = np.asarray(getattr(instance, "congrps", []), dtype=int)
    count = groups.size + len(getattr(instance, "objgrps", []))
    trivial = [kind in (None, "TRIVIAL") for kind in _padded(instance, "grftype", count)]
    return (np.array(trivial) & (np.diff(_read_weights(instance, count).indptr) == 0))[groups]


def _padded(instance: Any, name: str, length: int) -> list[Any]:
    """S2MPJ's lists stop at the last item that was set."""
    items = list(getattr(instance, name, []))[:length]
    return items + [None] * (length - len(items))


def _numbers(items: Sequence[Any], default: float) -> Vector:
    return np.array([default if item is None else item for item in items], dtype=float).ravel()


def _read_weights(instance: Any, count: int) -> csr_array:
    rows: list[int] = []
    columns: list[int] = []
    values: list[Any] = []
    uses = zip(_padded(instance, "grelt", count), _padded(instance, "grelw", count), strict=True)
    for group, (elements, weights) in enumerate(uses):
        if elements is not None:
            rows.extend([group] * len(elements))
            columns.extend(elements)
            values.extend([1.0] * len(elements) if weights is None else weights[: len(elements)])
    entries = (np.array(rows, dtype=int), np.array(columns, dtype=int))
    shape = (count, len(getattr(instance, "elftype", [])))
    return csr_array((_numbers(values, default=1.0), entries), shape=shape)


def _families(instance: Any, members: list[int], group: bool) -> list[Family]:
    if not members:
        return []
    types = instance.grftype if group else instance.elftype
    given = _padded(instance, "grpar" if group else "elpar", members[-1] + 1)
    parameters = [() if row is None else tuple(row) for row in given]
    by_type = defaultdict(list)
    for member in members:
        inputs = [member] if group else instance.elvar[member]
        by_type[types[member], len(inputs), len(parameters[member])].append((member, *inputs))

    families = []
    for (name, width, _), rows in by_type.items():
        table = np.array(rows, dtype=int)
        values = np.array([parameters[member] for member in table[:, 0]], dtype=float)
        for formulas, chosen in _trace_type(instance, name, width, values, group):
            families.append(Family(formulas, table[chosen, 0], table[chosen, 1:], values[chosen]))
    return families


def _trace_type(
    instance: Any, name: str, width: int, values: Vector, group: bool
) -> list[tuple[Formulas, Any]]:
    """Formulas for one type, each with the members that it serves."""
    variables = casadi.SX.sym("variables", width)
    parameters = casadi.SX.sym("parameters", values.shape[1])

    def formulas(given: Sequence[Any]) -> Formulas:
        value, gradient, hessian = trace(instance, name, variables, given, group)
        return Formulas.of(variables, parameters, value, gradient, hessian, group)

    try:
        return [(formulas(symbols(parameters)), slice(None))]
    except Untraceable:
        if not values.size:
            raise
    # A parameter serves as an index, or the like: trace once for each set of values.
    distinct, which = np.unique(values, axis=0, return_inverse=True)
    return [(formulas(row), which.ravel() == index) for index, row in enumerate(distinct)]
