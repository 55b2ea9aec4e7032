"""Each method against one, with intervals that say which differences mean something."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

from cutebench.reports import timing
from cutebench.reports.intervals import FEWEST, Interval, mean_interval, share_interval
from cutebench.reports.selection.metrics import METRICS, Metric
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.scoring.outcome import (
    Reason,
    Score,
)

Pairs = list[list[tuple[Score, Score]]]  # for each problem, the two methods' runs on its draws

# Each is shown where either method has any, so that none wins by moving its work to another.
_WORK = ("values", "derivatives", "n_hess", "n_hprod", "n_jprod")
_OTHERWISE = ("iterations", "time", "cost")  # the first that both give, if they give none of those
_WITHIN_SPREAD = "no clear difference, within the spread of the repeats"
_TOO_FEW = "too few problems to tell"


def differences(results: Results, against: str, metric: Metric | None, title: str) -> Table:
    rows: list[list[object]] = []
    default = results.default_metric()
    for method in (each for each in results.methods if each != against):
        pairs = _pairs(results, method, against)
        solved = _both_solved(pairs)
        rows.append([method, "solved", *_share_cells(pairs)])
        rows += [
            [method, each.heading, *_ratio_cells(solved, each, against)]
            for each in _measures(solved, metric, default)
        ]
    columns = [
        *map(text_column, ("method", "measure")),
        Column("estimate", short="mean"),
        Column("95% interval"),
        Column("problems", short="over"),
        text_column("reading"),
    ]
    note = (
        "'solved' is a difference in percentage points, and a cost is a ratio: the geometric mean "
        "over the runs that both solve. An interval tells how the figure would vary over other "
        f"problems of the same kind, and needs {FEWEST} problems."
    )
    once = any(row[-1] == timing.ONE_TIMING for row in rows)
    notes = [note, "To tell a difference in time from noise, run with --repeat 5."][: 1 + once]
    return replace(Table.plain(columns, rows, title, *notes), keys=2)


def compared(
    results: Results, method: str, against: str, metric: Metric
) -> tuple[Interval | None, Interval | None]:
    """The difference in solved share where both ran, and the log cost ratio where both solved."""
    pairs = _pairs(results, method, against)
    return _share(pairs), _log_ratio(_costs(_both_solved(pairs), metric), metric)


def _pairs(results: Results, method: str, against: str) -> Pairs:
    found = defaultdict(list)
    for key, row in results.rows.items():
        if method in row and against in row:
            found[key.kin].append((row[method], row[against]))
    return list(found.values())


def _both_solved(pairs: Pairs) -> Pairs:
    return [[(a, b) for a, b in each if a.solved and b.solved] for each in pairs]


def _runs(pairs: Pairs) -> Iterator[Score]:
    return (run for draws in pairs for pair in draws for run in pair)


def _costs(solved: Pairs, metric: Metric) -> list[list[tuple[float, float]]]:
    found = []
    for draws in solved:
        known = []
        for run, other in draws:
            if (a := metric.of(run)) is not None and (b := metric.of(other)) is not None:
                known.append((a, b))
        if known:
            found.append(known)
    return found


def _measures(solved: Pairs, asked: Metric | None, default: str) -> list[Metric]:
    def given(name: str, test: Callable[..., bool]) -> bool:
        cost = METRICS[name].given
        costs = ((cost(a), cost(b)) for draws in solved for a, b in draws)
        return any(None not in pair and test(pair) for pair in costs)

    names = [name for name in _WORK if given(name, any)]
    names = names or [name for name in _OTHERWISE if given(name, bool)][:1]
    if not names and not asked:  # a column `cost` stands in for it, or nothing is solved by both
        names = [default]
    return list(dict.fromkeys([*filter(None, [asked]), *(METRICS[name] for name in names)]))


def _share(pairs: Pairs) -> Interval | None:
    sample = [(sum(a.solved - b.solved for a, b in draws), len(draws)) for draws in pairs]
    return share_interval(sample, least=-1) if sample else None


def _log_ratio(costs: list[list[tuple[float, float]]], metric: Metric) -> Interval | None:
    sample = [(math.fsum(metric.log_ratio(*pair) for pair in draws), len(draws)) for draws in costs]
    return mean_interval(sample) if sample else None


def _share_cells(pairs: Pairs) -> list[object]:
    if any(run.reason is Reason.UNKNOWN for run in _runs(pairs)):
        return ["–", "–", len(pairs), "not known at this tolerance"]
    readings = "solves fewer", "no clear difference in problems solved", "solves more"
    return _cells(_share(pairs), lambda share: f"{round(100 * share, 1) + 0.0:+.1f}", readings)


def _ratio_cells(solved: Pairs, metric: Metric, against: str) -> list[object]:
    costs = _costs(solved, metric)
    ours, theirs = (any(pair[side] for draws in costs for pair in draws) for side in (0, 1))
    bounds = [run for run in _runs(solved) if run.cost_is_bound or run.cost.iterations_past]
    if any(run.cost_is_bound for run in bounds):
        reason = "not known at this tolerance"
    elif any(map(metric.is_bound, bounds)):
        reason = "not known, as iterations go past the point that passed"
    elif not costs:
        reason = "not given by both" if any(solved) else "no problem is solved by both"
    elif not (ours and theirs):
        reason = f"{against} uses none" if ours else "uses none" if theirs else "neither uses any"
    else:
        readings = "costs less", "no clear difference in cost", "costs more"
        cells = _cells(_log_ratio(costs, metric), _as_ratio, readings)
        pairs = [pair for draws in solved for pair in draws]
        if timing.is_timed(metric) and not all(map(timing.is_repeated, pairs)):
            cells[-1] = timing.ONE_TIMING
        elif timing.is_timed(metric) and not timing.beyond_spread(pairs, metric):
            cells[-1] = cells[-1] if cells[-1] in (readings[1], _TOO_FEW) else _WITHIN_SPREAD
        return cells
    return ["–", "–", len(costs), reason]


def _as_ratio(logarithm: float) -> str:
    ratio = math.exp(min(logarithm, 700))
    return format(ratio, ".2f" if 0.095 <= ratio < 100 else ".3g" if ratio > 1 else ".2g")


def _cells(
    interval: Interval | None, shown: Callable[[float], str], readings: tuple[str, str, str]
) -> list[object]:
    if not interval:
        return ["–", "–", 0, _TOO_FEW]
    estimate, low, high, problems = interval
    if low is None or high is None:
        return [shown(estimate), "–", problems, _TOO_FEW]
    reading = readings[0 if high < 0 else 2 if low > 0 else 1]
    return [shown(estimate), f"{shown(low)} to {shown(high)}", problems, reading]
