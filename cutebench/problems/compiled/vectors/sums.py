"""The quickest calls that add a constant sparse matrix times a vector to a buffer.

None of them uses BLAS, whose rounding would change with the number of threads.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse._sparsetools import coo_matvec, csr_matvec  # `@` costs 5 µs more, and a pass

from cutebench.problems.compiled.vectors.nodes import evenly_spaced, uniform
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Indices

LONG = 1000  # entries, from which two passes over a slice beat one with indices

Step = Callable[[], Any]
Matrix = tuple[Indices, Indices, Vector]  # the rows in order, the columns and the values
Scratch = Callable[[int], Vector]


def starting(
    constant: Vector, matrix: Matrix, source: Vector, out: Vector, scratch: Scratch
) -> list[Step]:
    """out = constant + matrix·source."""
    rows, columns, values = matrix
    offset, factor = uniform(constant), np.array(uniform(values))
    if rows.size != out.size or evenly_spaced(rows) != slice(0, out.size, 1):
        start = partial(np.copyto, out, offset)
        if isinstance(offset, float):
            start = partial(out.view(np.uint8).fill, 0) if not offset else partial(out.fill, offset)
        return [start, *adding(matrix, source, out, scratch)]
    steps: list[Step] = []
    if view := evenly_spaced(columns):
        source = source[view]
    else:
        steps, source = [partial(source.take, columns, None, out, "clip")], out
    if not np.array_equal(factor, 1.0):
        steps, source = [*steps, partial(np.multiply, source, factor, out)], out
    if constant.any():
        return [*steps, partial(np.add, source, np.array(offset), out)]
    return steps or [partial(np.copyto, out, source)]


def adding(matrix: Matrix, source: Vector, out: Vector, scratch: Scratch) -> list[Step]:
    """out += matrix·source."""
    rows, columns, values = matrix
    into, view, factor = evenly_spaced(rows), evenly_spaced(columns), np.array(uniform(values))
    if into and view:
        target, part = out[into], source[view]
        if target.size == rows.size and not factor.ndim and abs(factor) == 1:
            return [partial(np.add if factor > 0 else np.subtract, target, part, target)]
        if rows.size >= (LONG if target.size > 1 else 3 * LONG):  # a total is slow to start
            work = scratch(rows.size)
            scaling = partial(np.multiply, part, factor, work)
            if target.size == rows.size:
                return [scaling, partial(np.add, target, work, target)]
            if factor.ndim:
                return [scaling, partial(_add_total, 1.0, work, target)]
            return [partial(_add_total, float(factor), part, target)]

    first, span = int(rows[0]), int(rows[-1] - rows[0]) + 1
    kind = np.int32 if max(source.size, out.size, rows.size) < 2**31 else np.int64
    listed = (columns.astype(kind), values, source)
    # Going by rows costs a little for each; going by entries waits whenever a row repeats.
    if 5 * np.count_nonzero(np.diff(rows) == 0) < span:
        return [partial(coo_matvec, rows.size, rows.astype(kind), *listed, out)]
    starts = np.searchsorted(rows, first + np.arange(span + 1)).astype(kind)
    return [partial(csr_matvec, span, source.size, starts, *listed, out[first : first + span])]


def _add_total(factor: float, values: Vector, target: Vector) -> None:
    target[0] += factor * np.add.reduce(values)
