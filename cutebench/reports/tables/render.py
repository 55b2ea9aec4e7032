"""Several tables as one document."""

import math
import textwrap
from collections.abc import Sequence

from cutebench.reports.tables.formats import (
    NOTE_WIDTH,
    as_markdown,
    as_text,
    markdown_text,
    printable,
)
from cutebench.reports.tables.grid import Table
from cutebench.reports.tables.latex import Latex, paragraph


def render(tables: Sequence[Table], style: str, room: float = math.inf) -> str:
    if style == "latex":
        return Latex().document(tables)
    parts = (
        as_markdown(table) if style == "markdown" else as_text(table, room) for table in tables
    )
    return "\n\n".join(parts) + "\n"


def render_paragraph(text: str, style: str, room: float = math.inf) -> str:
    if style == "latex":
        return paragraph(text)
    if style == "markdown":
        return markdown_text(text) + "\n"
    return textwrap.fill(printable(text), int(min(room, NOTE_WIDTH)), break_on_hyphens=False) + "\n"
