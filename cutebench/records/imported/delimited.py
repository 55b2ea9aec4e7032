"""CSV, as programs and spreadsheets save it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import dropwhile
from pathlib import Path

from cutebench.errors import InputError
from cutebench.records.imported.sheet import Sheet

DELIMITERS = ",;\t|"

Rows = Iterator[tuple[int, list[str]]]


def read_delimited(
    path: Path, text: str, is_header: Callable[[list[str]], bool], by_position: bool = False
) -> Sheet:
    """`by_position` numbers the columns of a table in which no header is found."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a point may be long
    for delimiter in DELIMITERS:
        rows = _rows(text, delimiter, path)
        for _, cells in rows:  # whatever stands above the header is a title
            if is_header(_possible_headings(cells) if by_position else cells):
                return _sheet(path, cells, rows, delimiter)
    return _without_header(path, text) if by_position else _by_shape(path, text)


def _possible_headings(cells: list[str]) -> list[str]:
    """Numbers are a run's figures, unless they just count the columns, as pandas writes them."""
    filled = [cell for cell in cells if cell]
    counting = any(filled == [str(k + first) for k in range(len(filled))] for first in (0, 1))
    return cells if counting else [cell for cell in cells if not re.fullmatch(r"[-+.\d]+", cell)]


def _without_header(path: Path, text: str) -> Sheet:
    """Spaces may part the cells too. Comments and single cells above the first row are a title."""
    text = re.sub(r"(?m)^[ \t]*[#%].*| +$", "", text)
    lines = [line for line in text.split("\n") if line]
    # A comma is tried last, since it may be the decimal mark.
    usual = (d for d in "\t;|," if 2 * sum(d in line for line in lines) > len(lines))
    delimiter = next(usual, " ")
    rows = list(dropwhile(lambda row: not any(row[1][1:]), _rows(text, delimiter, path)))
    width = max((len(cells) for _, cells in rows), default=0)
    return _sheet(path, [str(k + 1) for k in range(width)], iter(rows), delimiter)


def _by_shape(path: Path, text: str) -> Sheet:
    """With headings that are not known, the table is the rows of the commonest width."""
    shapes = Counter(
        (delimiter, len(cells))
        for delimiter in DELIMITERS
        for _, cells in _rows(text, delimiter, path)
        if len(cells) > 1
    )
    if not shapes:
        raise InputError(
            f"{path} is neither a results file nor a table: JSON, or CSV with columns such as "
            "problem, method, status."
        )
    delimiter, width = max(shapes, key=lambda shape: (shapes[shape], shape[1]))
    rows = (row for row in _rows(text, delimiter, path) if len(row[1]) == width)
    return _sheet(path, next(rows)[1], rows, delimiter)


def _rows(text: str, delimiter: str, path: Path) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from error


def _sheet(path: Path, headings: list[str], rows: Rows, delimiter: str) -> Sheet:
    width, filled = len(headings), []
    for line, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {width} headings; "
                f"quote a cell that holds '{delimiter}'."
            )
        filled.append((f"line {line}", (cells + [""] * width)[:width]))
    return Sheet(path, headings, filled, "." if delimiter == "," else None)
