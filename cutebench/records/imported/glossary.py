"""What a table's headings and statuses mean: as its reader says, or else as is usual."""

import re
from collections.abc import Iterable, Mapping, Sequence

from cutebench.errors import InputError, choose
from cutebench.records.imported import words
from cutebench.records.imported.words import COLUMNS, MEANINGS, STAT, word
from cutebench.records.record import Kind, Status

Pairs = Mapping[str, str | Sequence[str]] | Iterable[tuple[str, str]]


class Glossary:
    """`columns` pairs ours with theirs, and `statuses` their word with ours, as the flags do."""

    def __init__(self, columns: Pairs = (), statuses: Pairs = ()) -> None:
        self._columns: dict[str, str] = {}
        self._statuses: dict[str, str] = {}
        self._unused: dict[tuple[str, str], str] = {}
        for ours, theirs in _pairs(columns):
            if not (ours.startswith(STAT) and ours != STAT):
                hint = f"Ours comes first: --column OURS THEIRS. Any other figure is {STAT}NAME."
                ours = choose("column of ours", ours, COLUMNS, hint)
            self._add(self._columns, "column", theirs, ours)
        for theirs, ours in _pairs(statuses):
            hint = "Theirs comes first: --status WORD OURS."
            self._add(self._statuses, "status", theirs, choose("status", ours, MEANINGS, hint))

    def _add(self, known: dict[str, str], what: str, theirs: str, ours: str) -> None:
        if (earlier := known.setdefault(_key(theirs), ours)) != ours:
            raise InputError(f"the {what} '{theirs}' cannot be both {earlier} and {ours}.")
        self._unused[what, _key(theirs)] = f"the {what} '{theirs}'"

    def unused(self) -> list[str]:
        """What was explained, and has been met in no table."""
        return list(self._unused.values())

    def has_positions(self) -> bool:
        return any(map(str.isdecimal, self._columns))

    def names(
        self, headings: Sequence[str], meanings: Mapping[str, str] | None = None
    ) -> list[str | None]:
        """Ours for each heading, or None. Of those that could be one column, the surest is.

        `meanings` are those that the table's format gives its headings.
        """
        if {"found"} < words.QPBENCHMARK.keys() & map(word, headings):
            meanings = {h: words.QPBENCHMARK.get(word(h), "") for h in headings}
        in_our_csv = {"claimed", "verified"} <= {*headings}
        readings = [self._reading(each, in_our_csv, meanings or {}) for each in headings]
        names: list[str | None] = []
        for rank, name in readings:
            ranks = [other for other, same in readings if same == name]
            guess_among_several = rank == words.GUESSED and len(ranks) > 1
            names.append(None if rank > min(ranks) or guess_among_several else name)
        return names

    def _reading(
        self, heading: str, in_our_csv: bool, meanings: Mapping[str, str]
    ) -> tuple[int, str | None]:
        if ours := self._columns.get(_key(heading)):
            self._unused.pop(("column", _key(heading)), None)
            return words.EXPLAINED, ours
        if ours := meanings.get(heading):
            return words.ALIAS, ours
        return words.column(heading, in_our_csv)

    def explains(self, status: str) -> bool:
        return _key(status) in self._statuses

    def outcome(self, text: str) -> tuple[Status, Kind | None] | None:
        """None for a word that is not known."""
        self._unused.pop(("status", _key(text)), None)
        return words.outcome(self._statuses.get(_key(text), text))


def _pairs(given: Pairs) -> list[tuple[str, str]]:
    pairs = given.items() if isinstance(given, Mapping) else given
    return [
        (str(first), str(each))
        for first, second in pairs
        for each in (second if isinstance(second, list | tuple) else [second])
    ]


def _key(text: str) -> str:
    """Case and punctuation do not matter, but for a sign: exit codes 1 and −1 differ."""
    signed = re.sub(r"[-−](?=\d)", "minus", re.sub(r"(?<=\d)\.0+$", "", text.strip()))
    return word(signed) or signed
