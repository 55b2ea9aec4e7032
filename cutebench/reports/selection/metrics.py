"""The costs by which runs are compared. It imports little, since help screens need its names."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from cutebench.errors import InputError, choose
from cutebench.records.record import COUNTERS
from cutebench.scoring.outcome import Score

STAT = "stats."  # before the name of a method's own figure
_CHARGED = frozenset(("iterations", *COUNTERS, "time"))  # nearly always in a run's cost
_SUM = "sum:"  # before a weighted sum, since a figure's name may look like one
_TERM = re.compile(
    r"\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\*?\s*)?([^\W\d][\w.]*)"
    r"(?:\s*\*\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))?\s*(?:\+(?=.)|$)"
)


@dataclass(frozen=True)
class Metric:
    name: str
    heading: str  # its name, with any unit
    meaning: str  # for an axis or a sentence. It holds the name too.
    definition: str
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
            if (value := getattr(run.cost, name) if name in _CHARGED else None) is None:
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
    if name == "n_jprod" and run.cost.n_jprod is None and run.cost.n_hprod is not None:
        return 0  # it is from before there were such products
    record = run.record
    if name.startswith(STAT):
        return record.stats.get(name.removeprefix(STAT))
    if name == "cost":  # only a table from elsewhere has it
        return record.stats.get(name) if record.elsewhere else getattr(record, name, None)
    if name in ("cpu_time", "peak_memory"):  # an old file or a table may have them as stats
        given = run.cost.cpu_time if name == "cpu_time" else record.peak_memory
        return record.stats.get(name) if given is None else given
    return getattr(run.cost, name)


def _counter(name: str, what: str) -> Metric:
    return Metric(name, name, f"{what} ({name})", f"the number of {what}", (name,))


def _measured(name: str, units: str, definition: str, unit: float) -> Metric:
    return Metric(name, f"{name} ({units})", f"{name} ({units})", definition, (name,), unit=unit)


def _named(name: str, definition: str, *fields: str) -> Metric:
    return Metric(name, name, name, definition, fields or (name,))


_COUNTED = [
    _counter("n_f", "objective evaluations"),
    _counter("n_c", "constraint evaluations"),
    _counter("n_g", "gradient evaluations"),
    _counter("n_jac", "Jacobian evaluations"),
    _counter("n_hess", "Hessian evaluations"),
    _counter("n_hprod", "Hessian-vector products"),
    _counter("n_jprod", "Jacobian-vector products"),
]
_GREATER = "the number of {}, whichever are more".format
METRICS = {
    each.name: each
    for each in (
        _named("iterations", "the number of the method's own iterations"),
        _named("values", _GREATER("values of f or of c"), "n_f", "n_c"),
        _named("derivatives", _GREATER("gradients or Jacobians"), "n_g", "n_jac"),
        *_COUNTED,
        Metric(
            *("calls", "calls", "calls of all kinds", "the number of calls of all kinds"),
            terms=tuple((1, each) for each in _COUNTED),
        ),
        _measured("time", "s", "the time of solving, without loading and judging", 1e-3),
        _measured("cpu_time", "s", "the CPU time of solving", 1e-3),
        _measured("peak_memory", "bytes", "the most memory that the run added", 1e5),
        _named("cost", "the cost that a table from elsewhere gives"),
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
        heading = name if bare in METRICS else bare
        return Metric(name, heading, heading, "a method's own figure, of its whole run", (name,))
    text = name.removeprefix(_SUM)
    terms = tuple((weight, metric_called(each)) for weight, each in _terms(text))
    unit = min((weight * metric.unit for weight, metric in terms if weight), default=1.0)
    shown = text.replace(STAT, "")
    return Metric(name, shown, shown, "a weighted sum of costs", terms=terms, unit=unit)


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float | None:
    logarithms = [math.log(value + shift) for value in values]
    return math.exp(math.fsum(logarithms) / len(logarithms)) - shift if logarithms else None
