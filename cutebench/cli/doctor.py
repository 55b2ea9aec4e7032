"""`cutebench doctor`."""

import click

from cutebench.cli import common


@click.command("doctor")
def command() -> None:
    """Show which back ends and peers work here, and what the others need."""
    from cutebench.reports.tables.grid import Table, text_column
    from cutebench.running.diagnosis import diagnose

    rows = [(part, "yes" if works else "no", detail) for part, works, detail in diagnose()]
    common.show([Table.plain([*map(text_column, ("part", "works", "detail"))], rows)])
