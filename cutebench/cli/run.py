"""`cutebench run`."""

import re
import signal
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench.cli import common, progress

if TYPE_CHECKING:
    from cutebench.records.record import Record

_LEVEL = common.Number(min=0)
_EXPLAINED = ("unsupported", "crashed", "load_failed", "memory_limit")


def _bytes(ctx: click.Context, param: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(?:([KMGT])I?B?)?", text.strip().upper())
    size = int(float(found[1]) * 1024 ** (" KMGT".index(found[2] or "M"))) if found else 0
    if not 0 < size < 2**62:
        raise click.BadParameter(f"'{text}' is not a size such as 500MB or 2GB.")
    return size


@click.command("run", context_settings={"show_default": True})
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    required=True,
    metavar="SPEC",
    help="A method, or FILE.py:FUNCTION. Repeat it for several.",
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
@common.skip_option
@click.option("-j", "--jobs", type=click.IntRange(min=1), default=1, help="Runs at a time.")
@click.option("--tol", type=common.POSITIVE, default=1e-6, help="Of the common test.")
@click.option("--max-iter", type=click.IntRange(1, 10**8), default=1000, help="For each run.")
@click.option(
    "--stop",
    type=common.Choice(["common", "own"]),
    default="common",
    help="Charge a method up to its first point that passes the common test; "
    "or let it stop by its own rule, and charge it all.",
)
@click.option(
    "--budget",
    type=click.IntRange(1, 10**8),
    metavar="K",
    help="End each run after K*(n + 1) values of f.",
)
@click.option("--time-limit", type=common.POSITIVE, default=600.0, help="Seconds for each run.")
@click.option(
    "--memory-limit",
    callback=_bytes,
    metavar="SIZE",
    help="For each worker, such as 2GB. A bare number is in MB.",
)
@click.option(
    "--load-limit",
    type=common.POSITIVE,
    default=600.0,
    help="Seconds to load a problem, or to verify a point.",
)
@click.option("--perturb", type=_LEVEL, metavar="R", help="Start at x0 + R*max(1, |x0|)*U(-1, 1).")
@click.option(
    "--noise",
    type=_LEVEL,
    multiple=True,
    metavar="SIGMA",
    help="Add noise of this size. Repeat it for several.",
)
@click.option(
    "--noisy",
    type=common.Choice(["all", "values", "derivatives", "gradient"]),
    help="The functions that get the noise. By default all.",
)
@click.option(
    "--distribution",
    type=common.Choice(["gaussian", "uniform"]),
    help="Of the noise. By default Gaussian.",
)
@click.option(
    "--draws",
    type=click.IntRange(1, 10_000),
    metavar="K",
    help="Starts, or streams of noise, for each problem.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@click.option("--force", is_flag=True, help="Run again what the results file already holds.")
def command(
    methods: tuple[str, ...], problems: tuple[str, ...], out: Path, backend: str, **options: Any
) -> None:
    """Run methods on problems, store the records, and print the table."""
    from cutebench.problems.backends import choose_backend, describe_backend
    from cutebench.records.record import Settings
    from cutebench.reports.selection.results import Results
    from cutebench.reports.tables.runs import tables
    from cutebench.running.batch import Batch
    from cutebench.running.planning.plan import Execution
    from cutebench.running.planning.variation_grid import VariationGrid

    settings = Settings(**{name: options.pop(name) for name in Settings.__struct_fields__})
    grid = VariationGrid(**{each.name: options.pop(each.name) for each in fields(VariationGrid)})
    backend = choose_backend(backend)
    batch = Batch(problems, methods, backend, settings, Execution(**options), out, grid)
    stored = len(batch) - len(batch.missing)
    plan = f"{len(batch.missing)} to run, {stored} already in {out}."
    click.echo(f"Back end: {describe_backend(backend)}. {plan}", err=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a batch system ends a job
    with progress.bar(len(batch), stored) as advance:
        records = batch.run(lambda record: advance(f"{record.problem}: {record.status}"))
    common.show(tables(Results(records)))
    _explain(records)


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
