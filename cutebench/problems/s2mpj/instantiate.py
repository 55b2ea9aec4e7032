"""Runs an S2MPJ problem's own set-up, in time linear in its size.

S2MPJ grows its arrays by copying them for each new item. The helpers that do so are swapped for
ones that keep spare room; the problem's code is otherwise run as it is.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cutebench.problems.s2mpj import limits
from cutebench.problems.s2mpj.collection import folder

_REWRITES = (
    # With the imports out of the functions, the tracer can give them a NumPy of its own.
    (r"(?m)^ *(from s2mpjlib import \*|import numpy as np|from scipy import special)", ""),
    # Only `lincons`, which is not used here, depends on this list of the nonlinear groups.
    (r"nlc = np\.union1d\(.*", "pass"),
    (r"np\.append\((?=(?:ir|ic|val)[AH],)", "_append("),
    (r"np\.fix\(", "np.trunc("),  # NumPy 2.5 deprecates it
)


def instantiate(file: Path, arguments: Sequence[int | float]) -> Any:
    source = file.read_text(encoding="utf-8", errors="replace")
    for pattern, replacement in _REWRITES:
        source = re.sub(pattern, replacement, source)
    namespace = {**_library(), "range": limits.GuardedRange()}
    if "special." in source:
        from scipy import special

        namespace["special"] = special
    exec(compile(source, file, "exec"), namespace)
    with np.errstate(all="ignore"):
        instance = namespace[file.stem](*arguments)
    del namespace["range"]
    for set_globals in ("e_globs", "g_globs"):
        if hasattr(instance, set_globals):
            with suppress(NameError):  # each ends by returning a name that does not exist
                getattr(instance, set_globals)(instance)
    return instance


@cache
def _library() -> dict[str, Any]:
    path = folder() / "s2mpjlib.py"
    namespace: dict[str, Any] = {"__name__": "s2mpjlib"}
    exec(compile(path.read_bytes(), path, "exec"), namespace)
    namespace.update(arrset=_set, loaset=_set_in_list, s2mpj_ii=_number, _append=_append)
    return namespace


def _lengthened(array: Any, length: int, dtype: Any) -> Any:
    """`array` at a greater length, as a view of a store that doubles when it is full."""
    store = array.base
    if store is None or store.size < length or store.dtype != dtype:
        store = np.empty(2 * length, dtype)  # an object array starts as None, as S2MPJ expects
        store[: array.size] = array.ravel()
    return store[:length]


def _append(array: Any, item: Any) -> Any:
    array = _lengthened(array, len(array) + 1, array.dtype)
    array[-1] = item[0] if isinstance(item, list) else item
    return array


def _set(array: Any, index: Any, value: Any) -> Any:
    last = index.max() if isinstance(index, np.ndarray) else index
    if last >= len(array):
        array = _lengthened(array, last + 1, object)
    array[index] = value
    return array


def _set_in_list(arrays: list[Any], outer: int, inner: int, value: Any) -> list[Any]:
    arrays.extend([None] * (outer + 1 - len(arrays)))
    arrays[outer] = _set(np.empty(0) if arrays[outer] is None else arrays[outer], inner, value)
    return arrays


def _number(name: str, numbers: dict[str, int]) -> tuple[int, dict[str, int], bool]:
    """The number of a variable, group or element, and whether it is new."""
    count = len(numbers)
    if count > limits.MOST_NAMES:
        raise limits.too_large("it has too many variables, groups or elements", limits.MOST_NAMES)
    number = numbers.setdefault(name, count)
    return number, numbers, number == count
