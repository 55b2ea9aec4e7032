"""Fills the report's template. All that comes from records goes in as JSON, never as markup."""

import math
from contextlib import suppress
from importlib.resources import files
from string import Template
from typing import Any

import msgspec

from cutebench.errors import InputError
from cutebench.judging.best import SAME_VALUE
from cutebench.records.record import Record
from cutebench.reports.html import repeating
from cutebench.reports.profiles import curves
from cutebench.reports.profiles.boxes import boxes
from cutebench.reports.profiles.styles import style
from cutebench.reports.selection import outcomes
from cutebench.reports.selection.instances import unvaried
from cutebench.reports.selection.metrics import ACCURACIES, METRICS, TAU, Metric
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.columns import value as column_value
from cutebench.reports.tables.summary import summaries

MOST_POINTS = 40  # of one convergence curve
_SCRIPTS = ("charts.js", "runs.js", "pictures.js", "problems.js", "report.js")


def page(results: Results, against: str | None = None, max_ratio: float | None = None) -> str:
    folder = files("cutebench.reports.html")
    scripts = (folder.joinpath(name).read_text("utf-8") for name in _SCRIPTS)
    return Template(folder.joinpath("report.html").read_text("utf-8")).substitute(
        style=folder.joinpath("report.css").read_text("utf-8"),
        data=msgspec.json.encode(_data(results, against) | {"maxRatio": max_ratio})
        .decode()
        .replace("<", "\\u003c"),
        script="\n".join(scripts),
    )


def _data(results: Results, against: str | None) -> dict[str, Any]:
    records = results.records()
    metrics = {
        name: metric
        for name, metric in METRICS.items()
        if any(getattr(record, field, None) for field in metric.fields for record in records)
    }
    variations = list(results.by_variation())
    return {
        "methods": [
            {"name": name, **vars(style(index))} for index, name in enumerate(results.methods)
        ],
        "metrics": [{"name": name, **vars(metric)} for name, metric in metrics.items()],
        "tau": TAU,
        "sameValue": SAME_VALUE,
        "variations": variations,
        "summaries": [
            {
                "title": table.title,
                "headings": [f"{each.group} {each.heading}".strip() for each in table.columns],
                "rows": [[cell.text for cell in row] for row in table.rows],
                "notes": table.notes,
            }
            for table in summaries(results, against=against)
        ],
        "boxes": _boxes(results, [*ACCURACIES, *metrics]),
        "problems": [
            {
                **key._asdict(),
                "best": best,
                "name": unvaried(key.spec),
                "variation": variations.index(key.variation),
                "runs": [
                    _run(row[method], reached.get(method), list(metrics.values()), best)
                    if method in row
                    else None
                    for method in results.methods
                ],
            }
            for key, row in results.rows.items()
            for reached, best in [(curves.first_converged(row, TAU), results.best_known(key))]
        ],
        "commands": repeating.commands(records),
        "facts": repeating.facts(records),
    }


def _boxes(results: Results, names: list[str]) -> dict[str, Any]:
    found = {}
    for name in names:
        with suppress(InputError):  # no run gives it
            panel = boxes(results, name)
            found[name] = {"label": panel.y_label, "groups": list(panel.boxes.values())}
    return found


def _run(
    record: Record, reached: int | None, metrics: list[Metric], best: float | None
) -> dict[str, Any]:
    """`budgets` is None where there is no history, and holds None (infinity) for a failure."""
    history = record.history
    rows = zip(history.iterations, history.infeasibility, history.stationarity, strict=True)
    points = [
        (iteration, round(math.log10(max(infeasibility, stationarity, 1e-17)), 2))
        for iteration, infeasibility, stationarity in rows
        if infeasibility is not None and stationarity is not None
    ]
    stride = math.ceil(len(points) / MOST_POINTS) or 1
    budgets = [
        _short(curves.budget(record, reached, each)) if hasattr(history, each.fields[0]) else None
        for each in metrics
    ]
    return {
        "status": record.status,
        "outcome": outcomes.status(record),
        "kind": record.kind,
        "above": _short(column_value(record, "above_best", best)),
        "message": "" if record.status == "solved" else record.message,
        "f": record.f,
        "costs": [_short(metric.of(record)) for metric in metrics],
        "budgets": budgets if history.f or record.status != "solved" else None,
        "curve": points[:-1:stride] + points[-1:],
    }


def _short(value: float | None) -> float | None:
    return float(f"{value:.6g}") if isinstance(value, float) else value
