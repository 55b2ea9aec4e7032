"""Each method against one, with intervals that say which differences mean something."""

import math
from collections.abc import Callable

import numpy as np

from cutebench.reports.bootstrap import RESAMPLES, Interval, mean_interval, share_interval
from cutebench.reports.selection.metrics import METRICS, Metric
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.grid import Column, Table, text_column

_PREFERRED = ("derivatives", "iterations", "time", "values", "cost")


def common_metric(results: Results) -> Metric:
    """The first that most of the methods give."""

    def givers(name: str) -> int:
        return sum(
            any(METRICS[name].of(r) is not None for r in results.records(m))
            for m in results.methods
        )

    return METRICS[max(_PREFERRED, key=givers)]


def compared(
    results: Results, method: str, against: str, metric: Metric
) -> tuple[Interval | None, Interval | None]:
    """The difference in solved share where both ran, and the log cost ratio where both solved."""
    shares, ratios = [], []
    for _, draws in sorted(results.folded().items(), key=lambda item: str(item[0])):
        pairs = [
            (row[method], row[against])
            for row in draws.values()
            if method in row and against in row
        ]
        ends = [(ours.status == "solved", theirs.status == "solved") for ours, theirs in pairs]
        costs = (map(metric.of, pair) for pair, end in zip(pairs, ends, strict=True) if all(end))
        logs = [metric.log_ratio(a, b) for a, b in costs if a is not None and b is not None]
        shares += [(sum(a - b for a, b in ends), len(ends))] * bool(ends)
        ratios += [(sum(logs), len(logs))] * bool(logs)
    return (
        share_interval(*np.array(shares, dtype=float).T) if shares else None,
        mean_interval(*np.array(ratios, dtype=float).T) if ratios else None,
    )


def differences(results: Results, against: str, metric: Metric, title: str) -> Table:
    rows = []
    for method in (each for each in results.methods if each != against):
        share, ratio = compared(results, method, against, metric)
        readings = (
            _reading(share, "solved share", "solves fewer", "solves more"),
            _reading(ratio, "cost", "costs less", "costs more"),
        )
        within = all(each.endswith("interval") for each in readings)
        rows.append(
            [
                method,
                *_cells(share, lambda value: f"{100 * value + 0.0:+.1f}"),
                *_cells(ratio, lambda value: f"{math.exp(value):.2f}"),
                "both within the interval" if within else "; ".join(readings),
            ]
        )
    groups = ("solved share (points)", f"{metric.heading} (ratio)")
    columns = [
        Column(heading, group, short=short)
        for group, first in zip(groups, ("difference", "mean"), strict=True)
        for heading, short in ((first, ""), ("95% interval", "95%"))
    ]
    note = (
        f"The intervals are from {RESAMPLES:,} paired resamples of the problems, each with all its "
        "draws. The ratio is a geometric mean over the runs that both solve. A difference that is "
        "within the interval could come from the choice of problems alone."
    )
    return Table.plain([text_column("method"), *columns, text_column("reading")], rows, title, note)


def _cells(interval: Interval | None, shown: Callable[[float], str]) -> tuple[str, str]:
    if not interval:
        return "–", "–"
    estimate, low, high = interval
    return shown(estimate), "–" if low is None or high is None else f"{shown(low)} to {shown(high)}"


def _reading(interval: Interval | None, what: str, below: str, above: str) -> str:
    if not interval or interval.low is None or interval.high is None:
        return f"too few problems for {what}"
    return (
        below if interval.high < 0 else above if interval.low > 0 else f"{what} within the interval"
    )
