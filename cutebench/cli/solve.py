"""`cutebench solve`."""

import sys
import tempfile
import time
import warnings
from contextlib import closing, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from cutebench import arguments
from cutebench.cli import choosing, run
from cutebench.errors import InputError, some

# These options of `run` bear on a single run.
_SECTIONS = {
    "Limits": ("max_iter", "budget", "time_limit", "memory_limit", "load_limit"),
    "What counts as solved": ("tol", "stop"),
    "Another start, and noise": ("perturb", "noise", "noisy", "distribution"),
    "Where the problem comes from": ("backend", "sizes"),
}
_SHARED = [p for p in run.command.params if any(p.name in names for names in _SECTIONS.values())]
_PROMPT_WAIT = 0.05  # seconds for a prompt to arrive, which comes by another pipe than the request
_LONGEST_PROMPT = 200


@click.command(
    "solve",
    cls=choosing.Command,
    sections=_SECTIONS,
    params=_SHARED,
    context_settings={"show_default": True},
)
@click.option(
    "-m", "--method", "methods", multiple=True, required=True, metavar="SPEC", help="One method."
)
@click.option(
    "-p",
    "--problem",
    "--problems",
    "problems",
    multiple=True,
    required=True,
    metavar="SPEC",
    help="One problem, such as BT7 or BT7:perturb=0.1,draw=2.",
)
@click.option("--pdb", is_flag=True, help="Open the debugger at an exception, or at Ctrl-C.")
def command(pdb: bool, **given: Any) -> None:
    """Do one run in the foreground, as `run` would, and store nothing.

    What the method prints is shown at once, and breakpoint() pauses it, off the clock.
    """
    options = run.command.make_context("run", ["-m", "", "-p", ""]).params | given
    methods, problems = options.pop("methods"), options.pop("problems")
    options = arguments.checked(lambda name: f"--{name.replace('_', '-')}", **options)

    from cutebench.reports.story import story
    from cutebench.running.batch import Batch
    from cutebench.running.isolation.in_command.dispatcher import Dispatcher
    from cutebench.running.isolation.in_command.handle import Terminal
    from cutebench.running.planning.sharing import not_within_itself
    from cutebench.scoring.score import score

    with tempfile.TemporaryDirectory() as empty:
        plan = Batch.of(problems, methods, **options | {"out": Path(empty, "results.jsonl")})
    if len(plan) != 1:
        runs = some([f"{method} on {problem}" for problem, method in plan.missing])
        raise InputError(f"`solve` does one run, and these are {len(plan)}: {runs}.")
    job = replace(plan.job(plan.missing[0]), foreground=True, post_mortem=pdb)
    console = _Console()
    dispatcher = Dispatcher(Terminal(console.write, console.read_line))
    with not_within_itself(plan.study), closing(dispatcher):
        outcome = dispatcher.run(job)
    for message in outcome.warnings:
        warnings.warn(message, stacklevel=1)
    gap = "\n" if outcome.log else ""
    click.echo(gap + story(score(outcome.record), ""), nl=False)


class _Console:
    """At a terminal, a line is read with the usual editing keys and history."""

    def __init__(self) -> None:
        self._prompt = ""  # the last line of the output, if it has not ended

    def write(self, text: str) -> None:
        self._prompt = (self._prompt + text).rpartition("\n")[2][-_LONGEST_PROMPT:]
        with suppress(OSError):  # the reader has gone, and the worker must not wait for it
            click.echo(text, nl=False)

    def read_line(self) -> str:
        if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
            return sys.stdin.readline() if sys.stdin else ""
        with suppress(ImportError):
            import_module("readline")
        time.sleep(_PROMPT_WAIT)
        prompt, self._prompt = self._prompt, ""
        click.echo("\r", nl=False)  # the editor must draw the prompt, to know its width
        try:
            return input(prompt) + "\n"
        except EOFError:
            return ""
