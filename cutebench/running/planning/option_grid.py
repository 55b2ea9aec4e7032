"""`--vary`: a method for each value of an option, and for each combination of several."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product

from cutebench.errors import InputError
from cutebench.running.measuring.blank import CheckedSpec
from cutebench.running.planning.objects import Given
from cutebench.specs import Spec

Grid = Mapping[str, Sequence[str]]
Planner = Callable[[Given], CheckedSpec]


def varied(methods: Sequence[Given], grid: Grid, plan: Planner) -> Iterator[CheckedSpec]:
    """A method that lacks an option is not varied in it, so a peer can stand beside a sweep."""
    taken = [_options_taken(method, grid, plan) for method in methods]
    for key in grid:
        lacking = [(m, refused[key]) for m, (_, refused) in zip(methods, taken) if key in refused]  # noqa: B905
        if len(lacking) == len(methods):
            raise InputError(f"no method takes --vary {key}: {lacking[0][1]}")
        if lacking:
            names = ", ".join(method.title or str(method.thing) for method, _ in lacking)
            warnings.warn(f"--vary {key} does not apply to {names}.", stacklevel=1)
    for method, (keys, _) in zip(methods, taken, strict=True):
        points = (dict(zip(keys, each, strict=True)) for each in product(*map(grid.get, keys)))  # type: ignore[arg-type]
        yield from {(each := plan(replace(method, options=p))).spec: each for p in points}.values()


def _options_taken(
    method: Given, grid: Grid, plan: Planner
) -> tuple[tuple[str, ...], dict[str, InputError]]:
    """The most keys that it accepts together, and its refusal of each other key.

    Trying them is the only way to know, since a peer checks its library's options itself.
    """
    own = Spec.parse(method.thing).options if grid and isinstance(method.thing, str) else {}
    for key in (key for key in grid if key.lower() in map(str.lower, own)):
        raise InputError(f"{method.thing} has its own {key}, so --vary cannot give it one.")
    if not grid:
        return (), {}
    errors: dict[frozenset[str], InputError] = {}
    for keys in (each for size in range(len(grid), -1, -1) for each in combinations(grid, size)):
        try:
            planned = plan(replace(method, options={key: grid[key][0] for key in keys}))
        except InputError as error:
            errors[frozenset(keys)] = error
            continue
        refused = {key: errors[frozenset((*keys, key))] for key in grid if key not in keys}
        for key in (key for key in refused if key.lower() in map(str.lower, planned.defaults)):
            raise refused[key]  # it has the option, so the value is at fault
        return keys, refused
    raise errors[frozenset(grid)]
