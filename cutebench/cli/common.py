"""Options and output that several commands share."""

import math
import shutil
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import reduce, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench.arguments import GROUPINGS, ONLY
from cutebench.cli import streams
from cutebench.errors import InputError, choose
from cutebench.text import write_output

if TYPE_CHECKING:
    from cutebench.reports.tables.grid import Table

_STYLE_OF_SUFFIX = {".md": "markdown", ".tex": "latex", ".csv": "csv", ".xml": "junit"}
FILE = click.Path(path_type=Path, dir_okay=False)


class Choice(click.Choice):
    """Any letter case will do, and a mistake is answered with the nearest choice."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return choose(f"value of {param.opts[-1] if param else 'option'}", value, self.choices)


class Number(click.FloatRange):
    """Unlike Click's range, it lets no NaN or infinity through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not finite.", param, ctx)


POSITIVE = Number(min=0, min_open=True)

files_argument = click.argument("files", nargs=-1, required=True, type=FILE)
out_option = click.option("-o", "--out", type=FILE, help="Write to this file, not to the screen.")
test_option = click.option(
    "--test",
    type=Choice(["common", "decrease"]),
    help="What counts as solved: a small violation and stationarity (common), or nearly all of "
    "the decrease in f that any method found (decrease), which suits methods without derivatives. "
    "By default common, and decrease in a data profile.",
)
_TAU = Number(0, 1, min_open=True, max_open=True)
_TAU_HELP = (
    "The share of the decrease in f that the decrease test lets a run miss. By default 1e-5."
)
tau_option = click.option("--tau", type=_TAU, help=_TAU_HELP)
_taus_option = click.option(
    "--tau", "taus", type=_TAU, multiple=True, help=f"{_TAU_HELP} Repeat it for a panel each."
)
column_option = click.option(
    "--column",
    "column_names",
    nargs=2,
    multiple=True,
    metavar="OURS THEIRS",
    help="In a table from elsewhere, read the column THEIRS as OURS, such as: time cpu_secs. "
    "With no header, THEIRS is a position, from 1.",
)
status_option = click.option(
    "--status",
    "status_words",
    nargs=2,
    multiple=True,
    metavar="WORD OURS",
    help="In a table from elsewhere, read the status WORD as OURS, such as: Stalled unsolved.",
)
exclude_option = click.option(
    "--exclude",
    multiple=True,
    metavar="LIST|SPEC|PATTERN",
    help="Leave out these problems. Repeat it for several.",
)
only_option = click.option(
    "--only",
    type=Choice(ONLY),
    help="List only the problems that some method fails, or on which the methods differ in "
    "success or in f. The summary is still of all.",
)
by_option = click.option(
    "--by",
    type=Choice(GROUPINGS),
    help="Break the summary down by kind of constraints, by n, or by CUTEst's class.",
)
_VIEW_OPTIONS = (
    click.option(
        "-m",
        "--method",
        "methods",
        multiple=True,
        help="Show only this method; repeat to set an order.",
    ),
    click.option(
        "-p",
        "--problems",
        multiple=True,
        metavar="LIST|SPEC|PATTERN",
        help="Show only these problems. Repeat it for several.",
    ),
    exclude_option,
    click.option(
        "--require",
        "required",
        type=Choice(["minimizer", "best"]),
        help="Count a solved run as a failure unless it is at a minimizer, or at the best known f.",
    ),
    click.option(
        "--tol",
        type=POSITIVE,
        help="Show what the runs would have given at this looser tolerance.",
    ),
    test_option,
    tau_option,
    click.option(
        "--label",
        "labels",
        nargs=2,
        multiple=True,
        metavar="METHOD TEXT",
        help="Show a method under this name.",
    ),
    column_option,
    status_option,
)
against_option = click.option(
    "--against",
    metavar="METHOD",
    help="The one that the others are compared with. By default the first.",
)
max_ratio_option = click.option(
    "--max-ratio", type=Number(min=1, min_open=True), help="End the axis of ratios here."
)
backend_option = click.option(
    "--backend",
    default="auto",
    metavar="[auto|pycutest|s2mpj|sif]",
    help="auto, the default, is pycutest where CUTEst is installed. Otherwise it is s2mpj, with "
    "sif for the other problems in the folder that MASTSIF names.",
)
problems_option = click.option(
    "-p",
    "--problems",
    multiple=True,
    required=True,
    metavar="LIST|SPEC|PATTERN|FOLDER",
    help="Such as eq.txt, DTOC4:N=50, 'HS1*', a folder of models or 'lps/*.mps.gz'. "
    "Repeat it for several.",
)
skip_option = click.option(
    "--skip-missing",
    is_flag=True,
    help="Leave out the names that the back end lacks, and say which.",
)


def view_options(command: Callable[..., Any], several_taus: bool = False) -> Callable[..., Any]:
    """The command gets them as one View, and with `several_taus` it gets `taus` too."""

    @wraps(command)
    def with_view(**options: Any) -> Any:
        from cutebench.reports.selection.view import View

        view = View(**{each.name: options.pop(each.name, None) for each in fields(View)})
        return command(view=view, **options)

    chosen = [_taus_option if several_taus and o is tau_option else o for o in _VIEW_OPTIONS]
    return reduce(lambda function, option: option(function), reversed(chosen), with_view)


def warn_of_idle_tau(test: str | None, tau: float | None) -> None:
    if tau and test != "decrease":
        warnings.warn("--tau has no effect without --test decrease.", stacklevel=2)


def metric_option(purpose: str, more: str = "") -> Callable[..., Any]:
    costs = (
        "iterations, values (the greater of n_f and n_c), derivatives (of n_g and n_jac), "
        "n_f, n_c, n_g, n_jac, "
        "n_hess, n_hprod, n_jprod, calls (those seven summed), time, cpu_time, peak_memory, cost, "
        "a name in a method's stats, or a "
        "sum such as 'n_f+2*n_g'."
    )
    return click.option("--metric", metavar="COST", help=f"{purpose} {costs} {more}")


def format_option(*styles: str) -> Callable[..., Any]:
    meaning = "By default it follows the suffix of --out, or is text."
    return click.option("--format", "style", type=Choice(["text", *styles]), help=meaning)


def style_for(style: str | None, out: Path | None, *allowed: str) -> str:
    """A redirected document is UTF-8, as under --out. Text keeps the system's encoding."""
    if style not in (None, "text") and not out:
        streams.redirect_as_utf8()
    implied = _STYLE_OF_SUFFIX.get(out.suffix.lower() if out else "")
    return style or (implied if implied in allowed else None) or "text"


def room(out: Path | None = None) -> float:
    """Text is fitted to a terminal, or to COLUMNS. In a file or a pipe a row stays one line."""
    return math.inf if out else shutil.get_terminal_size((0, 0)).columns or math.inf


def emit(text: str, out: Path | None = None, inputs: Sequence[Path] = ()) -> None:
    if out:
        save(out, text, inputs)
    else:
        click.echo(text, nl=False)


def save(out: Path, content: str | bytes, inputs: Sequence[Path] = ()) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is one of the input files, and will not be overwritten.")
    write_output(out, content)
    click.echo(f"Wrote {out}", err=True)


def show(tables: Sequence["Table"], style: str = "text", out: Path | None = None) -> None:
    from cutebench.reports.tables.render import render

    emit(render(tables, style, room(out)), out)


def announce_backend(name: str) -> str:
    from cutebench.problems.backends import choose_backend, describe_backend

    backend = choose_backend(name)
    if name.lower() == "auto":
        click.echo(f"Back end: {describe_backend(backend)}", err=True)
    return backend
