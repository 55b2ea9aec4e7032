"""What the commands that choose problems share."""

import click

from cutebench.cli import common
from cutebench.specs import model_format

sizes_option = click.option(
    "--sizes",
    type=common.Choice(["small", "cutest"]),
    help="Give each problem the catalog's small size, or CUTEst's default size, on any back end. "
    "A parameter in a spec wins.",
)


class Command(click.Command):
    """Its -p takes several words, as a shell makes of `-p lps/*.mps`."""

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
