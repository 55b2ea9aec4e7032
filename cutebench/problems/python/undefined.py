"""Tells a point where a user's function is undefined from a bug in that function.

`math` raises ValueError where NumPy gives NaN, and to a method both mean a step that went too far.
Bugs raise ValueError too, and Python's words change with its version. But a bug shows at every
point, and the edge of a domain only at some.
"""

import dis
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from cutebench.problems.problem import Vector

PROBES = 8  # points at each distance from the start
DISTANCES = (1e-3, 0.1, 1.0, 100.0)
_OF_SHAPES = re.compile("shape|broadcast|dimension|size|unpack|sequence")


class Partial:
    """A user's function, which gives NaN outside its domain and raises what is its own fault."""

    def __init__(self, function: Callable[..., Any], box: tuple[Vector, Vector, Vector]) -> None:
        self._function = function
        self._box = box  # the start and the bounds
        self._has_domain = False

    def __call__(self, shape: tuple[int, ...], *arguments: Vector) -> Any:
        try:
            value = self._on_copies(*arguments)
        except ArithmeticError:
            return np.full(shape, np.nan)
        except ValueError as error:
            if _is_of_shapes(error) or not (self._has_domain or self._finds_domain(arguments[1:])):
                raise
            value = np.full(shape, np.nan)
        self._has_domain = True
        return value

    def _on_copies(self, *arguments: Vector) -> Any:
        return self._function(*(argument.copy() for argument in arguments))

    def _finds_domain(self, others: tuple[Vector, ...]) -> bool:
        for x in _points(*self._box):
            with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
                self._on_copies(x, *others)
                return True
        return False


def _points(start: Vector, lower: Vector, upper: Vector) -> Iterator[Vector]:
    """Within the bounds, around the start and around 0. Half of them lie above in every entry."""
    random = np.random.RandomState(0)
    for centre in (np.clip(each, lower, upper) for each in (start, 0 * start)):
        yield centre
        for distance in DISTANCES:
            low, high = np.maximum(lower, centre - distance), np.minimum(upper, centre + distance)
            for base in (centre, low) * (PROBES // 2):
                yield random.uniform(base, high)


def _is_of_shapes(error: ValueError) -> bool:
    """A bug in a branch shows at only some points too, and the common one is a misfit of arrays."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    assert last
    frame = last.tb_frame
    stated = dis.opname[frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    library = frame.f_globals.get("__name__", "").partition(".")[0] in ("numpy", "scipy")
    return (library or not stated) and bool(_OF_SHAPES.search(str(error)))
