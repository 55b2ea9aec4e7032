"""Dolan and Moré's performance profiles, and Moré and Wild's data profiles."""

import math
import warnings
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from cutebench.errors import InputError, some
from cutebench.reports.intervals import FEWEST, share_interval
from cutebench.reports.selection.instances import Instance
from cutebench.reports.selection.metrics import METRICS, Metric
from cutebench.reports.selection.results import Results, Row
from cutebench.scoring.outcome import (
    Score,
)

MARKERS_EACH = 5
MOST_BAND_POINTS = 80
MOST_SHADED = 2


@dataclass(frozen=True)
class Profile:
    """Right-continuous steps: a method's share at x is that of its values that are at most x."""

    values: dict[str, list[float]]  # one for each instance, with infinity for a failure
    owners: list[int]  # the number of each instance's problem, which its draws share
    x_name: str
    x_label: str
    left: float
    right: float
    variation: str = ""
    title: str = ""
    terms: str = ""
    tau: float | None = None  # where a picture has several

    @cached_property
    def _sorted(self) -> dict[str, list[float]]:
        return {method: sorted(each) for method, each in self.values.items()}

    @cached_property
    def _by_problem(self) -> dict[str, list[list[float]]]:
        found: dict[str, list[list[float]]] = {}
        for method, values in self.values.items():
            found[method] = [[] for _ in range(self.problems)]
            for owner, value in zip(self.owners, values, strict=True):
                found[method][owner].append(value)
        return {method: list(map(sorted, draws)) for method, draws in found.items()}

    @cached_property
    def problems(self) -> int:
        return len(set(self.owners))

    @property
    def has_band(self) -> bool:
        return FEWEST <= self.problems < len(self.owners)

    @property
    def is_shaded(self) -> bool:
        """More bands would hide one another, and are drawn as bars at the markers."""
        return self.has_band and len(self.values) <= MOST_SHADED

    @property
    def y_label(self) -> str:
        problems = f"{self.problems} problem" + ("s" if self.problems != 1 else "")
        if self.problems == len(self.owners):
            return f"share of the {problems}"
        return f"share of {len(self.owners)} draws of {problems}"

    @property
    def caption(self) -> str:
        kind = "bands" if self.is_shaded else "bars"
        return self.terms + (f"; {kind} are 95% intervals" if self.has_band else "")

    def share(self, method: str, x: float) -> float:
        return bisect_right(self._sorted[method], x) / len(self.owners)

    def corners(self, method: str) -> list[tuple[float, float]]:
        """From the left edge to the right one. Each share holds until the next corner."""
        inside = {value for value in self.values[method] if self.left < value < self.right}
        return [(x, self.share(method, x)) for x in (self.left, *sorted(inside), self.right)]

    def band(self, method: str, most: int | None = MOST_BAND_POINTS) -> list[tuple[float, ...]]:
        """x and the two ends of its interval, at some or all corners. It is empty with no draws."""
        if not self.has_band:
            return []
        places = [x for x, _ in self.corners(method)]
        places = places[: -1 : math.ceil(len(places) / (most or len(places)))] + places[-1:]
        if most is None:
            return [(x, *self.interval(method, x)) for x in places]
        # An upper end holds until the next place, so it is that of the last corner before it.
        ends = [math.nextafter(x, 0) for x in places[1:]] + places[-1:]
        return [
            (x, self.interval(method, x)[0], self.interval(method, end)[1])
            for x, end in zip(places, ends, strict=True)
        ]

    def interval(self, method: str, x: float) -> tuple[float, float]:
        sample = [(bisect_right(draws, x), len(draws)) for draws in self._by_problem[method]]
        _, low, high, _ = share_interval(sample)
        return low or 0.0, 1.0 if high is None else high

    def bars(self, method: str) -> list[tuple[float, ...]]:
        """As `band`, at the markers, where bands are not shaded."""
        places = self.marker_places(method) if self.has_band and not self.is_shaded else []
        return [(x, *self.interval(method, x)) for x, _ in places]

    def marker_places(self, method: str) -> list[tuple[float, float]]:
        """Evenly along the axis, and staggered so that curves that coincide all show."""
        offset = (list(self.values).index(method) + 0.5) / len(self.values)
        span = self.right / self.left
        places = (self.left * span ** ((k + offset) / MARKERS_EACH) for k in range(MARKERS_EACH))
        return [(x, self.share(method, x)) for x in places]

    def rows(self, pairwise: bool) -> Iterator[dict[str, Any]]:
        for method in self.values:
            others = {"against": next(m for m in self.values if m != method)} if pairwise else {}
            ends = {x: {"low": low, "high": high} for x, low, high in self.band(method, None)}
            for x, share in self.corners(method):
                yield {
                    "method": method,
                    **others,
                    self.x_name: x,
                    "fraction": share,
                    **ends.get(x, {}),
                }


def comparable_rows(results: Results, methods: Sequence[str], missing: str) -> dict[Instance, Row]:
    rows = results.rows_of(methods)
    gaps = [
        f"{method} on {key}" for key, row in rows.items() for method in methods if method not in row
    ]
    if gaps and missing == "error":
        raise InputError(
            f"the methods did not run on the same problems. There is no run of {some(gaps)}. Use "
            "--missing drop to keep the problems that all ran, or --missing fail to count a "
            "missing run as a failure."
        )
    if missing == "drop":
        complete = {key: row for key, row in rows.items() if len(row) == len(methods)}
        if not complete:
            raise InputError(f"no problem was run by all of {', '.join(methods)}.")
        if gaps:
            warnings.warn(
                f"left out {len(rows) - len(complete)} of {len(rows)} problems.", stacklevel=2
            )
        return complete
    return rows


def performance_profile(
    rows: dict[Instance, Row],
    methods: Sequence[str],
    metric: Metric,
    max_ratio: float | None = None,
) -> Profile:
    ratios: dict[str, list[float]] = {method: [] for method in methods}
    for row in rows.values():
        costs = [cost_of(row.get(method), metric) for method in methods]
        best = min(costs)
        shift = metric.unit if best == 0 else 0  # a ratio to zero would make a success a failure
        for method, cost in zip(methods, costs, strict=True):
            ratios[method].append((cost + shift) / (best + shift) if cost < math.inf else math.inf)
    label = f"{metric.meaning}, as a ratio to the best"
    profile = _profile(rows, ratios, "ratio", label, left=1.0)
    return replace(profile, right=max_ratio or profile.right)


def cost_of(run: Score | None, metric: Metric) -> float:
    if run is None or not run.solved:
        return math.inf
    cost = metric.of(run)
    if cost is None:
        given = [name for name, each in METRICS.items() if each.of(run) is not None]
        raise InputError(
            f"{run.record.method} solved {run.record.problem} but gives no count of "
            f"{metric.meaning}. "
            f"Choose a --metric that it gives: {', '.join(given) or 'none'}."
        )
    return cost


def data_profile(rows: dict[Instance, Row], methods: Sequence[str], metric: Metric) -> Profile:
    """Costs are in units of n + 1."""
    if unsized := [key for key, row in rows.items() if key.n is None and _any_solved(row)]:
        raise InputError(f"a data profile needs n, which is not given for {some(unsized)}.")
    budgets = {
        method: [cost_of(row.get(method), metric) / ((key.n or 0) + 1) for key, row in rows.items()]
        for method in methods
    }
    positive = [value for values in budgets.values() for value in values if 0 < value < math.inf]
    left = 2.0 ** math.ceil(math.log2(min(positive, default=1.0)) - 1)
    return _profile(rows, budgets, "budget", f"{metric.meaning} / (n + 1)", left)


def _any_solved(row: Row) -> bool:
    return any(run.solved for run in row.values())


def _profile(
    rows: dict[Instance, Row],
    values: dict[str, list[float]],
    x_name: str,
    x_label: str,
    left: float,
) -> Profile:
    greatest = max(
        (v for each in values.values() for v in each if left < v < math.inf), default=left
    )
    right = left * max(2.0, (greatest / left) ** 1.05)  # a margin, so that the last step shows
    numbers = {key: number for number, key in enumerate(sorted({k.kin for k in rows}, key=str))}
    return Profile(values, [numbers[key.kin] for key in rows], x_name, x_label, left, right)
