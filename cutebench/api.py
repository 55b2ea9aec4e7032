"""The commands `run`, `table` and `profile`, for a notebook or a script."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cutebench.arguments import checked
from cutebench.errors import InputError, choose
from cutebench.records.file import stream_records
from cutebench.records.record import COUNTERS, Protocol, Record
from cutebench.reports.selection.instances import parsed
from cutebench.reports.selection.metrics import ACCURACIES, KINDS, METRICS, TAU
from cutebench.reports.selection.results import Results
from cutebench.reports.selection.view import View, read_files
from cutebench.reports.tables.columns import value
from cutebench.running.batch import Batch
from cutebench.running.isolation.messages import LOAD_LIMIT
from cutebench.running.planning.objects import Given

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Runs = str | os.PathLike[str] | Iterable[Record | str | os.PathLike[str]]  # records, or their files
_COLUMNS = (
    *("status", "kind", "claimed", "iterations", *COUNTERS, "time", "f", "above_best"),
    *("infeasibility", "stationarity", "error", "message", "backend"),
)


def run(
    methods: Any,
    problems: Any,
    out: str | os.PathLike[str] = "results.jsonl",
    *,
    backend: str = "auto",
    sizes: str | None = None,
    jobs: int = 1,
    tol: float = 1e-6,
    max_iter: int | None = None,
    stop: Protocol = "common",
    budget: int | None = None,
    time_limit: float | None = 600.0,
    memory_limit: int | str | None = None,
    load_limit: float = LOAD_LIMIT,
    perturb: float | None = None,
    noise: float | Sequence[float] = (),
    noisy: str | None = None,
    distribution: str | None = None,
    draws: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    skip_missing: bool = False,
) -> list[Record]:
    """Run every method on every problem, in worker processes, and resume from `out`.

    Each of the two is one item, a list of them, or a dict from names to items. A method is a spec
    or a function. A problem is a list's name, a spec, a pattern, a Problem, or a function that
    makes one. The keywords are the command's options, with `memory_limit` in bytes or as "2GB".
    """
    options = checked(
        out=out,
        backend=backend,
        sizes=sizes,
        jobs=jobs,
        tol=tol,
        max_iter=max_iter,
        stop=stop,
        budget=budget,
        time_limit=time_limit,
        memory_limit=memory_limit,
        load_limit=load_limit,
        perturb=perturb,
        noise=noise,
        noisy=noisy,
        distribution=distribution,
        draws=draws,
        scheduler=scheduler,
        force=force,
        skip_missing=skip_missing,
    )
    batch = Batch.of(_listed(problems), _listed(methods), **options)
    found = {(record.problem, record.method): record for record in batch.run_with_progress()}
    for record in filter(batch.wants, stream_records(batch.path)):  # with points and histories
        found[record.problem, record.method] = record
    return list(found.values())


def _listed(items: Any) -> list[str | Given]:
    def plain(item: Any) -> Any:
        return str(os.fspath(item)) if isinstance(item, str | os.PathLike) else item

    listed: list[str | Given]
    if isinstance(items, Mapping):
        listed = [Given(plain(each), str(name)) for name, each in items.items()]
    else:
        several = isinstance(items, Iterable) and not isinstance(items, str | bytes)
        things = map(plain, items if several else [items])
        listed = [each if isinstance(each, str) else Given(each) for each in things]
    if not listed:
        raise InputError("give at least one method and one problem.")
    return listed


def _results(runs: Runs, **view: Any) -> Results:
    items = [runs] if isinstance(runs, str | os.PathLike | Record) else list(runs)
    files = [Path(each) for each in items if not isinstance(each, Record)]
    records = (read_files(files) if files else []) + [
        each for each in items if isinstance(each, Record)
    ]
    if not records:
        raise InputError("there are no records.")
    listed = {key: [view[key]] for key in ("methods", "problems") if isinstance(view[key], str)}
    view["required"] = view["required"] and choose(
        "requirement", view["required"], ["minimizer", "best"]
    )
    view.update(listed)
    if view["tol"] is not None:
        view.update(checked(tol=view["tol"]))
    return View(**view).of(records)


def to_frame(
    runs: Runs,
    *,
    methods: Sequence[str] = (),
    problems: Sequence[str] = (),
    tol: float | None = None,
    require: str | None = None,
) -> "DataFrame":
    """A row for each run. `name`, `perturb`, `noise` and `draw` are parts of its problem's spec."""
    from pandas import DataFrame, to_numeric

    results = _results(runs, methods=methods, problems=problems, tol=tol, required=require)
    rows = [
        {
            **{"problem": key.spec, "method": method, "n": key.n, "m": key.m},
            **{name: value(record, name, results.best_known(key)) for name in _COLUMNS},
            "name": parsed(key.spec).name,
            **{
                name: parsed(key.spec).options.get(name, 0) for name in ("perturb", "noise", "draw")
            },
        }
        for key, row in results.rows.items()
        for method, record in row.items()
    ]
    frame = DataFrame(rows)
    for name in ("perturb", "noise", "draw"):
        frame[name] = to_numeric(frame[name], errors="coerce")
    return frame


def profile(
    runs: Runs,
    metric: str | None = None,
    kind: str = "performance",
    *,
    methods: Sequence[str] = (),
    problems: Sequence[str] = (),
    tol: float | None = None,
    require: str | None = None,
    labels: Mapping[str, str] | None = None,
    pairwise: bool = False,
    missing: str = "error",
    tau: float = TAU,
    max_ratio: float | None = None,
) -> "Figure":
    """The picture that `cutebench profile` draws. The keywords are its options."""
    from cutebench.reports.profiles.charts import Chart
    from cutebench.reports.profiles.pictures import as_figure

    chart = Chart(
        kind=choose("kind", kind, KINDS),
        metric=metric and choose("metric", metric, [*METRICS, *ACCURACIES]),
        missing=choose("value of missing", missing, ["error", "drop", "fail"]),
        pairwise=pairwise,
        **checked(tau=tau, max_ratio=max_ratio),
    )
    results = _results(
        runs, methods=methods, problems=problems, tol=tol, required=require, labels=labels or {}
    )
    return as_figure(chart.panels(results), results.methods)
