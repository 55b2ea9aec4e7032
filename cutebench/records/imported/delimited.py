"""CSV, as programs and spreadsheets save it."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from cutebench.errors import InputError
from cutebench.records.imported.sheet import Sheet

DELIMITERS = ",;\t|"

Rows = Iterator[tuple[int, list[str]]]


def read_delimited(path: Path, text: str, is_header: Callable[[list[str]], bool]) -> Sheet:
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a point may be long
    for delimiter in DELIMITERS:
        rows = _rows(text, delimiter, path)
        for _, cells in rows:  # whatever stands above the header is a title
            if is_header(cells):
                return _sheet(path, cells, rows, delimiter)
    return _by_shape(path, text)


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
