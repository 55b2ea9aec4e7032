"""A table's content, apart from any format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Self


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    best: bool = False
    short: str = ""  # the text to use where it keeps a table for a paper from being split


@dataclass(frozen=True)
class Column:
    heading: str
    group: str = ""  # a heading that neighbouring columns share
    numeric: bool = True
    short: str = ""  # the heading to use where room is short
    spare: bool = False  # left out of text that would otherwise have to be split


class Advised(str):
    """A note that ends in advice to whoever runs the study. A paper prints only its fact."""

    fact: str

    @classmethod
    def of(cls, fact: str, advice: str) -> Self:
        note = cls(f"{fact} {advice}".rstrip())
        note.fact = fact
        return note


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    notes: Sequence[str] = field(default_factory=list)
    keys: int = 1  # the leading columns that name a row, and are repeated if the table is split
    kind: str = ""  # of a summary's table: "summary" or "against", and then " by" if broken down

    @classmethod
    def plain(
        cls,
        columns: Sequence[Column],
        rows: Sequence[Sequence[object]],
        title: str = "",
        *notes: str,
    ) -> Self:
        return cls(columns, [[Cell(str(value)) for value in row] for row in rows], title, notes)

    def shortened(self) -> Self:
        """With its short headings."""
        columns = [replace(c, heading=c.short or c.heading, short="") for c in self.columns]
        note = _in_full((each.short, each.heading) for each in self.columns)
        return replace(self, columns=columns, notes=[*self.notes, *note])

    def with_short_cells(self) -> Self:
        rows = [[Cell(each.short) if each.short else each for each in row] for row in self.rows]
        note = _in_full((each.short, each.text) for row in self.rows for each in row)
        return replace(self, rows=rows, notes=[*self.notes, *note])

    def without(self, index: int) -> Self:
        columns, *rows = (
            [*each[:index], *each[index + 1 :]] for each in (self.columns, *self.rows)
        )
        return replace(self, columns=columns, rows=rows)  # type: ignore[arg-type]

    def without_a_spare(self) -> Self | None:
        """The first, if it has any."""
        spares = (index for index, column in enumerate(self.columns) if column.spare)
        return next(map(self.without, spares), None)

    def groups(self, indices: Sequence[int]) -> list[tuple[str, list[int]]]:
        runs = groupby(indices, lambda index: self.columns[index].group)
        return [(group, list(members)) for group, members in runs]

    def split(self, widths: Sequence[float], room: float) -> list[list[int]]:
        """The columns of each of the parts that fit `room`. A group is split only if it must be."""
        keys = list(range(self.keys))
        free = room - sum(widths[: self.keys])
        parts: list[list[int]] = [[]]
        for group, members in self.groups(range(self.keys, len(self.columns))):
            whole = group and sum(widths[index] for index in members) <= free
            for unit in [members] if whole else [[index] for index in members]:
                if parts[-1] and sum(widths[index] for index in parts[-1] + unit) > free:
                    parts.append([])
                parts[-1] += unit
        return [keys + part for part in parts]


def _in_full(pairs: Iterable[tuple[str, str]]) -> list[str]:
    """A note on what each short form stands for, if there are any."""
    told = dict.fromkeys(f"'{short}' stands for {full}" for short, full in pairs if short)
    return [f"{'; '.join(told)}."] if told else []


def text_column(heading: str, group: str = "") -> Column:
    return Column(heading, group, numeric=False)
