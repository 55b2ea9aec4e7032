"""A table under our names, and all that is unclear about it."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cutebench.records.imported.glossary import Glossary
from cutebench.records.imported.numbers import are_numbers, decimal_mark
from cutebench.records.imported.sheet import Sheet
from cutebench.records.imported.words import COSTS, NUMBERS, SKIPPED, STAT, word

MOST_LISTED = 40
_CODE = r"([-+]?\d+(\.0*)?)?"  # a number that could be a status
_BY_RUNS = "A row for each run is needed, with the columns problem, method, status and a cost."


@dataclass(frozen=True)
class Needs:
    """The columns that a command cannot do without."""

    columns: tuple[str, ...]
    cost: bool


class Reading:
    """A column of numbers that is not known is kept among the stats, under its own heading."""

    def __init__(self, sheet: Sheet, glossary: Glossary, needs: Needs) -> None:
        self.sheet, self.glossary, self.needs = sheet, glossary, needs
        self._known = glossary.names(sheet.headings, sheet.meanings)
        numeric = [k for k, name in enumerate(self._known) if name in NUMBERS]
        cells = (cell for k in numeric for cell in sheet.column(k))
        self.mark = decimal_mark(cells) or sheet.usual_mark
        self._names = list(self._known)
        for k, heading in enumerate(sheet.headings):
            stat = STAT + word(heading)
            free = not self._names[k] and stat not in self._names
            if free and are_numbers(sheet.column(k), self.mark):
                self._names[k] = stat

    def rows(self) -> Iterator[tuple[str, dict[str, str]]]:
        unnamed = {"method": Path(re.sub(r"\.(gz|bz2|xz)$", "", self.sheet.path.name)).stem}
        for place, cells in self.sheet.rows:
            named = {name: cell for name, cell in zip(self._names, cells, strict=True) if name}
            yield place, unnamed | named

    def faults(self) -> list[str]:
        """What keeps it from being read, with the flags that would mend each."""
        known, found = self._known, []
        if figures := self._side_by_side():
            if not any(all(re.fullmatch(_CODE, cell) for cell in each) for each in figures):
                return [f"it has no status, and seems to have a column for each solver. {_BY_RUNS}"]
            found.append(f"it may have a column for each solver. {_BY_RUNS}")
        for due in self.needs.columns:
            if due not in known:
                found.append(f"no column is known to be {due}. Name it: --column {due} THEIRS.")
        if self.needs.cost and not any(n in COSTS or (n or "").startswith(STAT) for n in known):
            found.append(
                "no cost column is known. Name one: --column OURS THEIRS, where OURS is one of "
                f"{', '.join(COSTS)}."
            )
        if found and any(are_numbers([each], self.mark) for each in self.sheet.headings):
            found.append("if it has no header, THEIRS is a column's position, counted from 1.")
        for name in dict.fromkeys(known):
            both = [h for h, each in zip(self.sheet.headings, known, strict=True) if each == name]
            if name not in (None, SKIPPED, "settings") and len(both) > 1:
                advice = f" Choose one: --column {name} {shlex.quote(both[0])}."
                found.append(
                    f"two columns stand for {name}: {' and '.join(both)}."
                    + advice * (len(set(map(word, both))) > 1)
                )
        if unknown := self._unknown_statuses():
            places = _listed([f"'{text}' ({place})" for text, place in unknown.items()], ", ")
            flags = _listed([f"--status {shlex.quote(text)} OURS" for text in unknown], " ")
            found.append(
                f"unknown {'statuses' if len(unknown) > 1 else 'status'} {places}. "
                f"Say what each means: {flags}"
                ", where OURS is solved, unsolved, iteration_limit, evaluation_limit, time_limit, "
                "memory_limit, crashed, unsupported, infeasible or unbounded."
            )
        return found

    def _side_by_side(self) -> list[list[str]]:
        """The columns after the first, if they are several and all numbers, and a status is due."""
        if "status" not in self.needs.columns or {"status", "method"} & {*self._known}:
            return []
        columns = [self.sheet.column(k) for k in range(1, len(self._known))]
        numeric = all(are_numbers(each, self.mark) for each in columns)
        return columns if numeric and columns[1:] and not any(self._known[1:]) else []

    def _unknown_statuses(self) -> dict[str, str]:
        """Each with its first place."""
        first: dict[str, str] = {}
        for place, row in self.rows():
            first.setdefault(row.get("status", ""), place)
        return {text: at for text, at in first.items() if text and not self.glossary.outcome(text)}

    def remarks(self) -> list[str]:
        """On the columns that are not known."""
        columns = zip(self.sheet.headings, self._known, self._names, strict=True)
        unknown = {heading: name for heading, known, name in columns if not known}
        if not unknown:
            return []
        fates = {
            "kept as stats": [heading for heading, name in unknown.items() if name],
            "left out": [heading for heading, name in unknown.items() if not name],
        }
        told = "; ".join(f"{fate}: {_listed(some, ', ')}" for fate, some in fates.items() if some)
        example = shlex.quote(next(iter(unknown)))
        return [
            f"unknown columns are {told}. If one is a column of ours, "
            f"say which, as in --column OURS {example}."
        ]


def _listed(items: Sequence[str], separator: str) -> str:
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return separator.join(items[:MOST_LISTED]) + more
