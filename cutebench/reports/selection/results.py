"""Records arranged by problem and method."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy

from cutebench.errors import InputError, choose
from cutebench.judging.best import best_known
from cutebench.records.imported import Imported
from cutebench.records.record import Record
from cutebench.reports.selection import outcomes
from cutebench.reports.selection.instances import Instance, instances, parsed, some

Row = dict[str, Record]  # by method
_UNVERIFIED = " (not verified)"


def label(record: Record) -> str:
    return record.method + _UNVERIFIED if isinstance(record, Imported) else record.method


class Results:
    """Where a run appears more than once, the last counts."""

    def __init__(self, records: Iterable[Record]) -> None:
        records = list(records)
        self.rows: dict[Instance, Row] = {}
        for instance, record in zip(instances(records), records, strict=True):
            self.rows.setdefault(instance, {})[label(record)] = record
        self.methods = list(dict.fromkeys(map(label, records)))
        self.required: str | None = None
        self._specs: dict[str, str] = {}  # the label of each method that was given one
        self._shipped = {key: best_known(*key) for key in self.rows}
        self.best: dict[Instance, float | None] = {}
        # It is found before anything is left out, so that the choice of methods does not move it.
        for key, draws in self.folded().items():
            runs = [record for row in draws.values() for record in row.values()]
            ours = outcomes.lowest(r for r in runs if not isinstance(r, Imported))
            verified = [f for f in (ours, best_known(*key)) if f is not None]
            self.best |= dict.fromkeys(draws, min(verified, default=outcomes.lowest(runs)))

    def best_known(self, key: Instance) -> float | None:
        """None unless a value is shipped, or there are several runs to compare."""
        return self.best[key] if self._shipped[key] is not None or len(self.rows[key]) > 1 else None

    def has_best_known(self) -> bool:
        return any(self._shipped[key] is not None for key in self.rows)

    def has_kinds(self) -> bool:
        return any(record.kind for record in self.records())

    def records(self, method: str | None = None) -> list[Record]:
        methods = [method] if method else self.methods
        return [row[each] for row in self.rows.values() for each in methods if each in row]

    def rows_of(self, methods: Sequence[str]) -> dict[Instance, Row]:
        """The runs of these methods alone, on the problems that any of them ran."""
        kept = {key: {m: row[m] for m in methods if m in row} for key, row in self.rows.items()}
        return {key: row for key, row in kept.items() if row}

    def folded(self) -> dict[Instance, dict[Instance, Row]]:
        """Each problem's draws."""
        found: dict[Instance, dict[Instance, Row]] = defaultdict(dict)
        for key, row in self.rows.items():
            found[key.undrawn][key] = row
        return found

    def by_variation(self) -> dict[str, "Results"]:
        """From the least noise to the most."""
        keys = defaultdict(list)
        for key in self.rows:
            keys[key.variation].append(key)
        return {each: self.on(keys[each]) for each in sorted(keys, key=_levels)}

    def on(self, keys: Iterable[Instance]) -> "Results":
        part, wanted = copy(self), set(keys)
        part.rows = {key: row for key, row in self.rows.items() if key in wanted}
        present = {method for row in part.rows.values() for method in row}
        part.methods = [method for method in self.methods if method in present]
        return part

    def method_called(self, name: str) -> str:
        known = {m.removesuffix(_UNVERIFIED): m for m in self.methods} | {
            m: m for m in self.methods
        }
        known |= {old: new for old, new in self._specs.items() if new in self.methods}
        known = {m.removesuffix(":solve"): known[m] for m in known} | known
        return known[choose("method", name if name in known else str(parsed(name)), known)]

    def choose_methods(self, wanted: Sequence[str]) -> None:
        """Keep these methods, in this order; with none given, keep all."""
        if wanted:
            self.methods = list(dict.fromkeys(map(self.method_called, wanted)))
            self.rows = self.rows_of(self.methods)

    def relabel(self, labels: Mapping[str, str]) -> None:
        names = {method: method for method in self.methods}
        for name, text in labels.items():
            method = self.method_called(name)
            names[method] = text + _UNVERIFIED * method.endswith(_UNVERIFIED)
        if len(set(names.values())) < len(names):
            raise InputError("two methods would have the same label.")
        self.methods, self._specs = list(names.values()), names
        self.rows = {key: {names[m]: r for m, r in row.items()} for key, row in self.rows.items()}

    def revise(self, change: Callable[[list[Record]], list[Record]]) -> None:
        """Put other records in the places of these."""
        changed = iter(change([record for row in self.rows.values() for record in row.values()]))
        self.rows = {key: {m: next(changed) for m in row} for key, row in self.rows.items()}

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

    def warn_of_mixtures(self) -> None:
        counts = Counter(key.spec for key in self.rows)
        if specs := [spec for spec, count in counts.items() if count > 1]:
            message = f"kept apart, as they appear at more than one size: {some(specs)}."
            warnings.warn(message, stacklevel=2)
        settings = {r.settings for r in self.records() if not isinstance(r, Imported)}
        for name in ("tol", "max_iter", "time_limit"):
            if len(values := {str(getattr(each, name)) for each in settings}) > 1:
                message = f"these runs differ in {name}: {', '.join(sorted(values))}."
                warnings.warn(message, stacklevel=2)


def _levels(variation: str) -> tuple[float, float, str]:
    options = parsed(f"_:{variation}").options
    try:
        return float(options.get("noise", 0)), float(options.get("perturb", 0)), variation
    except ValueError:
        return 0.0, 0.0, variation
