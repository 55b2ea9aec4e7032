"""Records from any number of files, arranged by problem and method."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from cutebench.errors import InputError, choose
from cutebench.problems.header import s2mpj_spelling
from cutebench.problems.specs import Spec
from cutebench.records.file import read_records
from cutebench.records.imported import Imported, read_csv
from cutebench.records.record import Record

DIFFERENT_MINIMA = 1e-3  # a relative difference in f that tolerances do not explain


class Instance(NamedTuple):
    """Two records are of the same problem only if all three agree."""

    spec: str
    n: int | None
    m: int | None

    def __str__(self) -> str:
        return self.spec if self.n is None else f"{self.spec} (n = {self.n}, m = {self.m})"


class Results:
    """Where a run appears more than once, the last counts."""

    def __init__(self, records: Iterable[Record]) -> None:
        records = list(records)
        sized: dict[str, dict[Instance, None]] = defaultdict(dict)
        spelling = {spec: _folded(spec) for spec in {record.problem for record in records}}
        names: dict[str, str] = {}
        for record in sorted(records, key=lambda each: isinstance(each, Imported)):
            name = names.setdefault(spelling[record.problem], record.problem)
            if record.n is not None and record.m is not None:
                sized[name][Instance(name, record.n, record.m)] = None

        self.rows: dict[Instance, dict[str, Record]] = defaultdict(dict)
        for record in records:
            name = names[spelling[record.problem]]
            # A failed load, or a CSV row, may lack sizes: it joins the one size that fits.
            fitting = [
                each
                for each in sized[name]
                if record.n in (None, each.n) and record.m in (None, each.m)
            ]
            instance = fitting[0] if len(fitting) == 1 else Instance(name, record.n, record.m)
            self.rows[instance][label(record)] = record
        self.rows = dict(self.rows)
        self.methods = list(dict.fromkeys(map(label, records)))

    def records(self, method: str | None = None) -> list[Record]:
        methods = [method] if method else self.methods
        return [row[each] for row in self.rows.values() for each in methods if each in row]

    def rows_of(self, methods: Sequence[str]) -> dict[Instance, dict[str, Record]]:
        """The runs of these methods alone, on the problems that any of them ran."""
        kept = {key: {m: row[m] for m in methods if m in row} for key, row in self.rows.items()}
        return {key: row for key, row in kept.items() if row}

    def choose_methods(self, wanted: Sequence[str]) -> None:
        """Keep these methods, in this order; with none given, keep all."""
        if not wanted:
            return
        labels = {_unlabelled(method): method for method in self.methods} | {
            m: m for m in self.methods
        }
        respelled = (name if name in labels else str(Spec.parse(name)) for name in wanted)
        self.methods = list(
            dict.fromkeys(labels[choose("method", name, labels)] for name in respelled)
        )
        self.rows = self.rows_of(self.methods)

    def two_sized(self) -> list[str]:
        """The specs that appear at more than one size."""
        return [spec for spec, count in Counter(key.spec for key in self.rows).items() if count > 1]

    def warn_of_mixtures(self) -> None:
        if specs := self.two_sized():
            message = f"kept apart, as they appear at more than one size: {some(specs)}."
            warnings.warn(message, stacklevel=2)
        settings = {r.settings for r in self.records() if not isinstance(r, Imported)}
        for name in ("tol", "max_iter", "time_limit"):
            if len(values := {str(getattr(each, name)) for each in settings}) > 1:
                message = f"these runs differ in {name}: {', '.join(sorted(values))}."
                warnings.warn(message, stacklevel=2)


def load_results(paths: Sequence[Path], methods: Sequence[str] = ()) -> Results:
    files = [read_csv(path) if _is_csv(path) else read_records(path) for path in paths]
    runs = Counter(key for file in files for key in {(r.problem, r.n, r.m, label(r)) for r in file})
    if repeated := sum(count > 1 for count in runs.values()):
        message = f"{repeated} runs are in more than one file; those of the last file count."
        warnings.warn(message, stacklevel=2)
    results = Results(record for file in files for record in file)
    if not results.rows:
        raise InputError(f"there are no records in {', '.join(map(str, paths))}.")
    results.choose_methods(methods)
    results.warn_of_mixtures()
    return results


_UNVERIFIED = " (not verified)"


def label(record: Record) -> str:
    return record.method + _UNVERIFIED if isinstance(record, Imported) else record.method


def _unlabelled(method: str) -> str:
    return method.removesuffix(_UNVERIFIED)


def different_minima(records: Iterable[Record]) -> bool:
    values = [r.f for r in records if r.status == "solved" and r.f is not None]
    return bool(values) and max(values) - min(values) > DIFFERENT_MINIMA * max(1, abs(min(values)))


def some(items: Sequence[object], most: int = 4) -> str:
    more = f", and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def _is_csv(path: Path) -> bool:
    """By content, whatever its name: a results file starts with a brace, in any encoding."""
    if path.suffix.lower() in (".jsonl", ".json") or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] not in (b"{", b"")


def _folded(text: str) -> str:
    """The same for all spellings of a collection's problem."""
    try:
        spec = Spec.parse(text)
    except InputError:
        return text
    if ".py" in spec.name or "/" in spec.name:
        return text
    name = s2mpj_spelling(spec.name.upper().removesuffix(".SIF")).upper()
    return str(Spec(name, {key.upper(): value.upper() for key, value in spec.options.items()}))
