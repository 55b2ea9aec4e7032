"""What can be run, with sizes known in advance so that listing loads nothing.

catalog.csv holds the sizes of S2MPJ's problems as measured by loading them; `make catalog` renews
it. Its specs pin every parameter, so they mean the same problem on either back end.
"""

import csv
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Self

from cutebench.problems.backends import get_backend
from cutebench.problems.builtin import BUILTINS
from cutebench.problems.header import read_classification
from cutebench.problems.specs import Spec, folded, matches

TABLE = Path(__file__).with_name("catalog.csv")
HEADER_BYTES = 30_000  # of a SIF file: enough to hold its classification


@dataclass(frozen=True)
class Entry:
    """None stands for what only loading would tell."""

    spec: str
    classification: str = ""
    n: int | None = None
    m: int | None = None
    equalities: int | None = None
    bounded: int | None = None  # free variables with a finite bound

    @property
    def name(self) -> str:
        return Spec.parse(self.spec).name

    @property
    def constraints(self) -> str | None:
        if self.m is None or self.equalities is None:
            return None
        if not self.m:
            return "none"
        return {0: "inequality", self.m: "equality"}.get(self.equalities, "mixed")

    @classmethod
    def from_classification(cls, name: str, classification: str) -> Self:
        """Only its letters are used: its sizes count fixed variables, and can be wrong."""
        letter = classification[1:2]
        m = 0 if letter in ("U", "X", "B") else None
        return cls(
            name, classification, m=m, equalities=m, bounded=0 if letter in ("U", "X") else None
        )


@dataclass(frozen=True, kw_only=True)
class Filter:
    patterns: Sequence[str] = ()
    min_n: int | None = None
    max_n: int | None = None
    min_m: int | None = None
    max_m: int | None = None
    constraints: Sequence[str] = ()
    bounds: bool | None = None
    classification: str | None = None

    def admits(self, entry: Entry) -> bool | None:
        """None if the answer depends on what is not known."""
        name = entry.name
        if self.patterns and not any(matches(name, each) for each in self.patterns):
            return False
        if self.classification and not fnmatchcase(
            entry.classification, f"{self.classification.upper()}*"
        ):
            return False
        tests = [
            (entry.n, self.min_n, lambda n: n >= self.min_n),
            (entry.n, self.max_n, lambda n: n <= self.max_n),
            (entry.m, self.min_m, lambda m: m >= self.min_m),
            (entry.m, self.max_m, lambda m: m <= self.max_m),
            (entry.constraints, self.constraints or None, lambda kind: kind in self.constraints),
            (entry.bounded, self.bounds, lambda count: bool(count) == self.bounds),
        ]
        answers = {
            None if known is None else test(known)
            for known, asked, test in tests
            if asked is not None
        }
        return False if False in answers else None if None in answers else True


def search(backend: str, wanted: Filter) -> list[Entry]:
    answers = [(entry, wanted.admits(entry)) for entry in entries(backend)]
    if undecided := sum(answer is None for _, answer in answers):
        message = f"left out {undecided} problems whose sizes are known only once they are loaded."
        warnings.warn(message, stacklevel=2)
    return [entry for entry, answer in answers if answer]


def entries(backend: str) -> Iterator[Entry]:
    measured = {entry.name: entry for entry in _measured()}
    files = get_backend(backend).files()
    for name in sorted({*files, *BUILTINS}):
        yield measured.get(name) or _unmeasured(name, files.get(name))


@cache
def default_parameters() -> dict[str, Mapping[str, str]]:
    """S2MPJ's, with names and values folded."""
    specs = (Spec.parse(folded(entry.spec)) for entry in _measured())
    return {spec.name: spec.options for spec in specs}


def _measured() -> Iterator[Entry]:
    with TABLE.open(encoding="utf-8", newline="") as file:
        for row in csv.reader(file):
            with suppress(ValueError):  # the header, or a damaged row
                spec, classification, n, m, equalities, bounded = row
                Spec.parse(spec)
                yield Entry(spec, classification, int(n), int(m), int(equalities), int(bounded))


def _unmeasured(name: str, path: Path | None) -> Entry:
    text = ""
    if path:
        with suppress(OSError), path.open(encoding="latin-1") as file:
            text = file.read(HEADER_BYTES)
    return Entry.from_classification(name, read_classification(text))
