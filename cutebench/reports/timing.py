"""Whether a difference in time is beyond the spread of the repeats.

A busy spell slows many runs at once, so runs are not independent samples. The sample is the round:
the k-th repeat of every run, as the mean of the logarithms of their times.
"""

import math
from collections.abc import Sequence
from statistics import fmean, median, variance

from msgspec.structs import replace

from cutebench.reports.selection.metrics import Metric
from cutebench.scoring.outcome import Score

CHANCE = 0.02  # of calling equal times different, which the tests of one kind share
CLOCKS = ("time", "cpu_time")
ONE_TIMING = "one timing cannot tell"
_LEAST = 1e-9  # seconds, so that a time of 0 has a logarithm

Pair = tuple[Score, Score]


def is_timed(metric: Metric) -> bool:
    return any(map(metric.has, CLOCKS))


def is_repeated(pair: Pair) -> bool:
    return all(len(run.record.timings()) > 1 for run in pair)


def beyond_spread(pairs: Sequence[Pair], metric: Metric, tests: int = 1) -> bool:
    """Every round of one side is slower than every round of the other, and Student's test agrees.

    Pairs without repeats are left out. `tests` is the number of such questions that are asked.
    """
    from scipy.special import stdtrit  # it is slow to import

    known = [p for p in pairs if is_repeated(p) and all(metric.of(r) is not None for r in p)]
    if not known:
        return False
    faster, slower = sorted((_rounds(side, metric) for side in zip(*known, strict=True)), key=fmean)
    freedom = len(faster) + len(slower) - 2
    pooled = sum((len(each) - 1) * variance(each) for each in (faster, slower)) / freedom
    error = math.sqrt(pooled * (1 / len(faster) + 1 / len(slower)))
    quantile = float(stdtrit(freedom, 1 - CHANCE / max(tests, 2) / 2))
    return max(faster) < min(slower) and fmean(slower) - fmean(faster) > quantile * error


def _rounds(runs: Sequence[Score], metric: Metric) -> list[float]:
    """As many as all of the runs have."""
    logarithms = [[math.log(max(cost, _LEAST)) for cost in _costs(run, metric)] for run in runs]
    return [fmean(each) for each in zip(*logarithms, strict=False)]


def _costs(run: Score, metric: Metric) -> list[float]:
    """What each repeat would have been charged. The run's own cost is that of their median."""
    timings = run.record.timings()
    costs = [run.cost] * len(timings)
    for clock in CLOCKS:
        times, charged = [getattr(t, f"charged_{clock}") for t in timings], getattr(run.cost, clock)
        if charged and all(times):
            scale = charged / median(times)
            costs = [replace(c, **{clock: scale * t}) for c, t in zip(costs, times, strict=True)]
    return [metric.of(replace(run, cost=cost)) or 0.0 for cost in costs]
