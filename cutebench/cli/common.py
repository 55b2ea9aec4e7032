"""Options and output that several commands share."""

import math
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import reduce, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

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
    click.option(
        "--require",
        "required",
        type=Choice(["minimizer", "best"]),
        help="Count a solved run as a failure unless it is at a minimizer, or at the best known f.",
    ),
    click.option(
        "--tol",
        type=POSITIVE,
        help="Judge the runs at this looser tolerance, from their histories.",
    ),
    click.option(
        "--label",
        "labels",
        nargs=2,
        multiple=True,
        metavar="METHOD TEXT",
        help="Show a method under this name.",
    ),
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
    metavar="LIST|SPEC|PATTERN",
    help="Such as eq.txt, DTOC4:N=50 or 'HS1*'. Repeat it for several.",
)
skip_option = click.option(
    "--skip-missing",
    is_flag=True,
    help="Leave out the names that the back end lacks, and say which.",
)


def view_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command gets them as one View."""

    @wraps(command)
    def with_view(**options: Any) -> Any:
        from cutebench.reports.selection.view import View

        view = View(**{each.name: options.pop(each.name) for each in fields(View)})
        return command(view=view, **options)

    return reduce(lambda function, option: option(function), reversed(_VIEW_OPTIONS), with_view)


def format_option(*styles: str) -> Callable[..., Any]:
    meaning = "By default it follows the suffix of --out, or is text."
    return click.option("--format", "style", type=Choice(["text", *styles]), help=meaning)


def style_for(style: str | None, out: Path | None, *allowed: str) -> str:
    implied = _STYLE_OF_SUFFIX.get(out.suffix.lower() if out else "")
    return style or (implied if implied in allowed else None) or "text"


def room(out: Path | None = None) -> float:
    """Text is fitted to a terminal, or to COLUMNS. In a file or a pipe a row stays one line."""
    return math.inf if out else shutil.get_terminal_size((0, 0)).columns or math.inf


def emit(text: str, out: Path | None = None, inputs: Sequence[Path] = ()) -> None:
    if out:
        save(out, text, inputs)
    else:
        encoding = sys.stdout.encoding or "utf-8"
        click.echo(text.encode(encoding, errors="backslashreplace").decode(encoding), nl=False)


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
