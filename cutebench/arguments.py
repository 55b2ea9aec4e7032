"""Checks and converts the arguments of a study, for the command and for the Python API alike.

What comes out is of Python's own types, so that a record can hold it. It imports nothing heavy.
"""

import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from cutebench.errors import InputError, choose

MAX_ITER = 1000
MAX_ITER_WITH_BUDGET = 1_000_000  # so that the budget is what ends a run
MOST_ITERATIONS = 10**9  # the peers count them in 32 bits
PROTOCOLS = ("common", "own")
NOISY = ("all", "values", "derivatives", "gradient")
DISTRIBUTIONS = ("gaussian", "uniform")
ONLY = ("failures", "differences")
GROUPINGS = ("constraints", "size", "class")
MOST_VARIED = 10_000  # combinations of options

Reader = Callable[[str, Any], Any]  # from an argument's name and its value


def as_float(value: Any) -> float:
    """NaN for what is no number. Going by its text keeps a float32's 1e-6 at 1e-6."""
    if getattr(value, "size", None) == 1 and hasattr(value, "flat"):
        value = value.flat[0]
    for form in (str, lambda same: same):
        try:
            return float(form(value))
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            continue
    return math.nan


def as_text(value: Any) -> str:
    """For a citation, which may be absent or come in parts."""
    parts = value if isinstance(value, list | tuple) else [value or ""]
    return "; ".join(map(str, parts))


def _given(name: str, value: Any) -> float:
    if (number := as_float(value)) == 1 and str(value) == "True":
        warnings.warn(f"{name} is True, and is taken as the number 1.", stacklevel=1)
    return number


def _number(name: str, value: Any, least: float = 0, closed: bool = False) -> float:
    number = _given(name, value)
    if not math.isfinite(number) or number < least or (number == least and not closed):
        bound = f"of {least:g} or more" if closed else f"above {least:g}"
        raise InputError(f"{name} must be a finite number {bound}, not {value!r}.")
    return number


def _whole(name: str, value: Any, most: int = 10**12) -> int:
    number = _given(name, value)
    if not (number.is_integer() and 0 < number <= most):
        bound = f"of at most {most:,}" if number > most else "above 0"
        raise InputError(f"{name} must be a whole number {bound}, not {value!r}.")
    return int(number)


def _iterations(name: str, value: Any) -> int:
    number = as_float(value)
    if number > MOST_ITERATIONS:
        return MOST_ITERATIONS
    if number > 0 and not number.is_integer():
        warnings.warn(f"{name} is {value}, and is taken as {math.ceil(number)}.", stacklevel=2)
        return math.ceil(number)
    return _whole(name, value)


def _seconds(name: str, value: Any, endless: float | None = None) -> float | None:
    if hasattr(value, "total_seconds"):
        value = value.total_seconds()
    return endless if value is None or as_float(value) == math.inf else _number(name, value)


def _size(name: str, value: Any) -> int | None:
    """A text is as on the command line, where a bare number is in MB. A number is in bytes."""
    if isinstance(value, str):
        found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(?:([KMGT])I?B?)?", value.strip().upper())
        size = float(found[1]) * 1024 ** " KMGT".index(found[2] or "M") if found else 0
        if found and size and not found[2] and not name.startswith("--"):
            warnings.warn(f"{name} is {value!r}, and is taken as {found[1]} MB.", stacklevel=1)
    elif (size := as_float(value)) in (0, math.inf):
        return None
    elif 1 <= size < 2**20:
        raise InputError(
            f"{name} is in bytes, and {value!r} is too few. Give a text such as '2GB'."
        )
    if not 1 <= size < 2**62:
        raise InputError(f"{name} must be a size such as 500MB or 2GB, not {value!r}.")
    return int(size)


def several(name: str, value: Any) -> list[Any]:
    """One item or any collection of them, as a list. Collections within it are opened too."""
    if isinstance(value, str | bytes) or callable(value) or not isinstance(value, Iterable):
        return [value]
    if hasattr(value, "columns"):
        raise InputError(f"{name} cannot be a DataFrame.")
    if getattr(value, "ndim", None) == 0:
        return [value.item()]  # type: ignore[attr-defined]
    parts = ([each] if isinstance(each, Mapping) else several(name, each) for each in value)
    return [item for part in parts for item in part]


def _levels(name: str, value: Any) -> tuple[float, ...]:
    given = [] if value is None else several(name, value)
    return tuple(_number(name, each, closed=True) for each in given)


def _texts(name: str, value: Any) -> list[str]:
    return [] if value is None else [str(each) for each in several(name, value)]


def _tag(name: str, value: Any) -> str:
    text = "" if value is None else str(value).strip()
    if "@" in text or not text.isprintable():
        raise InputError(f"{name} must be one line of text with no @, not {value!r}.")
    return text


def _option_grid(name: str, value: Any) -> dict[str, list[str]]:
    """From texts such as `memory=3,10,30`, or a dict from each key to its values."""
    if isinstance(value, Mapping):
        value = [f"{k}={','.join(_texts(name, v))}" for k, v in value.items()]
    grid: dict[str, list[str]] = {}
    for text in _texts(name, value):
        key, _, tail = (part.strip() for part in text.partition("="))
        values = [each.strip() for each in tail.split(",")]
        if not key or not all(values) or "=" in tail or {*key} & {*":,"}:
            raise InputError(
                f"{name} takes one option and its values, such as memory=3,10,30, not '{text}'."
            )
        if key.lower() in map(str.lower, grid):
            raise InputError(f"{name} has {key} twice. Give all its values at once.")
        grid[key] = list(dict.fromkeys(values))
    if (count := math.prod(map(len, grid.values()))) > MOST_VARIED:
        raise InputError(f"{name} has {count:,} combinations, and takes at most {MOST_VARIED:,}.")
    return grid


def _failure_cost(name: str, value: Any) -> float | str:
    if str(value).lower() == "limit":
        return "limit"
    if not 0 < (number := as_float(value)) < math.inf:
        raise InputError(f"{name} must be 'limit' or a finite number above 0, not {value!r}.")
    return number


def _width(name: str, value: Any) -> float:
    if not 2 <= (number := as_float(value)) <= 30:
        raise InputError(f"{name} is in inches, from 2 to 30, not {value!r}.")
    return number


def _flag(name: str, value: Any) -> bool:
    if isinstance(value, str | bytes) or as_float(value or 0) not in (0, 1):
        warnings.warn(f"{name} is {value!r}, and is taken as {bool(value)}.", stacklevel=1)
    return bool(value)


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | bytes | os.PathLike) or "\0" in os.fsdecode(value):
        raise InputError(f"{name} must be the path of a file, not {value!r}.")
    return Path(os.path.expanduser(os.fsdecode(value)))  # noqa: PTH111 (Path's raises for ~draft)


def _word(*choices: str) -> Reader:
    return lambda name, value: choose(f"value of {name}", str(value), choices)


def _optional(read: Reader) -> Reader:
    return lambda name, value: None if value is None else read(name, value)


READERS: dict[str, Reader] = {
    "tol": _number,
    "max_iter": _optional(_iterations),
    "stop": _word(*PROTOCOLS),
    "budget": _optional(_whole),
    "time_limit": _seconds,
    "memory_limit": _optional(_size),
    "load_limit": partial(_seconds, endless=math.inf),
    "jobs": _whole,
    "perturb": _optional(partial(_number, closed=True)),
    "noise": _levels,
    "noisy": _optional(_word(*NOISY)),
    "distribution": _optional(_word(*DISTRIBUTIONS)),
    "draws": _optional(partial(_whole, most=10**6)),
    "exclude": _texts,
    "vary": _option_grid,
    "tag": _tag,
    "repeat": partial(_whole, most=1000),
    "force": _flag,
    "skip_missing": _flag,
    "out": _path,
    "only": _optional(_word(*ONLY)),
    "tau": _number,
    "failure_cost": _optional(_failure_cost),
    "width": _optional(_width),
    "max_ratio": _optional(partial(_number, least=1)),
}


def checked(spell: Callable[[str], str] = str, /, **given: Any) -> dict[str, Any]:
    """Those with no reader pass as they are. `spell` gives a name as the user wrote it."""
    values = {
        name: READERS[name](spell(name), value) if name in READERS else value
        for name, value in given.items()
    }
    if values.get("max_iter", 0) is None:
        values["max_iter"] = MAX_ITER_WITH_BUDGET if values.get("budget") else MAX_ITER
    return values
