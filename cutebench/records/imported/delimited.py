"""CSV, as programs and spreadsheets save it."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from cutebench.errors import InputError
from cutebench.records.imported.rows import COSTS, GROUPED, NUMBERS, as_records
from cutebench.records.imported.words import COLUMN_ALIASES, word
from cutebench.records.record import Record

_READ = ("problem", "method", "status", "kind", "claimed", "verified", *NUMBERS)
_DERIVED = ("", "above_best", "guard", "undecided")  # in our own CSV, or a column with no heading

Rows = list[tuple[int, list[str]]]


def read_delimited(path: Path, text: str) -> list[Record]:
    for delimiter in ",;\t|":
        rows = _rows(text, delimiter, path)
        for line, cells in rows:  # whatever stands above the header is a title
            header = _header(cells)
            if {"problem", "status"} <= set(header):
                _check(path, line, header, cells)
                return _records(path, header, list(rows), delimiter)
    raise InputError(
        f"{path} is neither a results file nor CSV with the columns problem, method, status. "
        "The method may be left out, and is then the file's name."
    )


def _rows(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from error


def _header(cells: list[str]) -> list[str]:
    """A column under our own name comes before one under another tool's."""
    words = list(map(word, cells))
    return [
        alias if (alias := COLUMN_ALIASES.get(each, each)) not in words else each for each in words
    ]


def _check(path: Path, line: int, header: list[str], cells: list[str]) -> None:
    if not set(header) & set(COSTS):
        raise InputError(f"{path}, line {line}: no cost column. Add one of {', '.join(COSTS)}.")
    for name in _READ:
        if header.count(name) > 1:
            both = " and ".join(c for c, each in zip(cells, header, strict=True) if each == name)
            raise InputError(f"{path}, line {line}: two columns stand for {name}: {both}.")
    if unread := [c for c, name in zip(cells, header, strict=True) if name not in _READ + _DERIVED]:
        warnings.warn(f"{path}: these columns are left out: {', '.join(unread)}.", stacklevel=2)


def _records(path: Path, header: list[str], rows: Rows, delimiter: str) -> list[Record]:
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {len(header)} headings; "
                f"quote a cell that holds '{delimiter}'."
            )
    unnamed = {} if "method" in header else {"method": path.stem}
    named = [(line, dict(zip(header, cells, strict=False)) | unnamed) for line, cells in rows]
    numbers = [row[name] for _, row in named for name in NUMBERS if name in row]
    return as_records(path, named, _decimal_mark(numbers, delimiter))


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The mark that the file's numbers show beyond doubt, or None."""
    telling = [cell for cell in cells if not GROUPED.fullmatch(cell)]
    marks = {
        found[1]
        for cell in telling
        if (found := re.search(r"([.,])\d+(?:[eEdD][-+]?\d+)?$", cell))
        and cell.count(found[1]) == 1
    }
    if len(marks) == 1:
        return marks.pop()
    return "." if delimiter == "," else None
