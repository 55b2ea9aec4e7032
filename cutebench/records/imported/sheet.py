"""A table as its file has it, in whatever form."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from cutebench.errors import InputError

_COMPONENT = re.compile(r"x[\W_]*(\d+)\W*", re.IGNORECASE)  # x1, x_1, x[1], x(1)


@dataclass(frozen=True)
class Sheet:
    path: Path
    headings: list[str]
    rows: list[tuple[str, list[str]]]  # each one's place, such as "line 3", and its cells
    usual_mark: str | None = "."  # the decimal one, where its numbers do not show which it is

    def column(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]


def with_point_joined(sheet: Sheet) -> Sheet:
    """Columns x_1, x_2, … as one column x. MATLAB's writetable spreads a vector so."""
    found = ((_COMPONENT.fullmatch(heading), k) for k, heading in enumerate(sheet.headings))
    numbered = sorted((int(number[1]), k) for number, k in found if number)
    if not numbered:
        return sheet
    numbers, places = zip(*numbered, strict=True)
    for due, number in enumerate(numbers, start=min(numbers[0], 1)):
        if number != due:
            fault = f"x{due} is missing" if number > due else f"x{number} is there twice"
            raise InputError(f"{sheet.path}: x is spread over columns, and {fault}.")
    others = sorted({*range(len(sheet.headings))} - {*places})

    def joined(cells: list[str]) -> list[str]:
        point = [cells[k].replace(",", ".") for k in places]
        while point and point[-1].lower() in ("", "nan"):  # as a shorter x is padded
            point.pop()
        return [*(cells[k] for k in others), " ".join(each or "nan" for each in point)]

    headings = [*(sheet.headings[k] for k in others), "x"]
    return replace(sheet, headings=headings, rows=[(at, joined(row)) for at, row in sheet.rows])
