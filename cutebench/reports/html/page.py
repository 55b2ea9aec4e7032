"""Fills the report's template. All that comes from records goes in as JSON, never as markup."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import msgspec

from cutebench.errors import InputError
from cutebench.records.imported import Imported
from cutebench.records.logs import find_log
from cutebench.records.record import Record
from cutebench.reports.commands import solve_command
from cutebench.reports.html import glossary, repeating
from cutebench.reports.html.convergence import MOST_POINTS, Convergence
from cutebench.reports.intervals import FEWEST
from cutebench.reports.methodology import methodology as how_measured
from cutebench.reports.profiles.boxes import boxes
from cutebench.reports.profiles.curves import MOST_SHADED
from cutebench.reports.profiles.styles import style
from cutebench.reports.selection.instances import Instance, in_words, unvaried
from cutebench.reports.selection.metrics import (
    ACCURACIES,
    LEAST_ACCURACY,
    METRICS,
    STAT,
    Metric,
    metric_called,
    spelt,
)
from cutebench.reports.selection.only import note_on, shown_rows
from cutebench.reports.selection.results import Results, Row, eligible
from cutebench.reports.tables.columns import cell
from cutebench.reports.tables.grid import Table
from cutebench.reports.tables.runs import tables
from cutebench.scoring import decrease
from cutebench.scoring.explanation import explain
from cutebench.scoring.objective import fell_further, is_worse, lowest
from cutebench.scoring.outcome import AFTER_PASSING, Reason, Score
from cutebench.scoring.score import Criterion, score_together

_SCRIPTS = ("elements", "charts", "intervals", "view", "runs")
_SCRIPTS_THAT_DRAW = ("pictures", "problems", "detail", "report")
_ROOM_FOR_LOGS, _LEAST_OF_A_LOG = 4_000_000, 2000  # characters


def page(
    results: Results,
    sources: Mapping[Path, Sequence[Record]],
    arguments: Sequence[str],
    max_ratio: float | None = None,
    only: str | None = None,
    methodology: bool = False,
    **of_tables: Any,
) -> str:
    """`sources` holds all the records of each file, and `arguments` are those of the command."""
    folder = files("cutebench.reports.html")
    names = (*_SCRIPTS, *_SCRIPTS_THAT_DRAW)
    scripts = (folder.joinpath(f"{name}.js").read_text("utf-8") for name in names)
    summaries = tables(results, summary=True, **of_tables)
    data = _data(results, summaries, of_tables.get("metric"), only) | {
        "maxRatio": max_ratio,
        "methodology": methodology and how_measured(results),
        "logs": _logs(results, list(sources)),
        "commands": repeating.script(sources, arguments),
    }
    return Template(folder.joinpath("report.html").read_text("utf-8")).substitute(
        style=folder.joinpath("report.css").read_text("utf-8"),
        data=msgspec.json.encode(data).decode().replace("<", "\\u003c"),
        script="\n".join(scripts),
    )


def _data(
    results: Results, summaries: list[Table], asked: str | None, only: str | None
) -> dict[str, Any]:
    records, runs, stats = results.records(), results.runs(), results.stats()
    first = spelt(asked, stats) if asked else results.default_metric()
    offered = map(metric_called, dict.fromkeys([*METRICS, *(STAT + s for s in stats), first]))
    metrics = [m for m in offered if (asked and m.name == first) or any(map(m.given, runs))]
    variations, convergence = list(results.by_variation()), Convergence(results)
    listed, meanings = shown_rows(results, only).rows, glossary.meanings(metrics)
    return {
        "only": only and note_on(results, only),
        "methods": [
            {"name": name, **vars(style(index))} for index, name in enumerate(results.methods)
        ],
        "metrics": [
            {
                **{name: getattr(each, name) for name in ("name", "heading", "meaning", "unit")},
                "definition": each.definition,
                "counts": {"iterations": each.has("iterations"), "stats": each.has(STAT)},
            }
            for each in metrics
        ],
        "metric": first,
        "measures": list(glossary.MEASURES),
        "meanings": meanings,
        "terms": results.terms(),
        "dataTerms": results.terms(default_test="decrease"),
        "least": decrease.F_L,
        "test": results.test,
        "fewest": FEWEST,
        "mostShaded": MOST_SHADED,
        "mostPoints": MOST_POINTS,
        "leastAccuracy": LEAST_ACCURACY,
        "variations": [in_words(each) for each in variations],
        "summaries": [_summary(table, meanings) for table in summaries],
        "boxes": _boxes(results, [*ACCURACIES, *(each.name for each in metrics)]),
        "convergenceCost": convergence.cost,
        "problems": [
            {
                **key._asdict(),
                "best": results.best_known(key),
                "name": unvaried(key.spec),
                **({} if key in listed else {"unlisted": True}),
                "variation": variations.index(key.variation),
                "runs": list(_runs(results, key, metrics)),
                "plots": convergence.plots(row),
            }
            for key, row in results.rows.items()
        ],
        "facts": repeating.facts(records),
    }


def _summary(table: Table, meanings: dict[str, str]) -> dict[str, Any]:
    columns = [
        {
            "heading": f"{each.group} {each.heading}".strip(),
            "meaning": meanings.get(each.heading, "See the notes under the table."),
            "words": not each.numeric,
        }
        for each in table.columns
    ]
    rows = [[each.text for each in row] for row in table.rows]
    notes = list(map(str, table.notes))
    return {
        "columns": columns,
        "rows": rows,
        "title": table.title,
        "keys": table.keys,
        "notes": notes,
    }


def _logs(results: Results, paths: list[Path]) -> dict[str, str]:
    """By their names. They share the room, and keep their ends, where a traceback stands."""
    records = {r.record.log: r.record for r in results.runs() if r.record.log and _has_story(r)}
    room, logs = max(_ROOM_FOR_LOGS // (len(records) or 1), _LEAST_OF_A_LOG), {}
    for name, record in records.items():
        if (log := find_log(record, paths)) is None:
            log = "The run left a log, which was not beside the results file."
        cut = "[This is the log's end. `cutebench show` prints all of it.]\n"
        logs[name] = cut + log[-room:] if len(log) > room else log
    return logs


def _has_story(run: Score) -> bool:
    return not run.solved or bool(run.after_passing)


def _boxes(results: Results, names: list[str]) -> dict[str, Any]:
    found = {}
    for name in names:
        with suppress(InputError):  # no run gives it
            panel = boxes(results, name)
            groups = [list(map(group.get, results.methods)) for group in panel.boxes.values()]
            found[name] = {"label": panel.y_label, "groups": groups}
    return found


def _runs(
    results: Results, key: Instance, metrics: list[Metric]
) -> Iterator[dict[str, Any] | None]:
    """`budgets` is None where there is no history, and empty for a failure."""
    row, best, by_f = results.rows[key], results.best_known(key), results.test != "decrease"
    converged = row if results.test else _by_decrease(row, results.tau)
    lower = _lower(results, row) if by_f else {}
    missed = {} if by_f else decrease.missed({m: run.record for m, run in row.items()})
    for method in results.methods:
        if not (run := row.get(method)):
            yield None
            continue
        ended = converged.get(method) if key.n is not None else None
        rare: dict[str, Any] = {
            "lower": lower.get(method),
            "paid": by_f and fell_further(run) and _costs(run.in_full(), metrics),
            "past": METRICS["iterations"].is_bound(run),
            "unverified": isinstance(run.record, Imported),
            "doubt": run.cost_is_bound,
            "after": run.after_passing and f"then {AFTER_PASSING[run.after_passing][0]}",
            "failed": run.reason not in (Reason.SOLVED, Reason.INFEASIBLE, Reason.UNKNOWN),
        }
        if _has_story(run):
            rare |= {
                "why": explain(run, results.test or "common"),
                "log": run.record.log,
                "command": solve_command(run.record),
            }
        measures = {name: getattr(run.record, name, None) for name in glossary.MEASURES}
        measures["least τ"] = missed.get(method)
        yield {
            "status": run.status,
            "outcome": run.summary,
            "kind": run.record.kind if by_f else None,
            "above": cell(run, "above_best", best),
            "f": run.record.f,
            "costs": _costs(run, metrics),
            "budgets": ended and _costs(ended, metrics if ended.solved else [], key.n),
            "measures": {k: float(f"{v:.3g}") for k, v in measures.items() if v is not None},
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
