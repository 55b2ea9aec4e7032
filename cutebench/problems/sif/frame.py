"""A file's start and bounds. They need none of its functions, so listing problems is quick."""

import numpy as np

from cutebench.problems.compiled.frame import Frame
from cutebench.problems.problem import Vector
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.tables import Data, Values
from cutebench.problems.sparse import true_infinities


def filled(values: Values, size: int) -> Vector:
    array = np.full(size, values.default)
    array[list(values.given)] = list(values.given.values())
    return array


def read_frame(data: Data) -> Frame:
    n, senses = len(data.variables), np.array(data.senses, dtype=str)
    lower, upper = (true_infinities(filled(each, n)) for each in (data.lower, data.upper))
    start = filled(data.start, n)
    for bad, fault in (
        (~(lower <= upper) | (lower == np.inf) | (upper == -np.inf), "bounds that nothing meets"),
        (~np.isfinite(start), "a start that is not finite"),
    ):
        if bad.any():
            raise Fault(f"the variable '{list(data.variables)[np.argmax(bad)]}' has {fault}")

    ranges = true_infinities(filled(data.ranges, senses.size))
    widths = np.where(np.isnan(ranges), np.inf, np.abs(ranges))
    # An equality's own range has a sign, which says to which side it opens.
    own = np.zeros(senses.size)
    own[list(data.ranges.given)] = ranges[list(data.ranges.given)]
    c_lower = np.select([senses == "L", senses == "E"], [-widths, np.minimum(own, 0)], 0.0)
    c_upper = np.select([senses == "G", senses == "E"], [widths, np.maximum(own, 0)], 0.0)
    return Frame(start, lower, upper, c_lower[senses != "N"], c_upper[senses != "N"])
