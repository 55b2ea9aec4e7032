"""A file's start and bounds. They need none of its functions, so listing problems is quick."""

import numpy as np

from cutebench.problems.compiled.frame import Frame
from cutebench.problems.problem import Vector
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.tables import Data, Names, Values
from cutebench.problems.sparse import true_infinities


def filled(values: Values, size: int) -> Vector:
    array = np.full(size, values.default)
    array[list(values.given)] = list(values.given.values())
    return array


def check_variables(names: Names, lower: Vector, upper: Vector, start: Vector) -> None:
    for bad, fault in (
        (~(lower <= upper) | (lower == np.inf) | (upper == -np.inf), "bounds that nothing meets"),
        (~np.isfinite(start), "a start that is not finite"),
    ):
        if bad.any():
            raise Fault(f"the variable '{list(names)[np.argmax(bad)]}' has {fault}")


def read_frame(data: Data) -> Frame:
    n, senses = len(data.variables), np.array(data.senses, dtype=str)
    lower, upper = (true_infinities(filled(each, n)) for each in (data.lower, data.upper))
    start = filled(data.start, n)
    check_variables(data.variables, lower, upper, start)
    ranges = true_infinities(filled(data.ranges, senses.size))
    widths = np.where(np.isnan(ranges), np.inf, np.abs(ranges))
    c_lower, c_upper = np.where(senses == "L", -widths, 0.0), np.where(senses == "G", widths, 0.0)
    multipliers = filled(data.multipliers, senses.size)
    if data.maximize:  # f changes its sign, and c does not
        multipliers = 0.0 - multipliers
    kept = senses != "N"
    return Frame(start, lower, upper, c_lower[kept], c_upper[kept], multipliers[kept])
