"""The order in which several workers take runs, so that all are busy until the end."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from cutebench.problems.collection.catalog import TABLES, table
from cutebench.records.record import Record
from cutebench.specs import VARYING, Spec

Key = tuple[str, str]  # a problem's spec and a method's


def longest_first(keys: Sequence[Key], stored: Mapping[Key, Record]) -> list[Key]:
    """By the times of earlier runs, where each problem has some; otherwise by size.

    A long run that starts last ends alone. The runs of a problem and its variations stay together.
    """
    groups: dict[str, list[Key]] = defaultdict(list)
    plain = {spec: _unvaried(spec) for spec in {key[0] for key in (*keys, *stored)}}
    for key in keys:
        groups[plain[key[0]]].append(key)
    seconds: dict[str, float] = {}
    for (problem, _), record in stored.items():
        seconds[plain[problem]] = max(seconds.get(plain[problem], 0.0), record.time or 0.0)
    weight = seconds.__getitem__ if groups.keys() <= seconds.keys() else _size
    return [key for spec in sorted(groups, key=weight, reverse=True) for key in groups[spec]]


def dealt(keys: Sequence[Key], workers: int) -> list[Iterator[Key]]:
    """A worker takes a problem's runs as a whole, so that no other loads it or waits for its build.

    When no problem is left, it helps the worker with most in hand. Only one may draw at a time.
    """
    problems = (deque(runs) for _, runs in groupby(keys, lambda key: _unvaried(key[0])))
    in_hand: list[deque[Key]] = [deque() for _ in range(workers)]

    def share(worker: int) -> Iterator[Key]:
        while runs := next(problems, None) or max(in_hand, key=len):
            in_hand[worker] = runs
            while runs:
                yield runs.popleft()

    return [share(worker) for worker in range(workers)]


def _unvaried(text: str) -> str:
    spec = Spec.parse(text)
    return str(Spec(spec.name, {k: v for k, v in spec.options.items() if k not in VARYING}))


def _size(text: str) -> float:
    """About n + m. A whole parameter mostly counts variables."""
    spec = Spec.parse(text)
    sizes = [float(each) for each in spec.options.values() if each.isdecimal()]
    for name in TABLES:
        if (entry := table(name).get(spec.name)) and (name == "small" or entry.spec == text):
            sizes.append((entry.n or 0) + (entry.m or 0))
    return max(sizes, default=0)
