"""Fills the report's template. All that comes from records goes in as JSON, never as markup."""

from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from string import Template
from typing import Any

import msgspec

from cutebench.errors import InputError
from cutebench.reports.html import repeating
from cutebench.reports.html.convergence import Convergence
from cutebench.reports.intervals import FEWEST
from cutebench.reports.profiles.boxes import boxes
from cutebench.reports.profiles.curves import MOST_SHADED
from cutebench.reports.profiles.styles import style
from cutebench.reports.selection.instances import Instance, in_words, unvaried
from cutebench.reports.selection.metrics import (
    ACCURACIES,
    METRICS,
    STAT,
    Metric,
    metric_called,
    spelt,
)
from cutebench.reports.selection.only import note_on, shown_rows
from cutebench.reports.selection.results import Results, Row, eligible
from cutebench.reports.tables.columns import cell
from cutebench.reports.tables.runs import tables
from cutebench.scoring import decrease
from cutebench.scoring.objective import fell_further, is_worse, lowest
from cutebench.scoring.outcome import (
    AFTER_PASSING,
    Score,
)
from cutebench.scoring.score import Criterion, score_together

_SCRIPTS = ("charts.js", "intervals.js", "runs.js", "pictures.js", "problems.js", "report.js")


def page(
    results: Results,
    against: str | None = None,
    max_ratio: float | None = None,
    metric: str | None = None,
    only: str | None = None,
    by: str | None = None,
) -> str:
    folder = files("cutebench.reports.html")
    scripts = (folder.joinpath(name).read_text("utf-8") for name in _SCRIPTS)
    data = _data(results, against, metric, only, by) | {"maxRatio": max_ratio}
    return Template(folder.joinpath("report.html").read_text("utf-8")).substitute(
        style=folder.joinpath("report.css").read_text("utf-8"),
        data=msgspec.json.encode(data).decode().replace("<", "\\u003c"),
        script="\n".join(scripts),
    )


def _data(
    results: Results, against: str | None, asked: str | None, only: str | None, by: str | None
) -> dict[str, Any]:
    records, runs, stats = results.records(), results.runs(), results.stats()
    first = spelt(asked, stats) if asked else results.default_metric()
    offered = map(metric_called, dict.fromkeys([*METRICS, *(STAT + s for s in stats), first]))
    metrics = [m for m in offered if (asked and m.name == first) or any(map(m.given, runs))]
    variations, convergence = list(results.by_variation()), Convergence(results)
    listed = shown_rows(results, only).rows
    return {
        "only": only and note_on(results, only),
        "methods": [
            {"name": name, **vars(style(index))} for index, name in enumerate(results.methods)
        ],
        "metrics": [
            {
                **{name: getattr(each, name) for name in ("name", "heading", "meaning", "unit")},
                "counts": {"iterations": each.has("iterations"), "stats": each.has(STAT)},
            }
            for each in metrics
        ],
        "metric": first,
        "terms": results.terms(),
        "dataTerms": results.terms(default_test="decrease"),
        "least": decrease.F_L,
        "test": results.test,
        "fewest": FEWEST,
        "mostShaded": MOST_SHADED,
        "variations": [in_words(each) for each in variations],
        "summaries": [
            {
                "title": table.title,
                "headings": [f"{each.group} {each.heading}".strip() for each in table.columns],
                "words": [not each.numeric for each in table.columns],
                "rows": [[each.text for each in row] for row in table.rows],
                "notes": table.notes,
            }
            for table in tables(results, against=against, metric=asked, summary=True, by=by)
        ],
        "boxes": _boxes(results, [*ACCURACIES, *(each.name for each in metrics)]),
        "convergence": convergence.labels,
        "problems": [
            {
                **key._asdict(),
                "best": results.best_known(key),
                "name": unvaried(key.spec),
                **({} if key in listed else {"unlisted": True}),
                "variation": variations.index(key.variation),
                "runs": list(_runs(results, key, metrics, convergence)),
            }
            for key in results.rows
        ],
        "commands": repeating.commands(records),
        "facts": repeating.facts(records),
    }


def _boxes(results: Results, names: list[str]) -> dict[str, Any]:
    found = {}
    for name in names:
        with suppress(InputError):  # no run gives it
            panel = boxes(results, name)
            groups = list(panel.boxes.values())
            found[name] = {"label": panel.y_label, "groups": groups, "ticks": panel.ticks()}
    return found


def _runs(
    results: Results, key: Instance, metrics: list[Metric], convergence: Convergence
) -> Iterator[dict[str, Any] | None]:
    """`budgets` is None where there is no history, and empty for a failure."""
    row, best, by_f = results.rows[key], results.best_known(key), results.test != "decrease"
    converged = row if results.test else _by_decrease(row, results.tau)
    curves, lower = convergence.curves(row), _lower(results, row) if by_f else {}
    for method in results.methods:
        if not (run := row.get(method)):
            yield None
            continue
        ended = converged.get(method) if key.n is not None else None
        rare = {
            "lower": lower.get(method),
            "paid": by_f and fell_further(run) and _costs(run.in_full(), metrics),
            "past": METRICS["iterations"].is_bound(run),
            "doubt": run.cost_is_bound,
            "mishap": run.after_passing and f"then {AFTER_PASSING[run.after_passing][0]}",
        }
        yield {
            "status": run.status,
            "outcome": run.summary,
            "kind": run.record.kind if by_f else None,
            "above": cell(run, "above_best", best),
            "message": "" if run.solved and not run.after_passing else run.message,
            "f": run.record.f,
            "costs": _costs(run, metrics),
            "budgets": ended and _costs(ended, metrics if ended.solved else [], key.n),
            "curve": curves[method],
            **{name: value for name, value in rare.items() if value},
        }


def _by_decrease(row: Row, tau: float) -> Row:
    """For the data profile, which leaves out a solved run that has no history."""
    kept = {m: run for m, run in row.items() if run.record.history.f or not run.solved}
    return kept | score_together(eligible(kept), Criterion(tau=tau))


def _lower(results: Results, row: Row) -> dict[str, list[int]]:
    """For each solved run that is beaten, the methods that ended at a clearly lower f."""
    solved, least = {m: run for m, run in row.items() if run.solved}, lowest(row.values())
    return {
        method: [results.methods.index(m) for m, r in solved.items() if is_worse(run, r.record.f)]
        for method, run in solved.items()
        if is_worse(run, least)
    }


def _costs(run: Score, metrics: list[Metric], n: int | None = None) -> list[float | None]:
    """With `n`, in units of n + 1."""
    costs = [metric.of(run) for metric in metrics]
    scaled = costs if n is None else [cost and cost / (n + 1) for cost in costs]
    return [float(f"{each:.6g}") if isinstance(each, float) else each for each in scaled]
