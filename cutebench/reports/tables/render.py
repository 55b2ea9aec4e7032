"""Several tables as one document."""

import math
from collections.abc import Sequence

from cutebench.reports.tables.formats import as_markdown, as_text
from cutebench.reports.tables.grid import Table
from cutebench.reports.tables.latex import PREAMBLE, as_latex


def render(tables: Sequence[Table], style: str, room: float = math.inf) -> str:
    if style == "latex":
        return "\n\n".join([PREAMBLE, *map(as_latex, tables)]) + "\n"
    parts = (
        as_markdown(table) if style == "markdown" else as_text(table, room) for table in tables
    )
    return "\n\n".join(parts) + "\n"
