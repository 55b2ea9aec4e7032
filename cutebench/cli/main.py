"""The `cutebench` command: finds the subcommand, and turns failures into exit statuses."""

import gc
import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from cutebench import __version__
from cutebench.errors import InputError, choose

BAD_INPUT = 2
INTERRUPTED = 130

# Each is the function `command` of the module of that name, which imports what it calls only
# when it runs, so that help is quick.
COMMANDS = (
    "run",
    "table",
    "profile",
    "report",
    "compare",
    "reproduce",
    "problems",
    "methods",
    "doctor",
)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return import_module(f"cutebench.cli.{choose('command', cmd_name, COMMANDS)}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:  # the reader, `head` for one, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (InputError, OSError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(BAD_INPUT)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cutebench")
def main() -> None:
    """Benchmark constrained optimization methods on CUTEst problems."""
    # Records hold many lists and no cycles, and frequent collections would keep walking them.
    gc.set_threshold(200_000)
