"""`cutebench problems`."""

from pathlib import Path
from typing import Any

import click

from cutebench.cli import common

_SIZE = click.IntRange(min=0)


@click.command("problems")
@click.argument("patterns", nargs=-1, metavar="[PATTERN]... | SPEC")
@click.option("--min-n", type=_SIZE, help="The fewest free variables.")
@click.option("--max-n", type=_SIZE, help="The most free variables.")
@click.option("--min-m", type=_SIZE, help="The fewest constraints.")
@click.option("--max-m", type=_SIZE, help="The most constraints.")
@click.option(
    "--constraints",
    multiple=True,
    type=common.Choice(["none", "equality", "inequality", "mixed"]),
    help="Only equalities, and so on. Bounds and fixed variables are not constraints. "
    "Repeat it to allow several.",
)
@click.option("--bounds/--no-bounds", default=None, help="Whether a free variable has a bound.")
@click.option("--classification", metavar="PATTERN", help="The start of CUTEst's code, as 'Q?R2'.")
@click.option(
    "-o", "--out", type=common.FILE, help="Write a list file, with every parameter pinned."
)
@common.backend_option
def command(out: Path | None, backend: str, **conditions: Any) -> None:
    """List and filter the problems, or describe one."""
    from cutebench.cli import listings
    from cutebench.problems.catalog import Filter, search
    from cutebench.problems.specs import is_pattern

    backend = common.announce_backend(backend)
    wanted = Filter(**conditions)
    specs = [each for each in wanted.patterns if not is_pattern(each)]
    if specs:
        from cutebench.running.inspection import Inspector

        with Inspector() as inspector:
            for spec in specs:
                inspector.problem(spec, backend)
            if wanted == Filter(patterns=tuple(specs[:1])) and not out:
                common.show(inspector.on_problem(specs[0], listings.one_problem, backend))
                return
    found = search(backend, wanted)
    if out:
        common.save(out, "".join(f"{entry.spec}\n" for entry in found))
    else:
        common.show([listings.problems(found)])
