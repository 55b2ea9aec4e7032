"""What the commands that choose problems share."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from cutebench.cli import common
from cutebench.specs import model_format

Sections = Mapping[str, Sequence[str]]  # each heading, and the names of its options

REPORT_SECTIONS: Sections = {
    "Which runs": ("methods", "problems", "exclude", "only", "renamed"),
    "What is compared": (
        "metric",
        "against",
        "by",
        "columns",
        "pairwise",
        "missing",
        "max_ratio",
        "failure_cost",
    ),
    "What counts as solved": ("required", "tol", "test", "tau", "taus"),
    "How much worse it may be": ("count", "slack", "overall", "objective", "time"),
    "Names, and tables from elsewhere": ("labels", "column_names", "status_words"),
    "For a paper": (
        *("caption", "tex_label", "tabular", "title", "width", "label_tex", "methodology"),
    ),
}

sizes_option = click.option(
    "--sizes",
    type=common.Choice(["small", "cutest"]),
    help="Give each problem the catalog's small size, or CUTEst's default size, on any back end. "
    "A parameter in a spec wins.",
)


class Command(click.Command):
    """Its -p takes several words, as a shell makes of `-p lps/*.mps`.

    Its help puts the options that a first use can do without under the headings of `sections`.
    """

    def __init__(self, *arguments: Any, sections: Sections | None = None, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.sections = sections or {}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (each for each in self.get_params(ctx) if isinstance(each, click.Option))
        rows = {each.name: row for each in options if (row := each.get_help_record(ctx))}
        later = {
            title: [rows.pop(name) for name in names if name in rows]
            for title, names in self.sections.items()
        }
        for title, section in {"Options": list(rows.values()), **later}.items():
            if section:
                with formatter.section(title):
                    formatter.write_dl(section, col_max=20)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Where other words have a meaning, only a model's file is surely a problem.
        others = any(isinstance(each, click.Argument) for each in self.params)
        words: list[str] = []
        for word in args:
            follows = words[-2:-1] in (["-p"], ["--problems"]) or (
                words and words[-1].startswith("--problems=")
            )
            if follows and word[:1] not in "-" and (not others or _is_model(word)):
                words.append("-p")
            words.append(word)
        return super().parse_args(ctx, words)


def _is_model(word: str) -> bool:
    return bool(model_format(word) or model_format(word.rpartition(":")[0]))
