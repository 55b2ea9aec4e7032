"""A point in the columns x_1, x_2, …, as MATLAB's writetable spreads a vector."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cutebench.errors import InputError
from cutebench.records.imported.numbers import decimal_mark, read_number
from cutebench.records.imported.sheet import Sheet

_COMPONENT = re.compile(r"x[\W_]*(\d{1,9})\W*", re.IGNORECASE)  # x1, x_1, x[1], x(1)


def components(headings: Sequence[str]) -> list[tuple[int, int]]:
    """The number and the place of each, in order."""
    found = map(_COMPONENT.fullmatch, headings)
    return sorted((int(number[1]), place) for place, number in enumerate(found) if number)


def with_point_joined(sheet: Sheet) -> Sheet:
    """With one column x in their stead."""
    if not (numbered := components(sheet.headings)):
        return sheet
    numbers, places = zip(*numbered, strict=True)
    for due, number in enumerate(numbers, start=min(numbers[0], 1)):
        if number != due:
            fault = f"x{due} is missing" if number > due else f"x{number} is there twice"
            raise InputError(f"{sheet.path}: x is spread over columns, and {fault}.")
    others = sorted({*range(len(sheet.headings))} - {*places})
    mark = decimal_mark(cell for k in places for cell in sheet.column(k)) or sheet.usual_mark
    rows = []
    for at, cells in sheet.rows:
        try:
            point = [read_number(sheet.headings[k], cells[k], mark) for k in places]
        except InputError as error:
            raise InputError(f"{sheet.path}, {at}: {error}") from error
        while point and point[-1] is None:  # as a shorter x is padded
            point.pop()
        rows.append((at, [*(cells[k] for k in others), " ".join(map(str, point))]))
    return replace(sheet, headings=[*(sheet.headings[k] for k in others), "x"], rows=rows)
