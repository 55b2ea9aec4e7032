"""`cutebench client`."""

from importlib.resources import files
from pathlib import Path

import click

from cutebench.text import for_terminal

CLIENTS = {"c": "cutebench.h", "fortran": "cutebench.f90", "julia": "Cutebench.jl"}


@click.command("client")
@click.argument("language", type=click.Choice(list(CLIENTS), case_sensitive=False))
@click.option(
    "-o",
    "--out",
    type=click.Path(path_type=Path, file_okay=False),
    default=".",
    show_default=True,
    help="The folder for the file.",
)
def command(language: str, out: Path) -> None:
    """Write the client for a solver in C or C++, Fortran or Julia."""
    name = CLIENTS[language]
    out.mkdir(parents=True, exist_ok=True)
    (out / name).write_bytes((files("cutebench") / "methods/programs/clients" / name).read_bytes())
    click.echo(f"Wrote {for_terminal(str(out / name))}", err=True)
