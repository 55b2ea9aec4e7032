"""The costs by which runs are compared. It imports little, since help screens need its names."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from cutebench.errors import InputError, choose
from cutebench.scoring.outcome import Score

STAT = "stats."  # before the name of a method's own figure
_SUM = "sum:"  # before a weighted sum, since a figure's name may look like one
_TERM = re.compile(
    r"\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\*?\s*)?([^\W\d][\w.]*)"
    r"(?:\s*\*\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))?\s*(?:\+(?=.)|$)"
)


@dataclass(frozen=True)
class Metric:
    name: str
    heading: str
    meaning: str
    fields: tuple[str, ...] = ()  # the cost is the greatest of these,
    terms: tuple[tuple[float, "Metric"], ...] = ()  # or else this weighted sum
    unit: float = 1.0  # the least difference that matters

    @property
    def shift(self) -> float:
        """Of the shifted geometric mean, which keeps trivial problems from dominating."""
        return 10 * self.unit

    def given(self, run: Score) -> float | None:
        """A negative cost is none: files of format 1 may hold a method's own wrong count."""
        if self.terms:
            parts: list[Any] = [metric.given(run) for _, metric in self.terms]
            if None in parts:
                return None
            return sum(weight * part for (weight, _), part in zip(self.terms, parts, strict=True))
        greatest = None
        for name in self.fields:
            value = _field(run, name)
            if value is not None and (greatest or 0) <= value < math.inf:
                greatest = value
        return greatest

    def of(self, run: Score) -> float | None:
        """A CSV file's column `cost` stands in for whatever that file does not give."""
        given = self.given(run)
        return _field(run, "cost") if given is None else given

    def is_bound(self, run: Score) -> bool:
        """Whether some of it may have been spent after the point that the run is charged for."""
        if self.terms:
            return any(metric.is_bound(run) for _, metric in self.terms)
        return run.cost_is_bound or (self.fields[0] == "iterations" and run.cost.iterations_past)

    def outruns(self, run: Score) -> bool:
        """A method's own figures are of its whole run, which may go on after what is charged."""
        return self.has(STAT) and self.given(run) is not None and run.ran_on

    def has(self, prefix: str) -> bool:
        """Whether it is made of a field whose name starts so."""
        own = any(name.startswith(prefix) for name in self.fields)
        return own or any(metric.has(prefix) for _, metric in self.terms)

    def log_ratio(self, cost: float, other: float) -> float:
        """Where one is zero, a unit is added to both."""
        shift = self.unit if min(cost, other) == 0 else 0
        return math.log(cost + shift) - math.log(other + shift)


def _field(run: Score, name: str) -> float | None:
    record = run.record
    if name.startswith(STAT):
        return record.stats.get(name.removeprefix(STAT))
    if name == "cost":  # only a table from elsewhere has it
        return record.stats.get(name) if record.elsewhere else getattr(record, name, None)
    if name in ("cpu_time", "peak_memory"):  # an old file or a table may have them as stats
        given = run.cost.cpu_time if name == "cpu_time" else record.peak_memory
        return record.stats.get(name) if given is None else given
    if name == "n_jprod" and run.cost.n_jprod is None and run.cost.n_hprod is not None:
        return 0  # it is from before there were such products
    return getattr(run.cost, name)


def _plain(name: str, meaning: str) -> Metric:
    return Metric(name, name, meaning, (name,))


_COUNTED = [
    _plain("n_f", "objective evaluations"),
    _plain("n_c", "constraint evaluations"),
    _plain("n_g", "gradient evaluations"),
    _plain("n_jac", "Jacobian evaluations"),
    _plain("n_hess", "Hessian evaluations"),
    _plain("n_hprod", "Hessian-vector products"),
    _plain("n_jprod", "Jacobian-vector products"),
]
METRICS = {
    each.name: each
    for each in (
        _plain("iterations", "iterations"),
        Metric("values", "f, c", "function evaluations", ("n_f", "n_c")),
        Metric("derivatives", "g, A", "derivative evaluations", ("n_g", "n_jac")),
        *_COUNTED,
        Metric("calls", "calls", "calls of all kinds", terms=tuple((1, c) for c in _COUNTED)),
        Metric("time", "time (s)", "seconds", ("time",), unit=1e-3),
        Metric("cpu_time", "CPU (s)", "seconds of CPU time", ("cpu_time",), unit=1e-3),
        Metric("peak_memory", "memory (bytes)", "bytes at the peak", ("peak_memory",), unit=1e5),
        _plain("cost", "cost"),
    )
}
ACCURACIES = {  # of a returned point
    "accuracy": ("infeasibility", "stationarity"),
    **{name: (name,) for name in ("infeasibility", "stationarity", "error")},
}
LEAST_ACCURACY = 1e-16  # where a logarithmic axis puts what is smaller
KINDS = ("performance", "data", "log-ratio", "box")  # of picture
TESTS = ("common", "decrease")
TAU = 1e-5  # the default accuracy of the decrease test


def spelt(
    text: str, stats: Collection[str], kind: str = "metric", others: Iterable[str] = ()
) -> str:
    """The name by which `metric_called` knows what a user typed, or else one of `others`."""
    text, others = text.strip(), list(others)
    ours = [*METRICS, *others]
    if text not in ours and (text in stats or text.removeprefix(STAT) in stats):
        return STAT + (text if text in stats else text.removeprefix(STAT))
    if not re.search(r"[-+*/()^]|^[\d.]", text):
        name = choose(kind, text, [*ours, *stats])
        return name if name in ours else STAT + name
    terms = [(weight, spelt(name, stats)) for weight, name in _terms(text)]
    written = (name if weight == 1 else f"{weight:.12g}*{name}" for weight, name in terms)
    return _SUM + "+".join(written)


def _terms(text: str) -> list[tuple[float, str]]:
    terms, place = [], 0
    while place < len(text):
        found = _TERM.match(text, place)
        weight = float(found[1] or 1) * float(found[3] or 1) if found else math.nan
        if not found or not weight < 1e100:
            where = f" from '{text[place:].strip()}' on" if place else ""
            raise InputError(
                f"cannot read the metric '{text}'{where}. Write a sum of costs with weights that "
                "are not negative, such as 'n_f+0.5*n_g'."
            )
        terms.append((int(weight) if weight.is_integer() else weight, found[2]))
        place = found.end()
    return terms


@cache
def metric_called(name: str) -> Metric:
    """`name` is as `spelt` gives it."""
    if name in METRICS:
        return METRICS[name]
    if name.startswith(STAT):
        bare = name.removeprefix(STAT)
        return Metric(name, name if bare in METRICS else bare, bare, (name,))
    text = name.removeprefix(_SUM)
    terms = tuple((weight, metric_called(each)) for weight, each in _terms(text))
    unit = min((weight * metric.unit for weight, metric in terms if weight), default=1.0)
    shown = text.replace(STAT, "")
    return Metric(name, shown, shown, terms=terms, unit=unit)


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float | None:
    logarithms = [math.log(value + shift) for value in values]
    return math.exp(math.fsum(logarithms) / len(logarithms)) - shift if logarithms else None
