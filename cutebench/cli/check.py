"""`cutebench check`."""

import sys
from functools import partial

import click

from cutebench.cli import choosing, common
from cutebench.errors import InputError
from cutebench.text import for_terminal

MISMATCH = 1


@click.command("check")
@click.argument("problems", nargs=-1, required=True, metavar="PROBLEM...")
@common.backend_option
@choosing.sizes_option
@common.skip_option
def command(problems: tuple[str, ...], backend: str, sizes: str | None, skip_missing: bool) -> None:
    """Compare problems' derivatives with differences.

    A PROBLEM is anything that `run -p` takes, such as mine.py. The exit status is 1 if an entry is
    wrong, and 2 if a problem could not be checked.
    """
    from cutebench.judging.derivative_report import check
    from cutebench.problems.collection.lists import select
    from cutebench.running.planning.inspection import Inspector

    backend, refused, ok = common.announce_backend(backend), 0, True
    with Inspector() as inspector:
        chosen = select(problems, backend, inspector.problem, skip_missing, sizes)
        for each in chosen:
            try:
                report = inspector.on_problem(each.spec, partial(check, backend=backend))
            except InputError as error:
                refused += 1
                click.echo(f"Not checked: {for_terminal(str(error))}", err=True)
                continue
            ok &= report.ok
            click.echo("\n".join(map(for_terminal, str(report).split("\n"))))
    if refused:
        raise InputError(f"{refused} of {len(chosen)} problems could not be checked.")
    if not ok:
        sys.exit(MISMATCH)
