"""Seeded 95% intervals, from resampling problems. A problem's draws stay together.

They tell how a figure would vary over other problems of the same kind.
"""

from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

RESAMPLES = 2000
LEVEL = 0.95
_T_QUANTILES = {1: 12.706, 2: 4.303}  # Student's, at 0.975, where the series below is too low


class Interval(NamedTuple):
    estimate: float
    low: float | None  # None with fewer than two problems
    high: float | None


def _tail(count: int) -> float:
    """Hesterberg's expanded percentile: a plain one is too narrow for few problems."""
    z, freedom = NormalDist().inv_cdf((1 + LEVEL) / 2), count - 1
    t = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    return NormalDist().cdf(-np.sqrt(count / freedom) * _T_QUANTILES.get(freedom, t))


@lru_cache(maxsize=2)
def _picks(problems: int, halves: int) -> Any:
    """How often each resample holds each problem. The last `halves` have half the chance."""
    rows = problems + halves
    tickets = np.append(np.arange(rows), np.arange(problems))
    drawn = np.random.RandomState(0).randint(len(tickets), size=(RESAMPLES, len(tickets) // 2))
    return np.array([np.bincount(tickets[each], minlength=rows) for each in drawn], dtype=float)


def resampled_means(sums: Any, counts: Any, halves: int = 0) -> Any:
    """The two ends for each column of `sums`, whose rows are problems of `counts` runs."""
    picks = _picks(len(counts) - halves, halves)
    means, tail = ((picks @ sums).T / (picks @ counts)).T, _tail(round(picks[0].sum()))
    return np.quantile(means, [tail, 1 - tail], axis=0)


def mean_interval(sums: Any, counts: Any) -> Interval:
    estimate = float(sums.sum() / counts.sum())
    return Interval(estimate, *resampled_means(sums, counts) if len(counts) > 1 else (None, None))


def share_interval(differences: Any, counts: Any) -> Interval:
    """Of a difference in solved share. Two methods that always agree could yet differ elsewhere.

    So, as Agresti and Min do for pairs, half a problem is added in which each alone solves one run.
    """
    estimate = float(differences.sum() / counts.sum())
    if len(counts) < 2:
        return Interval(estimate, None, None)
    padded = np.append(differences, [1, -1]), np.append(counts, [counts.mean()] * 2)
    return Interval(estimate, *resampled_means(*padded, halves=2))
