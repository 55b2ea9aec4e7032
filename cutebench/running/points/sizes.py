"""The problems that a name and a size may stand for."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any

from cutebench.errors import InputError
from cutebench.problems.collection.catalog import TABLES, cutest_sizes, table
from cutebench.problems.loading import ResolvedProblem, resolve
from cutebench.problems.problem import Problem
from cutebench.problems.python.builtin import BUILTINS
from cutebench.specs import Spec

MOST_TRIALS = 20  # of one parameter's values

Parameters = Mapping[str, Any]


@dataclass(frozen=True)
class Size:
    """As a row gives it. Its n, and the length of its x, may each count the fixed variables."""

    lengths: frozenset[int]
    m: int | None

    def fits(self, n: int, fixed: int, m: int) -> bool:
        return self.lengths <= {n, n + fixed} and self.m in (None, m)

    def __str__(self) -> str:
        n = [f"n = {' and '.join(map(str, sorted(self.lengths)))}"] * bool(self.lengths)
        return ", ".join(n + [f"m = {self.m}"] * (self.m is not None))


@lru_cache(maxsize=2)
def loaded(spec: str, backend: str) -> Problem:
    problem = resolve(spec, backend).load()
    return problem.exact or problem


def candidates(spec: str, size: Size, backend: str) -> list[str]:
    """The specs that fit, the likeliest first. Parameters that the row gives are kept."""
    given = _with_parameters(resolve(spec, backend), backend)
    defaults = {each.name: each.default for each in given.source.header.parameters}

    def at(parameters: Parameters) -> str:
        """At the back end's own size it has the row's spec, as a run of that spec would."""
        moved = any(defaults[k] != v for k, v in parameters.items() if k not in given.parameters)
        return replace(given, parameters={**(parameters if moved else {}), **given.parameters}).spec

    @cache
    def measured(spec: str) -> tuple[int, int, int]:
        problem = loaded(spec, backend)
        return problem.n, problem.fixed, problem.m

    def length(names: list[str], with_fixed: bool, value: int) -> int:
        n, fixed, _ = measured(at(defaults | dict.fromkeys(names, value)))
        return n + fixed * with_fixed

    listed = dict.fromkeys(map(at, _listed(given, defaults, size)))
    if (found := [each for each in listed if size.fits(*measured(each))]) or not size.lengths:
        return found
    for names in _scalings({k: v for k, v in defaults.items() if k not in given.parameters}):
        for with_fixed in (True, False):
            with suppress(InputError):  # a value that the problem does not take
                start = int(defaults[names[0]])
                value = _solved(partial(length, names, with_fixed), start, max(size.lengths))
                if size.fits(*measured(each := at(defaults | dict.fromkeys(names, value)))):
                    return [each]
    return []


def _with_parameters(given: ResolvedProblem, backend: str) -> ResolvedProblem:
    """A few problems take parameters that their files lack, and show them only if given one."""
    name = given.source.name
    if name not in BUILTINS or given.source.readers:
        return given
    pins = {each.name: str(each.default) for each in BUILTINS[name].header.parameters}
    return replace(given, source=resolve(str(Spec(name, pins)), backend).source)


def _listed(given: ResolvedProblem, defaults: Parameters, size: Size) -> list[Parameters]:
    """CUTEst's default, which is large, and so loaded only if it fits; the back end's; ours."""
    name, pins = given.source.name, {}
    for sizes in TABLES:
        options = Spec.parse(entry.spec).options if (entry := table(sizes).get(name)) else {}
        known = options.items() if options.keys() == defaults.keys() else ()
        pins[sizes] = {key: given.source.readers[key](text) for key, text in known}
    if not size.lengths:
        return [{}]
    published, small = cutest_sizes().get(name), table("small").get(name)
    if not published or not size.fits(published.free[0], published.fixed, published.m):
        return [{}, pins["small"]]
    return [pins["cutest"], *[{}, pins["small"]] * bool(small and small.n == published.free[0])]


def _scalings(defaults: Parameters) -> list[list[str]]:
    """The parameters that may set the size: equal ones together, as a grid's are; then each."""
    counts = {name: value for name, value in defaults.items() if type(value) is int and value > 0}
    equal = ([k for k in counts if counts[k] == value] for value in dict.fromkeys(counts.values()))
    return [names for names in equal if names[1:]] + [[name] for name in counts]


def _solved(length: Callable[[int], int], start: int, wanted: int) -> int:
    """The value that gives this length, if the secant method finds one. Lengths grow with it."""
    low, high, last, value = 0, math.inf, None, start
    for _ in range(MOST_TRIALS):
        if (found := length(value)) == wanted or (last and found == length(last)):
            break
        low, high = (value, high) if found < wanted else (low, value)
        guess = 2.0 * value if found < wanted else value / 2
        if last:
            # A root of the length is linear in the value, be it the side of a line, square or cube.
            power = max(round(math.log(found / length(last)) / math.log(value / last)), 1)
            here, there, goal = (each ** (1 / power) for each in (found, length(last), wanted))
            guess = value + (goal - here) * (value - last) / (here - there)
            guess = min(guess, 2 * value) if power > 1 else guess  # it may be exponential
        if high - low < 2:
            break
        last, value = value, int(min(max(round(guess), low + 1), high - 1))
    return value
