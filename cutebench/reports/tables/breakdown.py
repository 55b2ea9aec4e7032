"""A table of the summary again, with its rows for each group of problems."""

from collections.abc import Mapping

from cutebench.reports.selection.groups import MEANINGS
from cutebench.reports.tables.grid import Cell, Table, text_column


def stacked(whole: Table, parts: Mapping[str, Table], by: str, title: str) -> Table:
    """It has the columns of the whole. A group gets a dash in one that its own table lacks."""
    rows = []
    for group, part in parts.items():
        for row in part.rows:
            cells = dict(zip(part.columns, row, strict=True))
            rows.append([Cell(group), *(cells.get(each, Cell("–")) for each in whole.columns)])
    columns = [text_column(by), *whole.columns]
    return Table(columns, rows, title, [MEANINGS[by]], whole.keys + 1, f"{whole.kind} by")
