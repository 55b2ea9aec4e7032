"""95% intervals, which tell how a figure would vary over other problems of the same kind.

The problem is the unit, however many draws it has. A sample of problems may lack the rare one on
which a method does badly, so each end is found as if there were one more problem, far out on that
side. `html/intervals.js` repeats `share_interval`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

FEWEST = 5  # problems behind an interval
_Z = 1.959964  # the normal quantile at 0.975
_FAR_RATIO, _FAR_DEVIATIONS = 4, 3  # the added problem is the greater of these from the mean

Sample = Sequence[tuple[float, int]]  # for each problem, the sum over its runs and their number


class Interval(NamedTuple):
    estimate: float
    low: float | None  # None with too few problems
    high: float | None
    problems: int


class _Moments(NamedTuple):
    mean: float
    variance: float
    size: float  # Kish's effective number of problems, which is less where their runs are uneven

    def with_one_at(self, value: float) -> "_Moments":
        size, gap = self.size + 1, value - self.mean
        variance = self.size / size * (self.variance + gap**2 / size)
        return _Moments(self.mean + gap / size, variance, size)


def _moments(sample: Sample) -> _Moments:
    runs = sum(count for _, count in sample)
    mean = math.fsum(total for total, _ in sample) / runs
    variance = math.fsum(count * (total / count - mean) ** 2 for total, count in sample) / runs
    return _Moments(mean, variance, runs**2 / sum(count**2 for _, count in sample))


def mean_interval(sample: Sample) -> Interval:
    """Of a mean of log ratios: Student's, for the sample and the added problem."""
    moments = _moments(sample)
    if len(sample) < FEWEST:
        return Interval(moments.mean, None, None, len(sample))
    far = max(math.log(_FAR_RATIO), _FAR_DEVIATIONS * math.sqrt(moments.variance))

    def end(side: int) -> float:
        mean, variance, size = moments.with_one_at(moments.mean + side * far)
        return mean + side * _student_quantile(size - 1) * math.sqrt(variance / (size - 1))

    return Interval(moments.mean, end(-1), end(1), len(sample))


def share_interval(sample: Sample, least: float = 0.0) -> Interval:
    """Of a share, or with `least` = −1 of a difference of two.

    An end is a quantile of the mean under uniformly random weights on the problems and the added
    one, taken from the beta distribution with the same moments. With one draw, this is Clopper and
    Pearson's interval for a share.
    """
    moments = _moments(sample)
    if len(sample) < FEWEST:
        return Interval(moments.mean, None, None, len(sample))
    shares = [total / count for total, count in sample]

    def end(near: float, far: float) -> float:
        if near == far:
            return far
        mean, variance, size = moments.with_one_at(far)
        place = (mean - near) / (far - near)
        total = (size + 1) * (mean - near) * (far - mean) / variance - 1
        return near + (far - near) * _beta_quantile(place * total, (1 - place) * total)

    return Interval(moments.mean, end(max(shares), least), end(min(shares), 1.0), len(sample))


# SciPy has both quantiles, but importing it would double the time that a small table takes.


def _student_quantile(freedom: float) -> float:
    """At 0.975, by Abramowitz and Stegun's 26.7.5."""
    z = _Z
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return sum(term / freedom**power for power, term in enumerate(terms))


def _beta_quantile(a: float, b: float) -> float:
    """At 0.975, by their 26.5.22, which is for parameters of 1 or more."""
    if min(a, b) < 1 + 1e-9:  # where that is at its worst, there is a closed form
        return float(1 - 0.025 ** (1 / max(b, 1)) if a < b else 0.975 ** (1 / max(a, 1)))
    shape, h = (_Z**2 - 3) / 6, 2 / (1 / (2 * a - 1) + 1 / (2 * b - 1))
    skew = (1 / (2 * b - 1) - 1 / (2 * a - 1)) * (shape + 5 / 6 - 2 / (3 * h))
    return a / (a + b * math.exp(2 * (-_Z * math.sqrt(h + shape) / h - skew)))
