"""Records arranged by problem and method."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy

from cutebench.errors import InputError, choose
from cutebench.judging.best import beats, best_known
from cutebench.records.imported import Imported
from cutebench.records.record import Record
from cutebench.reports.selection import decrease, outcomes, terms
from cutebench.reports.selection.charging import in_full
from cutebench.reports.selection.instances import Instance, instances, parsed, some
from cutebench.reports.selection.metrics import METRICS, TAU

Row = dict[str, Record]  # by method
_UNVERIFIED, _OWN_COUNTS = " (not verified)", " (own counts)"


def label(record: Record) -> str:
    if isinstance(record, Imported):
        return record.method + _UNVERIFIED
    return record.method + _OWN_COUNTS * terms.is_foreign(record)


def _bare(method: str) -> str:
    return method.removesuffix(_UNVERIFIED).removesuffix(_OWN_COUNTS)


class Results:
    """Where a run appears more than once, the last counts."""

    def __init__(self, records: Iterable[Record]) -> None:
        records = list(records)
        self.rows: dict[Instance, Row] = {}
        for instance, record in zip(instances(records), records, strict=True):
            self.rows.setdefault(instance, {})[label(record)] = record
        self.methods = list(dict.fromkeys(map(label, records)))
        self.required: str | None = None
        self.test: str | None = None  # None is the common test, but in a data profile
        self.tau = TAU
        self._specs: dict[str, str] = {}  # the label of each method that was given one
        self.shipped = {key: best_known(*key) for key in self.rows}
        self.best: dict[Instance, float | None] = {}
        # Where none is shipped, it is found before anything is left out, so that the choice of
        # methods does not move it.
        for key, draws in self.folded().items():
            runs = [record for row in draws.values() for record in row.values()]
            ours = outcomes.lowest(r for r in runs if not isinstance(r, Imported))
            found = (best_known(*key), ours, outcomes.lowest(runs))
            self.best |= dict.fromkeys(draws, next((f for f in found if f is not None), None))

    def best_known(self, key: Instance) -> float | None:
        """None unless a value is shipped, or there are several runs to compare."""
        return self.best[key] if self.shipped[key] is not None or len(self.rows[key]) > 1 else None

    def below_shipped(self) -> dict[Instance, tuple[str, float | None, float | None]]:
        """Where a verified run is below the shipped value: its method, its f, and that value."""
        found = {}
        for key, row in self.rows.items():
            shipped = self.shipped[key]
            lower = [m for m, r in row.items() if not isinstance(r, Imported) and beats(r, shipped)]
            if lower:
                method = min(lower, key=lambda each: row[each].f or 0)
                found[key] = method, row[method].f, shipped
        return found

    def has_best_known(self) -> bool:
        return any(self.shipped[key] is not None for key in self.rows)

    def has_kinds(self) -> bool:
        return any(record.kind for record in self.records())

    def stats(self) -> list[str]:
        """The names of the methods' own figures."""
        return list(dict.fromkeys(name for record in self.records() for name in record.stats))

    def without_derivatives(self) -> list[str]:
        """The methods that asked for values, and never for a derivative."""

        def takes_none(records: list[Record]) -> bool:
            counts = list(map(METRICS["derivatives"].given, records))
            return 0 in counts and not any(counts) and any(map(METRICS["values"].given, records))

        return [method for method in self.methods if takes_none(self.records(method))]

    def default_metric(self) -> str:
        """Derivatives, unless a method would get them for nothing, or no run gives them."""
        records = self.records()
        if self.without_derivatives():
            return "calls" if any(map(METRICS["derivatives"].given, records)) else "values"
        names = ("derivatives", "values", "iterations", "time")
        return next((name for name in names if any(map(METRICS[name].of, records))), names[0])

    def terms(self, default_test: str = "common") -> str:
        """What a table or a picture of these runs says that they were held to."""
        tau = self.tau if (self.test or default_test) == "decrease" else None
        required = f", --require {self.required}" * bool(self.required)
        return terms.stated(self.records(), tau) + required

    def contenders(self, row: Row) -> list[Record]:
        """The runs that may be marked as cheapest. All that pass the decrease test are alike."""
        if self.test == "decrease":
            return [record for record in row.values() if record.status == "solved"]
        return outcomes.contenders(row.values())

    def end_apart(self, row: Row) -> bool:
        return self.test != "decrease" and outcomes.end_apart(row.values())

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
        known = {_bare(m): m for m in self.methods} | {m: m for m in self.methods}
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
            names[method] = text + method.removeprefix(_bare(method))
        if len(set(names.values())) < len(names):
            raise InputError("two methods would have the same label.")
        self.methods, self._specs = list(names.values()), names
        self.rows = {key: {names[m]: r for m, r in row.items()} for key, row in self.rows.items()}

    def revise(self, change: Callable[[list[Record]], list[Record]]) -> None:
        """Put other records in the places of these."""
        changed = iter(change([record for row in self.rows.values() for record in row.values()]))
        self.rows = {key: {m: next(changed) for m in row} for key, row in self.rows.items()}

    def by_decrease(self) -> "Results":
        """The same runs, with Moré and Wild's test as their success."""
        judged = copy(self)
        judged.test = "decrease"
        judged.rows = {key: decrease.judged(row, self.tau) for key, row in self.rows.items()}
        if count := sum(map(decrease.may_be_late, judged.records())):
            warnings.warn(
                f"for {count} runs only the iterates are known, and not every feasible value, so "
                "the decrease test may charge them too much. They are from an older release, or "
                "have constraints and are shown at another --tol. Run them again to know.",
                stacklevel=2,
            )
        return judged

    def require(self, required: str | None, loosened: bool = False) -> None:
        """Count as failures the solved runs that are no `minimizer`, or not at the `best` f.

        A `loosened` run may end at a point of which too little is known to say.
        """
        self.required, untold = required, 0
        for key, row in self.rows.items() if required else ():
            for method, record in row.items():
                why = outcomes.shortfall(record, required or "", self.best[key])
                if why and record.status == "solved":
                    unknown = why == "no f" or (why == "no kind" and record.kind is None)
                    row[method] = outcomes.as_failure(record, why)
                    untold += unknown
                    if unknown and loosened and not isinstance(record, Imported):
                        row[method] = outcomes.in_doubt(row[method])
                elif outcomes.fell_further(record):  # the point that counts is the returned one
                    row[method] = in_full(record)
        if untold:
            lacking = "kind" if required == "minimizer" else "f"
            message = f"{untold} solved runs record no {lacking}, and so count as failures."
            warnings.warn(message, stacklevel=2)

    def warn_of_mixtures(self) -> None:
        counts = Counter(key.spec for key in self.rows)
        if specs := [spec for spec, count in counts.items() if count > 1]:
            message = f"kept apart, as they appear at more than one size: {some(specs)}."
            warnings.warn(message, stacklevel=2)
        terms.warn_of_mixtures(self.records())


def _levels(variation: str) -> tuple[float, float, str]:
    options = parsed(f"_:{variation}").options
    try:
        return float(options.get("noise", 0)), float(options.get("perturb", 0)), variation
    except ValueError:
        return 0.0, 0.0, variation
