"""Tables as text, Markdown and CSV. In each, users' text stays text."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence

from tabulate import tabulate

from cutebench.reports.tables.grid import Table
from cutebench.text import escaped

GAP = 2  # between columns of text
NARROWEST_WRAP = 16
NOTE_WIDTH = 100


def printable(text: str) -> str:
    """On one line, and without the control characters that would command a terminal."""
    return (
        text
        if text.isprintable()
        else " ".join("".join(c if c.isprintable() else " " for c in text).split())
    )


def as_text(table: Table, room: float = math.inf) -> str:
    """Long text is wrapped, and columns are left out or split into parts, until it fits `room`."""
    parts = _text_parts(table, room)
    notes, fewer, left_out = list(table.notes), table, []
    for index, column in reversed(list(enumerate(table.columns))):
        if column.spare and len(parts) > 1:
            fewer = fewer.without(index)
            left_out.append(column.heading)
            if len(whole := _text_parts(fewer, room)) == 1:
                parts = whole
                notes.append(f"Left out for lack of room: {', '.join(left_out)}.")
    width = int(min(room, NOTE_WIDTH))
    title, *notes = (textwrap.fill(printable(text), width) for text in (table.title, *notes))
    return "\n\n".join(filter(None, [title, *parts, "\n".join(notes)]))


def _text_parts(table: Table, room: float) -> list[str]:
    marked = [any(row[index].best for row in table.rows) for index in range(len(table.columns))]
    cells = [
        [
            printable(cell.text) + ("*" if cell.best else " " * mark)
            for cell, mark in zip(row, marked, strict=True)
        ]
        for row in table.rows
    ]
    if sum(_widths(table, cells, math.inf)) - GAP > room:
        table = table.shortened()
    widths = _widths(table, cells, room)
    return [_text_part(table, cells, widths, part) for part in table.split(widths, room + GAP)]


def _widths(table: Table, cells: list[list[str]], room: float) -> list[int]:
    """Each includes the gap after the column."""
    least = [len(column.heading) for column in table.columns]
    widths = [max([least[i], *(len(row[i]) for row in cells)]) + GAP for i in range(len(least))]
    for group, members in table.groups(range(len(widths))):
        wanted = min(len(group) + GAP, max(room / 2, NARROWEST_WRAP))
        widths[members[0]] += max(0, math.ceil(wanted) - sum(widths[index] for index in members))
    grouped = any(column.group for column in table.columns)
    for index in sorted(range(len(widths)), key=lambda index: -widths[index]):
        excess = widths[index] - room / 3 if grouped else sum(widths) - GAP - room
        if excess > 0 and not table.columns[index].numeric:
            floor = min(widths[index], max(least[index], NARROWEST_WRAP) + GAP)
            widths[index] = max(int(widths[index] - excess), floor)
    return widths


def _wrapped(text: str, width: int) -> list[str]:
    """Broken at spaces, and after a spec's colon and commas."""
    lines = [""]
    for piece in re.findall(rf"[^ :,]{{1,{width - 1}}}[:,]? *|.", text):
        if len((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def _text_part(table: Table, cells: list[list[str]], widths: list[int], part: list[int]) -> str:
    def fitted(text: str, index: int) -> str:
        width = widths[index] - GAP
        lines = [text] if len(text) <= width else _wrapped(text, width)
        pad = str.rjust if table.columns[index].numeric else str.ljust
        return "\n".join(pad(line, width) for line in lines)

    rows = [[column.heading for column in table.columns], *cells]
    body = [[fitted(row[index], index) for index in part] for row in rows]
    lines = tabulate(body, tablefmt="plain", disable_numparse=True, preserve_whitespace=True).split(
        "\n"
    )
    lines.insert(1, (" " * GAP).join("-" * (widths[index] - GAP) for index in part))
    spans = [
        (printable(group), sum(widths[i] for i in members)) for group, members in table.groups(part)
    ]
    wrapped = [textwrap.wrap(group, width - GAP) for group, width in spans]
    above = [
        "".join(
            "".join(texts[line : line + 1]).ljust(width)
            for texts, (_, width) in zip(wrapped, spans, strict=True)
        )
        for line in range(max(map(len, wrapped)))
    ]
    return "\n".join(line.rstrip() for line in above + lines)


def markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|~$#!]", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(table: Table) -> str:
    def line(texts: Iterable[str]) -> str:
        return f"| {' | '.join(texts)} |"

    # Markdown has no spanning cells, so a group's name stands over its first column.
    firsts = {members[0]: group for group, members in table.groups(range(len(table.columns)))}
    headings = (
        "<br>".join(markdown_text(text) for text in (firsts.get(index), column.heading) if text)
        for index, column in enumerate(table.columns)
    )
    lines = [line(headings), line("--:" if column.numeric else ":--" for column in table.columns)]
    for row in table.rows:
        lines.append(
            line(f"**{markdown_text(c.text)}**" if c.best else markdown_text(c.text) for c in row)
        )
    title = f"**{markdown_text(table.title)}**" if table.title else ""
    return "\n\n".join(filter(None, [title, "\n".join(lines), *map(markdown_text, table.notes)]))


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guarded(value: object) -> object:
        if not isinstance(value, str):
            return value
        return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + escaped(value)

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [guarded(value) for value in row] for row in rows
    )
    return text.getvalue()
