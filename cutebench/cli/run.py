"""`cutebench run`."""

import shlex
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench import arguments
from cutebench.cli import choosing, common

if TYPE_CHECKING:
    from cutebench.records.record import Record

_EXPLAINED = ("unsupported", "crashed", "load_failed", "memory_limit")

# The options that a first run can do without. Any other stands under the first heading.
_LATER = {
    "Limits of each run": ("max_iter", "budget", "time_limit", "memory_limit", "load_limit"),
    "What counts as solved": ("tol", "stop"),
    "Other starts, and noise": ("perturb", "noise", "noisy", "distribution", "draws"),
    "Tuning, versions and timing": ("vary", "tag", "repeat"),
    "Where problems come from, and where they run": (
        *("backend", "sizes", "exclude", "skip_missing", "scheduler"),
    ),
}


# Values are taken as text, since `arguments` checks them for the command and the API alike.
@click.command(
    "run", cls=choosing.Command, sections=_LATER, context_settings={"show_default": True}
)
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    required=True,
    metavar="SPEC",
    help="A method that `cutebench methods` lists, or your own as FILE.py:FUNCTION or "
    "PACKAGE.MODULE:FUNCTION. Repeat it for several.",
)
@common.problems_option
@click.option(
    "-o",
    "--out",
    type=common.FILE,
    default="results.jsonl",
    help="The results file. Runs that it already holds are not repeated.",
)
@common.backend_option
@choosing.sizes_option
@common.skip_option
@common.exclude_option
@click.option("-j", "--jobs", default="1", metavar="N", help="How many runs take place at a time.")
@click.option(
    "--tol",
    default="1e-6",
    metavar="NUMBER",
    help="A run is solved when its violation and stationarity are within this.",
)
@click.option(
    "--max-iter",
    metavar="N",
    help=f"End each run after this many iterations. By default {arguments.MAX_ITER:,}, or "
    f"{arguments.MAX_ITER_WITH_BUDGET:,} with --budget.",
)
@click.option(
    "--stop",
    type=common.Choice(arguments.PROTOCOLS),
    default="common",
    help="With common, a method is charged up to its first point that is within --tol. "
    "With own, it stops by its own rule and is charged for all that it does.",
)
@click.option(
    "--budget", metavar="K", help="End each run after K*(n + 1) values of f, for n variables."
)
@click.option(
    "--time-limit",
    default="600",
    metavar="SECONDS",
    help="End each run after this many seconds of solving.",
)
@click.option(
    "--memory-limit",
    metavar="SIZE",
    help="End a run that uses more memory than this, such as 2GB. A bare number is in MB.",
)
@click.option(
    "--load-limit",
    default="600",
    metavar="SECONDS",
    help="Give up loading a problem, or checking a point, after this long.",
)
@click.option(
    "--perturb",
    metavar="R",
    help="Start at a random point, within R*max(1, |x0|) of x0 in each variable.",
)
@click.option(
    "--noise",
    multiple=True,
    metavar="SIGMA",
    help="Add noise of this size to what the method sees. Repeat it for several.",
)
@click.option(
    "--noisy",
    type=common.Choice(arguments.NOISY),
    help="The functions that get the noise. By default all do.",
)
@click.option(
    "--distribution",
    type=common.Choice(arguments.DISTRIBUTIONS),
    help="How the noise is distributed. By default it is Gaussian.",
)
@click.option(
    "--draws",
    metavar="K",
    help="Run each problem K times, each with another start or other noise.",
)
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B,…",
    help="Make a method of each value of this option. Repeat it for a grid.",
)
@click.option(
    "--tag", metavar="TEXT", help="Keep these runs apart from other versions', as METHOD@TEXT."
)
@click.option(
    "--repeat",
    default="1",
    metavar="K",
    help="Time each run K times, with the methods taking turns, and charge the median.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option("--force", is_flag=True, help="Run again what the results file already holds.")
def command(methods: tuple[str, ...], problems: tuple[str, ...], **options: Any) -> None:
    """Run methods on problems, store the records, and print the table.

    \b
    For example:
      cutebench run -m gilbert-rbfgs -m ipopt -p eq.txt
    """
    options = arguments.checked(lambda name: f"--{name.replace('_', '-')}", **options)

    from cutebench.problems.backends import describe_backend
    from cutebench.reports.selection.results import Results
    from cutebench.reports.tables.runs import tables
    from cutebench.running.batch import Batch

    batch = Batch.of(problems, methods, **options)
    stored = batch.repeat * len(batch) - batch.count_to_run()
    plan = f"{batch.count_to_run()} to run, {stored} already in {batch.path}."
    click.echo(f"Back end: {describe_backend(batch.backend)}. {plan}", err=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch system ends a job
    records = batch.run_with_progress()
    results = Results(records)
    results.warn_of_mixtures()
    common.show(tables(results))
    _explain(records)
    _point_to_show(records, batch.path)


def _point_to_show(records: list["Record"], path: Path) -> None:
    from cutebench.text import escaped

    if first := next((r for r in records if "crashed" in (r.status, r.after_passing)), None):
        words = ["cutebench", "show", str(path), "-m", first.method, "-p", first.problem]
        click.echo(f"For a crash's output and traceback: {escaped(shlex.join(words))}", err=True)


def _explain(records: list["Record"]) -> None:
    """What befell several draws or noise levels of a problem alike is said once."""
    from cutebench.reports.selection.instances import unvaried
    from cutebench.reports.tables.formats import printable

    alike: dict[tuple[str, ...], list[Record]] = {}
    for each in records:
        if each.status in _EXPLAINED:
            reason = "" if each.status == "unsupported" else each.message  # that one names the draw
            key = each.method, unvaried(each.problem), each.status, reason
            alike.setdefault(key, []).append(each)
    for first, *others in alike.values():
        more = f" and {len(others)} more of its variations" if others else ""
        line = f"{first.method} on {first.problem}{more}: {first.status}: {first.message}"
        click.echo(printable(line), err=True)
