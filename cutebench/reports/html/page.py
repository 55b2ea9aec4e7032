"""Fills the report's template. All that comes from records goes in as JSON, never as markup."""

import math
import shlex
from collections import defaultdict
from importlib.resources import files
from string import Template
from typing import Any

import msgspec

from cutebench.judging.best import SAME_VALUE
from cutebench.records.imported import Imported
from cutebench.records.record import Record
from cutebench.reports import outcomes
from cutebench.reports.metrics import METRICS, TAU, Metric
from cutebench.reports.profiles import curves
from cutebench.reports.profiles.styles import style
from cutebench.reports.results import Results
from cutebench.reports.tables.columns import value as column_value
from cutebench.reports.tables.summary import summary

MOST_POINTS = 40  # of one convergence curve
_CITATIONS = {
    "CUTEst": "Gould, Orban and Toint, Comput. Optim. Appl. 60 (2015)",
    "Performance profiles": "Dolan and Moré, Math. Program. 91 (2002)",
    "Data profiles": "Moré and Wild, SIAM J. Optim. 20 (2009)",
}
_BACKEND_CITATIONS = {
    "s2mpj": "Gratton and Toint, S2MPJ and CUTEst optimization problems for Matlab, "
    "Python and Julia (2024)",
    "sif": "Conn, Gould and Toint, The SIF Reference Report",
    "pycutest": "Fowkes, Roberts and Bűrmen, J. Open Source Softw. 7 (2022)",
}


def page(results: Results) -> str:
    folder = files("cutebench.reports.html")
    scripts = (folder.joinpath(name).read_text("utf-8") for name in ("charts.js", "report.js"))
    return Template(folder.joinpath("report.html").read_text("utf-8")).substitute(
        style=folder.joinpath("report.css").read_text("utf-8"),
        data=msgspec.json.encode(_data(results)).decode().replace("<", "\\u003c"),
        script="\n".join(scripts),
    )


def _data(results: Results) -> dict[str, Any]:
    records = results.records()
    metrics = {
        name: metric
        for name, metric in METRICS.items()
        if any(getattr(record, field, None) for field in metric.fields for record in records)
    }
    table = summary(results)
    return {
        "methods": [
            {"name": name, **vars(style(index))} for index, name in enumerate(results.methods)
        ],
        "metrics": [{"name": name, **vars(metric)} for name, metric in metrics.items()],
        "tau": TAU,
        "sameValue": SAME_VALUE,
        "summary": {
            "headings": [column.heading for column in table.columns],
            "rows": [[cell.text for cell in row] for row in table.rows],
            "notes": table.notes,
        },
        "problems": [
            {
                **key._asdict(),
                "best": best,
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
        "commands": _commands(records),
        "facts": _facts(records),
    }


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


def _commands(records: list[Record]) -> list[str]:
    """The fewest `cutebench run` commands that make these records again."""
    problems: dict[Any, list[str]] = defaultdict(list)
    backends = {record.backend for record in records} & _BACKEND_CITATIONS.keys()
    for record in records:
        if not isinstance(record, Imported):
            backend = (
                record.backend if record.backend in backends else min(backends, default="auto")
            )
            problems[record.settings, backend, record.method].append(record.problem)
    methods: dict[Any, list[str]] = defaultdict(list)
    for (settings, backend, method), specs in problems.items():
        methods[settings, backend, tuple(specs)].append(method)
    commands = []
    for (settings, backend, specs), names in methods.items():
        words = [
            "cutebench",
            "run",
            "--backend",
            backend,
            "--tol",
            f"{settings.tol}",
            "--max-iter",
            f"{settings.max_iter}",
        ]
        words += ["--time-limit", f"{settings.time_limit:g}"] if settings.time_limit else []
        words += (
            ["--memory-limit", f"{settings.memory_limit / 2**20:.15g}MB"]
            if settings.memory_limit
            else []
        )
        words += [word for name in names for word in ("-m", name)]
        commands.append(shlex.join(words + [word for spec in specs for word in ("-p", spec)]))
    return commands


def _facts(records: list[Record]) -> dict[str, list[tuple[str, str]]]:
    def gathered(field: str) -> list[tuple[str, str]]:
        values: dict[str, dict[str, None]] = defaultdict(dict)
        for record in records:
            given = getattr(record, field) if not isinstance(record, Imported) else {}
            for name, value in (
                given if isinstance(given, dict) else msgspec.to_builtins(given)
            ).items():
                values[name]["none" if value is None else str(value)] = None
        return [(name, ", ".join(each)) for name, each in values.items()]

    used = {record.backend for record in records}
    citations = {record.method: record.citation for record in records if record.citation}
    citations |= {
        name: text for name, text in _BACKEND_CITATIONS.items() if name in used
    } | _CITATIONS
    sections = {name.title(): gathered(name) for name in ("settings", "versions", "machine")}
    return {**sections, "Citations": list(citations.items())}
