"""Dolan and Moré's performance profiles, and Moré and Wild's data profiles."""

import math
import warnings
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from cutebench.errors import InputError
from cutebench.records.record import Record
from cutebench.reports.metrics import METRICS, Metric
from cutebench.reports.results import Instance, Results, some
from cutebench.reports.tables.formats import csv_text

Row = dict[str, Record]


@dataclass(frozen=True)
class Profile:
    """Right-continuous steps: a method's share at x is that of its values that are at most x."""

    values: dict[str, list[float]]  # sorted, with infinity for each failure
    problems: int
    x_name: str
    x_label: str
    left: float
    right: float

    def share(self, method: str, x: float) -> float:
        return bisect_right(self.values[method], x) / self.problems

    def corners(self, method: str) -> list[tuple[float, float]]:
        """From the left edge to the right one. Each share holds until the next corner."""
        inside = {value for value in self.values[method] if self.left < value < self.right}
        return [(x, self.share(method, x)) for x in (self.left, *sorted(inside), self.right)]


def profiles(
    results: Results, metric: Metric, kind: str, missing: str, pairwise: bool, tau: float
) -> list[Profile]:
    """One profile of all the methods, or one for each pair of them."""
    if pairwise and len(results.methods) < 2:
        raise InputError("--pairwise needs at least two methods.")
    sets = list(combinations(results.methods, 2)) if pairwise else [tuple(results.methods)]
    found = []
    for methods in sets:
        rows = comparable_rows(results, methods, missing)
        found.append(
            performance_profile(rows, methods, metric)
            if kind == "performance"
            else data_profile(rows, methods, metric, tau)
        )
    return found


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
    rows: dict[Instance, Row], methods: Sequence[str], metric: Metric
) -> Profile:
    ratios: dict[str, list[float]] = {method: [] for method in methods}
    for row in rows.values():
        costs = [_cost(row.get(method), metric) for method in methods]
        best = min(costs)
        shift = metric.unit if best == 0 else 0  # a ratio to zero would make a success a failure
        for method, cost in zip(methods, costs, strict=True):
            ratios[method].append((cost + shift) / (best + shift) if cost < math.inf else math.inf)
    label = f"{metric.meaning}, as a ratio to the best"
    return _profile(ratios, "ratio", label, left=1.0)


def _cost(record: Record | None, metric: Metric) -> float:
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
    return _profile(budgets, "budget", f"{metric.meaning} / (n + 1)", left)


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


def _profile(values: dict[str, list[float]], x_name: str, x_label: str, left: float) -> Profile:
    greatest = max(
        (v for each in values.values() for v in each if left < v < math.inf), default=left
    )
    right = left * max(2.0, (greatest / left) ** 1.05)  # a margin, so that the last step shows
    ordered = {method: sorted(each) for method, each in values.items()}
    return Profile(ordered, len(next(iter(values.values()))), x_name, x_label, left, right)


def as_csv(found: Sequence[Profile], pairwise: bool) -> str:
    header = ["method", *["against"] * pairwise, found[0].x_name, "fraction"]
    rows = [
        [method, *[other for other in profile.values if pairwise and other != method], x, share]
        for profile in found
        for method in profile.values
        for x, share in profile.corners(method)
    ]
    return csv_text([header, *rows])
