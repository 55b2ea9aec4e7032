"""The columns that a table of runs can have."""

from collections.abc import Sequence
from typing import Any

from cutebench.errors import choose
from cutebench.judging.best import SAME_VALUE, above
from cutebench.records.record import Record
from cutebench.reports.selection import outcomes
from cutebench.reports.selection.metrics import METRICS
from cutebench.reports.tables.grid import Column, text_column

# The columns that are not costs, with the format of their numbers.
_OTHER = {
    "error": ".1e",
    "f": ".8g",
    "above_best": ".2g",
    "infeasibility": ".1e",
    "stationarity": ".1e",
    "guard": ".1e",
    "time_in_problem": ".3g",
}
SIZES = [text_column("problem"), Column("n"), Column("m")]
WORDS = ("status", "message", "kind", "point")
COLUMNS = (*METRICS, *_OTHER, *WORDS)
COSTS = ("iterations", "values", "derivatives")
NEGLIGIBLE = 1e-7  # an f below this has no eight digits worth showing
ABOVE_BEST = "(f − best) / max(1, |best|) for the best known f"


def checked(columns: Sequence[str]) -> list[str]:
    return [choose("column", name.strip(), COLUMNS) for name in columns]


def column(name: str, group: str = "") -> Column:
    heading = METRICS[name].heading if name in METRICS else name
    short = {"iterations": "iter"}.get(name, "")
    return Column("Δf" if name == "above_best" else heading, group, name not in WORDS, short)


def value(record: Record, name: str, best: float | None = None) -> Any:
    """`best` is the best known f, where there is one."""
    if name in METRICS:
        return METRICS[name].given(record)
    if name == "above_best":
        reached = record.status == "solved" or outcomes.cause(record) in outcomes.SHORTFALLS
        return (
            above(record.f, best) if reached and best is not None and record.f is not None else None
        )
    if name == "point":
        distance = value(record, "above_best", best) or 0
        words = [record.kind, f"+{distance:.2g}" if distance > SAME_VALUE else None]
        return " ".join(filter(None, words)) or None
    return getattr(record, name)


def cell(record: Record, name: str, best: float | None) -> str:
    return outcomes.status(record) if name == "status" else shown(value(record, name, best), name)


def shown(given: Any, name: str = "") -> str:
    if given is None:
        return "–"
    if name in WORDS:
        return given
    if name == "f" and 0 < abs(given) < NEGLIGIBLE:
        return format(given, ".1e")
    if name == "above_best" and abs(given) <= SAME_VALUE:
        return "0"
    return format(given, _OTHER.get(name, ".3g" if name == "time" else ".10g"))
