"""`cutebench export`."""

from pathlib import Path

import click

from cutebench.cli import choosing, common, progress
from cutebench.errors import InputError
from cutebench.text import for_terminal


@click.command("export", cls=choosing.Command)
@common.problems_option
@click.option(
    "-o",
    "--out",
    type=click.Path(path_type=Path, file_okay=False),
    default="models",
    show_default=True,
    help="The folder for the files.",
)
@common.backend_option
@choosing.sizes_option
@common.skip_option
def command(
    problems: tuple[str, ...], out: Path, backend: str, sizes: str | None, skip_missing: bool
) -> None:
    """Write problems as AMPL .nl files."""
    from cutebench.problems.collection.lists import select
    from cutebench.problems.export import export, stubs
    from cutebench.running.planning.inspection import Inspector
    from cutebench.specs import Spec

    backend, refused = common.announce_backend(backend), 0
    backend = "sif" if backend == "pycutest" else backend  # the same files, and no compiling
    with Inspector() as inspector:
        chosen = select(problems, backend, inspector.problem, skip_missing, sizes)
        specs = [each.spec for each in chosen]
        paths = {spec: out / f"{stub}.nl" for spec, stub in stubs(specs).items()}
        sources = {Path(Spec.parse(spec).name).resolve() for spec in specs}
        for path in sources & {path.resolve() for path in paths.values()}:
            raise InputError(f"{path} is one of the problems, and will not be overwritten.")
        out.mkdir(parents=True, exist_ok=True)
        with progress.bar(len(paths), 0) as advance:
            for spec, path in paths.items():
                try:
                    inspector.on_problem(spec, export, backend, path)
                except InputError as error:
                    refused += 1
                    click.echo(f"Left out {for_terminal(str(error))}", err=True)
                advance(spec)
    click.echo(f"Wrote {len(paths) - refused} of {len(paths)} models to {out}", err=True)
    if refused:
        raise InputError(f"{refused} could not be written.")
