"""`cutebench judge`."""

import signal
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cutebench.cli import common, progress
from cutebench.errors import InputError

if TYPE_CHECKING:
    from cutebench.records.record import Record

MOST_EXPLAINED = 40  # lines for each outcome


@click.command("judge", context_settings={"show_default": True})
@common.files_argument
@click.option(
    "-o",
    "--out",
    type=common.FILE,
    default="judged.jsonl",
    help="The results file to add to. Rows that it already holds are not judged again.",
)
@click.option(
    "--tol",
    type=common.POSITIVE,
    default=1e-6,
    help="A point is solved when its violation and stationarity are within this.",
)
@common.column_option
@common.status_option
@common.backend_option
@click.option(
    "-j", "--jobs", type=click.IntRange(min=1), default=1, help="How many are judged at a time."
)
@click.option(
    "--load-limit",
    type=common.POSITIVE,
    default=600.0,
    metavar="SECONDS",
    help="Give up loading a problem, or checking a point, after this long.",
)
@click.option("--force", is_flag=True, help="Judge again what the results file already holds.")
def command(
    files: tuple[Path, ...],
    out: Path,
    tol: float,
    column_names: Sequence[tuple[str, str]],
    status_words: Sequence[tuple[str, str]],
    backend: str,
    jobs: int,
    load_limit: float,
    force: bool,
) -> None:
    """Judge the points that a solver reached elsewhere, and store them as records.

    Each file is a table in CSV or JSON with the columns problem and x, and if possible status
    and f. The counts and times stay the solver's own.
    """
    from cutebench.problems.backends import choose_backend, describe_backend
    from cutebench.records.imported import POINTS, Glossary, read_all
    from cutebench.reports.selection.results import Results
    from cutebench.reports.tables.runs import tables
    from cutebench.running.points.batch import Points

    if out.exists() and any(path.exists() and out.samefile(path) for path in files):
        raise InputError(f"{out} is one of the input files. Give another with --out.")
    backend = choose_backend(backend)
    read = read_all(files, Glossary(column_names, status_words), POINTS)
    if not (rows := [row for file in read for row in file]):
        raise InputError(f"there are no rows in {', '.join(map(str, files))}.")
    points = Points(rows, backend, tol, out, load_limit)
    missing = points.missing(force)
    stored = len(points) - len(missing)
    plan = f"{len(missing)} to judge, {stored} already in {out}."
    click.echo(f"Back end: {describe_backend(backend)}. {plan}", err=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch system ends a job
    with progress.bar(len(points), stored) as advance:
        records = points.judge(missing, jobs, lambda r: advance(f"{r.problem}: {r.status}"))
    common.show(tables(Results(records)))
    _explain(records, backend, out)


def _explain(records: list["Record"], backend: str, out: Path) -> None:
    """Why each claim was refuted, and why each row without a verdict has none."""
    from cutebench.reports.tables.formats import printable
    from cutebench.scoring.outcome import Reason
    from cutebench.scoring.score import score

    outcomes = {
        "Refuted claims": [each for each in records if score(each).reason is Reason.REFUTED],
        "Undecided": [each for each in records if each.undecided],
        "Of another problem": [each for each in records if each.status == "another_problem"],
        "Not loaded": [each for each in records if each.status == "load_failed"],
    }
    for title, some in outcomes.items():
        reasons = _reasons(some, backend)
        if more := len(reasons[MOST_EXPLAINED:]):
            reasons[MOST_EXPLAINED:] = [f"and {more} more, which {out} holds"]
        if some:
            click.echo(f"{title}: {len(some)}", err=True)
        for reason in reasons:
            click.echo(f"  {printable(reason)}", err=True)


def _reasons(records: list["Record"], backend: str) -> list[str]:
    """One for all the names that are unknown, and one for the methods that share a problem's."""
    from cutebench.problems.collection.names import explain, names

    unknown: dict[str, None] = {}
    methods = defaultdict(list)
    for each in records:
        is_name = not any(mark in each.problem for mark in ":./\\")  # no file, and no options
        if each.status == "load_failed" and is_name and each.problem.upper() not in names(backend):
            unknown[each.problem] = None
            continue
        measures = {k: getattr(each, k) for k in ("infeasibility", "stationarity", "guard")}
        told = ", ".join(f"{k} {v:.1e}" for k, v in measures.items() if v is not None)
        methods[each.problem, "; ".join(filter(None, [told, each.message]))].append(each.method)
    reasons = [f"{', '.join(who)} on {problem}: {why}" for (problem, why), who in methods.items()]
    return [explain(list(unknown), backend), *reasons] if unknown else reasons
