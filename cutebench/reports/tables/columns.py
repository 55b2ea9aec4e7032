"""The columns that a table of runs can have."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from cutebench.judging.best import above, beats, scale_of_f
from cutebench.records.record import COUNTERS
from cutebench.reports.selection import terms
from cutebench.reports.selection.metrics import STAT, Metric, metric_called, spelt
from cutebench.reports.tables.grid import Column, text_column
from cutebench.scoring.objective import is_worse
from cutebench.scoring.outcome import (
    SHORTFALLS,
    Score,
)

WHOLE = tuple(f"whole_{name}" for name in ("iterations", *COUNTERS, "time"))
# The columns that are not costs, with the format of their numbers.
_OTHER = {
    "error": ".1e",
    "f": ".8g",
    "above_best": ".2g",
    "infeasibility": ".1e",
    "stationarity": ".1e",
    "guard": ".1e",
    "decrement": ".1e",
    "decrease_left": ".2g",
    "time_in_problem": ".3g",
    "time_in_transport": ".3g",
    **dict.fromkeys(WHOLE, ".10g"),
    "whole_time": ".3g",
    "repeats": "d",
}
FIRST_WHOLE = tuple(name for name in WHOLE if name != "whole_n_jprod")  # in the order of CSV files
OF_THE_STUDY = ("cpu_time", "peak_memory", "repeats", "tag", "date", "commit")
SIZES = [text_column("problem"), Column("n"), Column("m")]
WORDS: tuple[str, ...]
WORDS = ("status", "message", "kind", "point", "after_passing", "rule", "refused_by", "stop")
WORDS += ("outcome", "tag", "date", "commit")
_PLAIN = ("claimed", "undecided", "backend", "elsewhere", "iterations_past", "tol", "budget")
_OF_THE_SCORE = ("status", "message", "after_passing", "rule", "claimed", "undecided")
COSTS = ("iterations", "values", "derivatives")
NEGLIGIBLE = 1e-7  # an f below this has no eight digits worth showing
ABOVE_BEST = "(f − best) / max(1, |best|) for the best known f"
AT_MOST = "≤ "
_MEANINGS = {
    **{
        name: f"'{name}' is {metric_called(name).definition}."
        for name in ("values", "derivatives", "calls", *COUNTERS)
    },
    "error": "'error' is the length of the Lagrangian's gradient and the violations together.",
    "above_best": f"Δf is {ABOVE_BEST}, and 0 for a run at that f.",
    "point": f"'point' is the kind of point reached, and then {ABOVE_BEST} if not at it.",
}


def meanings(columns: Sequence[str]) -> list[str]:
    """A note on the heads that do not explain themselves, if there are any."""
    sentences = [_MEANINGS[name] for name in columns if name in _MEANINGS]
    return [" ".join(sentences)] * bool(sentences)


def checked(columns: Sequence[str], stats: Collection[str] = ()) -> list[str]:
    return [spelt(name, stats, "column", [*_OTHER, *WORDS]) for name in columns]


def is_cost(name: str) -> bool:
    return name not in _OTHER and name not in WORDS and name not in _PLAIN


@cache
def _cost_called(name: str) -> Metric | None:
    """None for a method's own figure, and for a column that is no cost."""
    return metric_called(name) if is_cost(name) and not name.startswith(STAT) else None


def column(name: str, group: str = "") -> Column:
    heading = metric_called(name).heading if is_cost(name) else name
    short = {"iterations": "iter", "derivatives": "deriv"}.get(name, "")
    return Column("Δf" if name == "above_best" else heading, group, name not in WORDS, short)


def value(run: Score, name: str, best: float | None = None) -> Any:
    """Costs are those that are charged. `best` is the best known f, where there is one."""
    if metric := _cost_called(name):
        return None if run.cost_is_bound else metric.given(run)
    record = run.record
    if name.startswith(STAT):
        return record.stats.get(name.removeprefix(STAT))
    if name == "above_best":
        if not (run.solved or run.reason in SHORTFALLS) or best is None or record.f is None:
            return None
        differs = record.f > best or beats(record, best)
        return above(record.f, best, scale_of_f(record.problem)) if differs else 0.0
    if name == "point":
        distance = rounded(run, "above_best", best)
        words = [record.kind, distance and f"{distance:+.2g}"]
        return " ".join(filter(None, words)) or None
    if name in WHOLE:
        return metric_called(name.removeprefix("whole_")).given(run.in_full())
    if name in ("time_in_problem", "iterations_past"):
        return getattr(run.cost, name)
    if name == "repeats":
        return max(len(record.repeats), 1)
    if name == "outcome":
        return run.reason.name.lower()
    if name == "stop":
        return terms.protocol(record)
    if name in ("tol", "budget"):
        return None if record.backend == "imported" else getattr(record.settings, name)
    return getattr(run if name in _OF_THE_SCORE else record, name)


def is_past(run: Score, name: str) -> bool:
    """Whether this cost counts work that was done after the point that passed."""
    if not run.cost.iterations_past or run.cost_is_bound:
        return False
    return is_cost(name) and metric_called(name).is_bound(run)


def cell(run: Score, name: str, best: float | None) -> str:
    if name == "status":
        return run.summary
    return shown(rounded(run, name, best), name, is_past(run, name))


def rounded(run: Score, name: str, best: float | None) -> Any:
    """Its value, with a distance from the best f that the tolerance explains as 0."""
    given = value(run, name, best)
    near = name == "above_best" and (given or 0) > 0 and not is_worse(run, best)
    return 0 if near else given


def shown(given: Any, name: str = "", at_most: bool = False) -> str:
    if given is None:
        return "–"
    if name in WORDS:
        return given
    if name == "f" and 0 < abs(given) < NEGLIGIBLE:
        return format(given, ".1e")
    whole = isinstance(given, int) or given.is_integer()
    digits = ".3g" if name in ("time", "cpu_time") else ".10g" if whole else ".6g"
    return AT_MOST * at_most + format(given, _OTHER.get(name, digits))
