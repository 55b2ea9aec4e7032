"""What can be run, with sizes known in advance so that listing loads nothing.

catalog.csv holds the sizes of S2MPJ's problems as measured by loading them; `make catalog` renews
it. cutest.csv holds them at CUTEst's default sizes, and `make sizes` renews it. The specs of both
pin every parameter, so they mean the same problem on any back end. Other SIF files are measured
when they are first listed.
"""

import csv
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from cutebench.errors import some
from cutebench.problems.backends import backend_for, files_of
from cutebench.problems.collection.halves import half_of
from cutebench.problems.collection.spelling import folded, matches
from cutebench.problems.python.builtin import BUILTINS
from cutebench.problems.sif.sizes import measured
from cutebench.specs import Spec, spell_defaults

TABLES = {  # by the value of --sizes
    "small": Path(__file__).with_name("catalog.csv"),
    "cutest": Path(__file__).with_name("cutest.csv"),
}


class Published(NamedTuple):
    """A size as CUTEst gives it, whose n counts the fixed variables."""

    n: int
    fixed: int
    m: int

    @property
    def free(self) -> tuple[int, int]:
        """Our n, and m."""
        return self.n - self.fixed, self.m


@dataclass(frozen=True)
class Entry:
    """The sizes are None for a file that cannot be read."""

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


@dataclass(frozen=True, kw_only=True)
class Filter:
    patterns: Sequence[str] = ()
    min_n: int | None = None
    max_n: int | None = None
    min_m: int | None = None
    max_m: int | None = None
    constraints: Sequence[str] = ()
    bounds: bool | None = None
    classification: Sequence[str] = ()
    half: str | None = None

    def admits(self, entry: Entry) -> bool | None:
        """None if the answer depends on what is not known."""
        name = entry.name
        if self.patterns and not any(matches(name, each) for each in self.patterns):
            return False
        if self.half and half_of(entry.spec) != self.half:
            return False
        if self.classification and not any(
            fnmatchcase(entry.classification, f"{each.upper()}*") for each in self.classification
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


Progress = Callable[[Sequence[Any]], Iterable[Any]]  # it may show how far a loop has come


def search(backend: str, wanted: Filter, progress: Progress = iter) -> list[Entry]:
    return admitted(entries(backend, wanted.patterns, progress), wanted)


def admitted(candidates: Iterable[Entry], wanted: Filter) -> list[Entry]:
    answers = [(entry, wanted.admits(entry)) for entry in candidates]
    if undecided := [entry.name for entry, answer in answers if answer is None]:
        warnings.warn(f"left out what cannot be read: {some(undecided, 20)}.", stacklevel=2)
    return [entry for entry, answer in answers if answer]


def entries(
    backend: str, patterns: Sequence[str] = (), progress: Progress = iter
) -> Iterator[Entry]:
    """Only files whose names fit the patterns are read."""
    shipped, files = table("small"), files_of(backend)
    for name in progress(named(backend, patterns)):
        if name in shipped and (name not in files or backend_for(name, backend) != "sif"):
            yield shipped[name]
        elif name in files:
            yield of_file(name, files[name], {})


def named(backend: str, patterns: Sequence[str]) -> list[str]:
    every = sorted({*files_of(backend), *BUILTINS})
    return [n for n in every if not patterns or any(matches(n, p) for p in patterns)]


def of_file(name: str, file: Path, parameters: Mapping[str, int | float]) -> Entry:
    sizes, classification, defaults = measured(file, parameters)
    pinned = Spec(name, spell_defaults({**defaults, **parameters}))
    return Entry(str(pinned), classification, *sizes or ())


def shipped_entry(spec: str) -> Entry | None:
    """For a spec that names the very problem that the catalog holds."""
    found = (table(sizes).get(Spec.parse(spec).name) for sizes in TABLES)
    return next((entry for entry in found if entry and entry.spec == spec), None)


@cache
def default_parameters() -> dict[str, Mapping[str, str]]:
    """S2MPJ's, with names and values folded."""
    specs = (Spec.parse(folded(entry.spec)) for entry in table("small").values())
    return {spec.name: spec.options for spec in specs}


@cache
def table(sizes: str) -> dict[str, Entry]:
    """By name, the problems that were measured at these sizes."""
    found = {}
    for row in _rows(sizes):
        with suppress(ValueError):  # the header, a size that was not reached, or a damaged row
            spec, classification, n, m, equalities, bounded = row[:6]
            entry = Entry(spec, classification, int(n), int(m), int(equalities), int(bounded))
            found[entry.name] = entry
    return found


@cache
def cutest_sizes() -> dict[str, Published]:
    """Of all of CUTEst, by name. The figures are from CUTEst.jl's src/classf.json."""
    found = {}
    for row in _rows("cutest"):
        with suppress(ValueError):
            n, fixed, m = map(int, row[6:])
            found[Spec.parse(row[0]).name] = Published(n, fixed, m)
    return found


def _rows(sizes: str) -> list[list[str]]:
    with TABLES[sizes].open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))
