"""The commands `run`, `table` and `profile`, for a notebook or a script."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from cutebench.arguments import READERS, checked, several
from cutebench.errors import InputError, choose
from cutebench.records.file import stream_records
from cutebench.records.imported import Glossary
from cutebench.records.record import Protocol, Record
from cutebench.reports.methodology import methodology as how_measured
from cutebench.reports.selection.groups import groups_of
from cutebench.reports.selection.metrics import KINDS, STAT, metric_called, spelt
from cutebench.reports.selection.only import shown_rows
from cutebench.reports.selection.view import View, read_files
from cutebench.reports.tables.columns import FIRST_WHOLE, OF_THE_STUDY, value
from cutebench.reports.tables.failure_cost import FailureCost
from cutebench.reports.tables.tex_labels import marked, with_source
from cutebench.running.batch import Batch
from cutebench.running.isolation.messages import LOAD_LIMIT
from cutebench.running.planning.objects import Given
from cutebench.specs import parsed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Runs = str | os.PathLike[str] | Iterable[Record | str | os.PathLike[str]]  # records, or their files
# Programs count on the order of the columns, so new ones go last.
_COLUMNS = (
    *("status", "kind", "claimed", "iterations", "n_f", "n_c", "n_g", "n_jac", "n_hess", "time"),
    *("f", "above_best", "infeasibility", "stationarity", "error", "message", "backend"),
)
_OF_THE_SPEC = ("perturb", "noise", "draw")
_LATER_COLUMNS = (
    *("n_hprod", "after_passing", "rule", "stop", "tol", "budget", "iterations_past"),
    *("decrement", "elsewhere", *FIRST_WHOLE, "refused_by", "decrease_left"),
    *("n_jprod", "whole_n_jprod"),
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
    exclude: Sequence[str] = (),
    vary: Mapping[str, Any] | Sequence[str] = (),
    tag: str | None = None,
    repeat: int = 1,
) -> list[Record]:
    """Run every method on every problem, in worker processes, and resume from `out`.

    Each of the two is one item, a list of them, or a dict from names to items. A method is a spec
    or a function. A problem is a list's name, a spec, a pattern, a Problem, or a function that
    makes one. The keywords are the command's options, with `memory_limit` in bytes or as "2GB",
    and `vary` as a dict such as {"memory": [3, 10]}.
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
        exclude=exclude,
        vary=vary,
        tag=tag,
        repeat=repeat,
    )
    batch = Batch.of(_listed("problems", problems), _listed("methods", methods), **options)
    found = {(record.problem, record.method): record for record in batch.run_with_progress()}
    for record in filter(batch.wants, stream_records(batch.path)):  # with points and histories
        found[record.problem, record.method] = record
    return list(found.values())


def _listed(role: str, items: Any) -> list[str | Given]:
    def plain(item: Any) -> Any:
        return str(os.fspath(item)) if isinstance(item, str | os.PathLike) else item

    listed: list[str | Given]
    if isinstance(items, Mapping):
        listed = [Given(plain(each), str(name)) for name, each in items.items()]
    else:
        things = map(plain, several(role, items))
        listed = [each if isinstance(each, str) else Given(each) for each in things]
    if not listed:
        raise InputError("give at least one method and one problem.")
    return listed


def _read(runs: Runs, **asked: Any) -> tuple[View, list[Record]]:
    for key in ("methods", "problems"):
        if asked[key] is not None:
            asked[key] = [str(each) for each in several(key, asked[key])]
    asked["required"] = asked["required"] and choose(
        "requirement", asked["required"], ["minimizer", "best"]
    )
    view = View(**checked(**{key: each for key, each in asked.items() if each is not None}))
    items = several("runs", runs)
    files = [READERS["out"]("runs", each) for each in items if not isinstance(each, Record)]
    records = read_files(files, Glossary(view.column_names, view.status_words)) if files else []
    records += [each for each in items if isinstance(each, Record)]
    if not records:
        raise InputError("there are no records.")
    return view, records


def to_frame(
    runs: Runs,
    *,
    methods: Sequence[str] = (),
    problems: Sequence[str] = (),
    tol: float | None = None,
    require: str | None = None,
    test: str | None = None,
    tau: float | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    statuses: Mapping[str, str] | None = None,
    exclude: Sequence[str] = (),
    only: str | None = None,
    failure_cost: float | str | None = None,
    metric: str = "time",
) -> "DataFrame":
    """A row for each run, with the costs that are charged.

    `name`, `perturb`, `noise` and `draw` are parts of its problem's spec. `columns` and `statuses`
    explain a table from elsewhere, as `--column` and `--status` do. The columns `constraints`,
    `size` and `class` hold the groups of `--by`. With `failure_cost`, a last column `score` holds
    the method's score by `metric`, within the run's variation.
    """
    from pandas import DataFrame, to_numeric

    view, records = _read(
        runs,
        methods=methods,
        problems=problems,
        tol=tol,
        required=require,
        test=test,
        tau=tau,
        exclude=exclude,
        column_names=columns,
        status_words=statuses,
    )
    results = view.of(records)
    later = [*_LATER_COLUMNS, *(STAT + name for name in results.stats())]
    rows = [
        {
            **{"problem": key.spec, "method": method, "n": key.n, "m": key.m},
            **{name: value(run, name, results.best_known(key)) for name in _COLUMNS},
            "name": parsed(key.spec).name,
            **{name: parsed(key.spec).options.get(name, 0) for name in _OF_THE_SPEC},
            **{name: value(run, name) for name in later},
            **groups_of(key, row),
            **{name: value(run, name) for name in OF_THE_STUDY},
        }
        for key, row in results.rows.items()
        for method, run in row.items()
    ]
    frame = DataFrame(rows)
    for name in _OF_THE_SPEC:
        frame[name] = to_numeric(frame[name], errors="coerce")
    if charge := checked(failure_cost=failure_cost)["failure_cost"]:
        cost = FailureCost(metric_called(spelt(metric, results.stats())), charge)
        scores = {each: cost.scores(part) for each, part in results.by_variation().items()}
        frame["score"] = [
            scores[k.variation].get(m) for k, row in results.rows.items() for m in row
        ]
    shown = shown_rows(results, **checked(only=only)).rows
    kept = [key in shown for key, row in results.rows.items() for _ in row]
    return frame.loc[kept].reset_index(drop=True)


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
    test: str | None = None,
    tau: float | Sequence[float] | None = None,
    max_ratio: float | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    statuses: Mapping[str, str] | None = None,
    exclude: Sequence[str] = (),
    title: str | None = None,
    width: float | None = None,
    label_tex: Mapping[str, str] | None = None,
    methodology: bool = False,
) -> "Figure":
    """The picture that `cutebench profile` draws. The keywords are its options.

    `methodology` prints the paragraph that says how it was measured.
    """
    from cutebench.reports.profiles.charts import Chart
    from cutebench.reports.profiles.pictures import as_figure

    chart = Chart(
        kind=choose("kind", kind, KINDS),
        metric=metric,
        missing=choose("value of missing", missing, ["error", "drop", "fail"]),
        pairwise=pairwise,
        **checked(max_ratio=max_ratio),
    )
    tex = {method: marked(text) for method, text in (label_tex or {}).items()}
    taus = [] if tau is None else [checked(tau=each)["tau"] for each in several("tau", tau)]
    view, records = _read(
        runs,
        methods=methods,
        problems=problems,
        tol=tol,
        required=require,
        test=test,
        exclude=exclude,
        labels=dict(labels or {}) | tex,
        column_names=columns,
        status_words=statuses,
    )
    studies = view.at_each(taus, records)
    panels, inches = chart.panels_by_tau(studies), checked(width=width)["width"]
    if methodology:
        print(with_source(how_measured(studies[0], chart.kind, taus), tex.values()))
    return as_figure(panels, studies[0].methods, title, inches, list(tex.values()))
