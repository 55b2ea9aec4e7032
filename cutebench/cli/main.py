"""The `cutebench` command: finds the subcommand, and turns failures into exit statuses."""

import gc
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from cutebench import __version__
from cutebench.cli import completion, repetition, streams
from cutebench.errors import InputError, choose
from cutebench.text import escaped, for_terminal

BAD_INPUT = 2
INTERNAL_ERROR = 70  # EX_SOFTWARE of sysexits.h
INTERRUPTED = 130

# Each is the function `command` of the module of that name, which imports what it calls only
# when it runs, so that help is quick.
COMMANDS = (
    "run",
    "show",
    "solve",
    "table",
    "profile",
    "report",
    "compare",
    "judge",
    "reproduce",
    "problems",
    "check",
    "export",
    "methods",
    "client",
    "doctor",
)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if ctx.resilient_parsing and cmd_name.lower() not in COMMANDS:  # the shell is completing
            return None
        command = import_module(f"cutebench.cli.{choose('command', cmd_name, COMMANDS)}").command
        return completion.added_to(command) if ctx.resilient_parsing else command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            repetition.refuse_conflicts(command, ctx, words)
        return name, command, words

    def make_context(self, *arguments: Any, **keywords: Any) -> click.Context:
        streams.write_plainly()
        with _statuses():
            return super().make_context(*arguments, **keywords)
        raise SystemExit(0)

    def invoke(self, ctx: click.Context) -> Any:
        with _statuses(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return super().invoke(ctx)


@contextmanager
def _statuses() -> Iterator[None]:
    """Left alone, Python and Click would end with 1, which here means a regression."""
    try:
        yield
    except (click.UsageError, click.exceptions.Exit):
        raise
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        sys.exit(INTERRUPTED)
    except BrokenPipeError:  # the reader, `head` for one, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        click.echo(f"Error: {for_terminal(str(error))}", err=True)
        sys.exit(BAD_INPUT)
    except ImportError as error:
        click.echo(f"Error: cutebench is not installed whole: {error}", err=True)
        sys.exit(BAD_INPUT)
    except Exception:
        click.echo(f"{escaped(traceback.format_exc())}Error: this is a bug in cutebench.", err=True)
        sys.exit(INTERNAL_ERROR)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"Warning: {for_terminal(str(message))}", err=True)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cutebench")
def main() -> None:
    """Benchmark constrained optimization methods on CUTEst problems."""
    # Records hold many lists and no cycles, and frequent collections would keep walking them.
    gc.set_threshold(200_000)
