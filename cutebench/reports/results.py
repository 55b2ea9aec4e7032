"""Records from any number of files, arranged by problem and method."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from cutebench.errors import InputError, choose
from cutebench.judging.best import best_known
from cutebench.problems.specs import Spec, folded
from cutebench.records.file import read_records
from cutebench.records.imported import Imported, read_csv
from cutebench.records.record import Record
from cutebench.reports import outcomes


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
        spelling = {spec: folded(spec) for spec in {record.problem for record in records}}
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
        self.required: str | None = None
        self._shipped = {key: best_known(*key) for key in self.rows}
        self.best = {key: self._lowest_verified(key) for key in self.rows}

    def _lowest_verified(self, key: Instance) -> float | None:
        """It is found before methods are left out, so that the choice of them does not move it."""
        reached = outcomes.lowest(r for r in self.rows[key].values() if not isinstance(r, Imported))
        return min((f for f in (reached, self._shipped[key]) if f is not None), default=None)

    def best_known(self, key: Instance) -> float | None:
        """None unless a value is shipped, or there are several runs to compare."""
        return self.best[key] if self._shipped[key] is not None or len(self.rows[key]) > 1 else None

    def has_best_known(self) -> bool:
        return any(self._shipped[key] is not None for key in self.rows)

    def has_kinds(self) -> bool:
        return any(record.kind for record in self.records())

    def require(self, required: str | None) -> None:
        """Count as failures the solved runs that are no `minimizer`, or not at the `best` f."""
        self.required, untold = required, 0
        for key, row in self.rows.items() if required else ():
            for method, record in row.items():
                why = outcomes.shortfall(record, required or "", self.best[key])
                if why and record.status == "solved":
                    row[method] = outcomes.as_failure(record, why)
                    untold += why == "no f" or (why == "no kind" and record.kind is None)
        if untold:
            lacking = "kind" if required == "minimizer" else "f"
            message = f"{untold} solved runs record no {lacking}, and so count as failures."
            warnings.warn(message, stacklevel=2)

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


def load_results(
    paths: Sequence[Path], methods: Sequence[str] = (), required: str | None = None
) -> Results:
    files = [read_csv(path) if _is_csv(path) else read_records(path) for path in paths]
    runs = Counter(key for file in files for key in {(r.problem, r.n, r.m, label(r)) for r in file})
    if repeated := sum(count > 1 for count in runs.values()):
        message = f"{repeated} runs are in more than one file; those of the last file count."
        warnings.warn(message, stacklevel=2)
    results = Results(record for file in files for record in file)
    if not results.rows:
        raise InputError(f"there are no records in {', '.join(map(str, paths))}.")
    results.choose_methods(methods)
    results.require(required)
    results.warn_of_mixtures()
    return results


_UNVERIFIED = " (not verified)"


def label(record: Record) -> str:
    return record.method + _UNVERIFIED if isinstance(record, Imported) else record.method


def _unlabelled(method: str) -> str:
    return method.removesuffix(_UNVERIFIED)


def some(items: Sequence[object], most: int = 4) -> str:
    more = f", and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def _is_csv(path: Path) -> bool:
    """By content, whatever its name: a results file starts with a brace, in any encoding."""
    if path.suffix.lower() in (".jsonl", ".json") or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] not in (b"{", b"")
