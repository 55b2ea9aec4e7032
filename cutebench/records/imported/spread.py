"""A point in the columns x_1, x_2, …, as MATLAB's writetable spreads a vector."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from cutebench.errors import InputError
from cutebench.records.imported.numbers import decimal_mark, is_absent, read_number
from cutebench.records.imported.sheet import Sheet

_COMPONENT = re.compile(r"x[\W_]*(\d{1,9})\W*", re.IGNORECASE)  # x1, x_1, x[1], x(1)


def components(headings: Sequence[str]) -> list[tuple[int, int]]:
    """The number and the place of each, in order."""
    found = map(_COMPONENT.fullmatch, headings)
    return sorted((int(number[1]), place) for place, number in enumerate(found) if number)


def with_point_joined(sheet: Sheet, names: Sequence[str | None]) -> Sheet:
    """With one column x in their stead. `names` are ours for its headings."""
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
        filled = list(places)
        while filled and is_absent(cells[filled[-1]]):
            filled.pop()
        named = dict(zip(names, cells, strict=True))
        try:
            point = [_component(sheet.headings[k], cells[k], mark) for k in filled]
            n, f = (read_number(name, named.get(name, ""), mark) for name in "nf")
        except InputError as error:
            raise InputError(f"{sheet.path}, {at}: {error}") from error
        joined = " ".join(map(str, _unpadded(point, n, f)))
        rows.append((at, [*(cells[k] for k in others), joined]))
    return replace(sheet, headings=[*(sheet.headings[k] for k in others), "x"], rows=rows)


def _component(name: str, text: str, mark: str | None) -> float:
    if (value := read_number(name, text, mark)) is not None:
        return value
    return math.nan if is_absent(text) or "nan" in text.lower() else math.inf


def _unpadded(point: list[float], n: float | None, f: float | None) -> list[float]:
    """A shorter x is padded with NaN, but a run that diverged leaves NaN too.

    So they go only beyond n, or if there is an f, which the shorter x will have to match.
    """
    length = len(point)
    while length and math.isnan(point[length - 1]):
        length -= 1
    if not length:
        return point[:1]  # which tells no size
    if n:
        return point[: max(length, int(n))]
    return point if f is None else point[:length]
