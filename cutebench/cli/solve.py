"""`cutebench solve`."""

import sys
import tempfile
import warnings
from contextlib import closing, suppress
from dataclasses import replace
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
@click.option("--pdb", is_flag=True, help="If the method raises an exception, debug it there.")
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
    with not_within_itself(plan.study), closing(Dispatcher(Terminal(_echo, _read))) as dispatcher:
        outcome = dispatcher.run(job)
    for message in outcome.warnings:
        warnings.warn(message, stacklevel=1)
    gap = "\n" if outcome.log else ""
    click.echo(gap + story(score(outcome.record), ""), nl=False)


def _echo(text: str) -> None:
    with suppress(OSError):  # the reader has gone, and the worker must not wait for it
        click.echo(text, nl=False)


def _read() -> str:
    return sys.stdin.readline() if sys.stdin else ""
