"""Dolan and Moré's performance profiles, and Moré and Wild's data profiles."""

import math
import warnings
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from cutebench.errors import InputError
from cutebench.records.record import Record
from cutebench.reports.selection.instances import Instance, some
from cutebench.reports.selection.metrics import METRICS, Metric
from cutebench.reports.selection.results import Results, Row

MARKERS_EACH = 5
MOST_BAND_POINTS = 80


@dataclass(frozen=True)
class Profile:
    """Right-continuous steps: a method's share at x is that of its values that are at most x."""

    values: dict[str, list[float]]  # one for each instance, with infinity for a failure
    owners: list[int]  # the number of each instance's problem, which its draws share
    x_name: str
    x_label: str
    left: float
    right: float
    title: str = ""

    @cached_property
    def _sorted(self) -> dict[str, list[float]]:
        return {method: sorted(each) for method, each in self.values.items()}

    @property
    def has_band(self) -> bool:
        return 1 < len(set(self.owners)) < len(self.owners)

    @property
    def y_label(self) -> str:
        count = len(self.owners)
        if len(set(self.owners)) == count:
            return f"share of the {count} problems"
        return f"share of the {count} draws" + ", with 95% bands" * self.has_band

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
        import numpy as np

        from cutebench.reports.bootstrap import resampled_means

        places = [x for x, _ in self.corners(method)]
        places = places[: -1 : math.ceil(len(places) / (most or len(places)))] + places[-1:]
        sums = np.zeros((max(self.owners) + 1, len(places)))
        np.add.at(sums, self.owners, np.less_equal.outer(self.values[method], places))
        return list(
            zip(places, *resampled_means(sums, np.bincount(self.owners)).tolist(), strict=True)
        )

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


def cost_of(record: Record | None, metric: Metric) -> float:
    if record is None or record.status != "solved":
        return math.inf
    cost = metric.of(record)
    if cost is None:
        given = [name for name, each in METRICS.items() if each.of(record) is not None]
        raise InputError(
            f"{record.method} solved {record.problem} but gives no count of {metric.meaning}. "
            f"Choose a --metric that it gives: {', '.join(given) or 'none'}."
        )
    return cost


def data_profile(
    rows: dict[Instance, Row], methods: Sequence[str], metric: Metric, tau: float
) -> Profile:
    budgets: dict[str, list[float]] = {method: [] for method in methods}
    for row in rows.values():
        for record in row.values():
            if record.status == "solved" and not (record.history.f and metric.fields != ("cost",)):
                raise InputError(
                    f"a data profile needs a history of {metric.meaning}, and {record.method} on "
                    f"{record.problem} has none."
                )
        reached = first_converged(row, tau)
        for method in methods:
            budgets[method].append(budget(row.get(method), reached.get(method), metric))
    positive = [value for values in budgets.values() for value in values if 0 < value < math.inf]
    left = 2.0 ** math.ceil(math.log2(min(positive, default=1.0)) - 1)
    return _profile(rows, budgets, "budget", f"{metric.meaning} / (n + 1)", left)


def first_converged(row: Row, tau: float) -> dict[str, int]:
    """For each method that gets there, the first row of its history that has converged.

    With constraints, Moré and Wild's test reads: feasible to tol, and f ≤ f_L + τ·|f(x0) − f_L|,
    where f_L is the least feasible value that any of the methods found.
    """
    feasible = {
        method: [
            (index, f)
            for index, (f, violation) in enumerate(
                zip(r.history.f, r.history.infeasibility, strict=True)
            )
            if f is not None and violation is not None and violation <= r.settings.tol
        ]
        for method, r in row.items()
    }
    least = min((f for points in feasible.values() for _, f in points), default=None)
    reached = {}
    for method, points in feasible.items():
        if least is not None and points:
            start = row[method].history.f[0]
            gap = abs(start - least) if start is not None else 0.0
            target = least + (tau * gap or row[method].settings.tol * max(1, abs(least)))
            if (index := next((index for index, f in points if f <= target), None)) is not None:
                reached[method] = index
    return reached


def budget(record: Record | None, index: int | None, metric: Metric) -> float:
    """The cost up to a row of the history, in units of n + 1."""
    if record is None or index is None or record.n is None:
        return math.inf
    return max(getattr(record.history, name)[index] for name in metric.fields) / (record.n + 1)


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
    numbers = {key: number for number, key in enumerate(sorted({k.undrawn for k in rows}, key=str))}
    return Profile(values, [numbers[key.undrawn] for key in rows], x_name, x_label, left, right)
