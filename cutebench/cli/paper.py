"""The options with which commands write for a paper."""

from collections.abc import Callable
from typing import Any

import click

from cutebench.arguments import READERS


def _checked(_: click.Context, option: click.Parameter, value: Any) -> Any:
    return READERS[str(option.name)](option.opts[-1], value)


failure_cost_option = click.option(
    "--failure-cost",
    metavar="limit|NUMBER",
    callback=_checked,
    help="Add Mittelmann's score to the summary: a mean over all problems of the time, or of the "
    "--metric, in which a failure costs the run's limit or this number.",
)
label_tex_option = click.option(
    "--label-tex",
    nargs=2,
    multiple=True,
    metavar="METHOD TEX",
    help=r"In LaTeX and in pictures, show a method under this TeX, such as '$\rho=10$'.",
)
methodology_option = click.option(
    "--methodology", is_flag=True, help="Also give the paragraph that says how it was measured."
)
width_option = click.option(
    "--width",
    metavar="INCHES",
    callback=_checked,
    help="The picture's width in print, such as 3.15 for one of two columns.",
)


def latex_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The fields of `Latex`."""
    caption = click.option("--caption", metavar="TEXT", help="The first table's caption.")
    label = click.option("--tex-label", metavar="KEY", help=r"Its key for \ref, such as tab:runs.")
    tabular = click.option(
        "--tabular",
        is_flag=True,
        help="Write one table as a bare tabular, which fits a column of a two-column page. With "
        "--caption or --tex-label it is put in a float.",
    )
    return caption(label(tabular(command)))
