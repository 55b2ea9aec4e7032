"""`cutebench problems`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench.cli import choosing, common, paper, progress
from cutebench.errors import InputError

if TYPE_CHECKING:
    from cutebench.problems.collection.catalog import Entry

MOST_LOADED = 200  # constrained problems, for the column nnz(A)

_SIZE = click.IntRange(min=0)
_LAYOUT = ("caption", "tex_label", "tabular")


@click.command("problems", cls=choosing.Command, sections={"For a paper": _LAYOUT})
@click.argument("patterns", nargs=-1, metavar="[LIST|SPEC|PATTERN|FOLDER]...")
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
@click.option(
    "--classification",
    multiple=True,
    metavar="PATTERN",
    help="The start of CUTEst's code, as 'Q?R2'. Repeat it to allow several.",
)
@click.option(
    "--half",
    type=common.Choice(["tune", "test"]),
    help="Keep the half to tune on, or the half to report on. A problem's name alone decides.",
)
@click.option(
    "-o",
    "--out",
    type=common.FILE,
    help="Write a list file, with every parameter pinned. A .tex file gets a table.",
)
@common.backend_option
@choosing.sizes_option
@common.skip_option
@paper.latex_options
def command(
    out: Path | None, backend: str, sizes: str | None, skip_missing: bool, **conditions: Any
) -> None:
    """List and filter the problems or a list of them, or describe one."""
    from cutebench.cli import listings
    from cutebench.problems.collection.catalog import Filter, admitted, search
    from cutebench.problems.collection.sizing import Sizing
    from cutebench.problems.collection.spelling import is_bare_pattern
    from cutebench.reports.tables.latex import Latex, fits_a_column

    latex = Latex(**{name: conditions.pop(name) for name in _LAYOUT})
    as_table = common.style_for(None, out, "latex") == "latex"
    if latex != Latex() and not as_table:
        raise click.UsageError("--caption, --tex-label and --tabular need -o FILE.tex.")
    backend = common.announce_backend(backend)
    wanted = Filter(**conditions)
    if all(map(is_bare_pattern, wanted.patterns)):
        with Sizing(sizes, backend) as sizing:
            if sizes:
                found = sizing.search(wanted, progress.measuring)
            else:
                found = search(backend, wanted, progress.measuring)
    else:
        from cutebench.problems.collection.entries import entry_of
        from cutebench.problems.collection.lists import list_file, select
        from cutebench.running.planning.inspection import Inspector

        with Inspector() as inspector:
            chosen = select(wanted.patterns, backend, inspector.problem, skip_missing, sizes)
            specs = [each.spec for each in chosen]
            alone = wanted == Filter(patterns=wanted.patterns[:1]) and len(specs) == 1
            if alone and not out and not list_file(wanted.patterns[0]):
                common.show(inspector.on_problem(specs[0], listings.one_problem, backend))
                return
            named = [inspector.on_problem(s, entry_of, backend) for s in progress.measuring(specs)]
        found = admitted(named, replace(wanted, patterns=()))
    if out and as_table:
        table = listings.for_a_paper(found, _nonzeros(found, backend), latex.caption)
        while latex.tabular and not fits_a_column(table) and (fewer := table.without_a_spare()):
            table = fewer
        common.save(out, latex.document([table]))
    elif out:
        common.save(out, "".join(f"{entry.spec}\n" for entry in found))
    else:
        common.show([listings.problems(found)])


def _nonzeros(entries: Sequence["Entry"], backend: str) -> dict[str, int]:
    """Of each Jacobian. The catalog does not hold them, so each problem is loaded."""
    from cutebench.cli.listings import jacobian_size
    from cutebench.running.planning.inspection import Inspector

    found, specs = {}, [entry.spec for entry in entries if entry.m]
    with Inspector() as inspector:
        for spec in progress.measuring(specs if len(specs) <= MOST_LOADED else []):
            with suppress(InputError):
                found[spec] = inspector.on_problem(spec, jacobian_size, backend)
    return found
