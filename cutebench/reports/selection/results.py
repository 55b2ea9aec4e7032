"""Scored runs, arranged by problem and method."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace

from cutebench.errors import InputError, choose, some
from cutebench.judging.best import beats, best_known
from cutebench.records.imported import Imported
from cutebench.records.record import Record
from cutebench.reports.selection import terms
from cutebench.reports.selection.instances import Instance, instances
from cutebench.reports.selection.metrics import METRICS, TAU
from cutebench.reports.selection.versions import versions_called, warn_of_pooled_versions
from cutebench.scoring import decrease
from cutebench.scoring.objective import is_worse, lowest
from cutebench.scoring.outcome import SHORTFALLS, Reason, Score
from cutebench.scoring.score import Criterion, score, score_together
from cutebench.specs import parsed

Row = dict[str, Score]  # by method
_UNVERIFIED, _OWN_COUNTS = " (not verified)", " (own counts)"


def label(record: Record) -> str:
    if isinstance(record, Imported):
        return record.method + _UNVERIFIED
    return record.method + _OWN_COUNTS * terms.is_foreign(record)


def eligible(row: Row) -> dict[str, Record]:
    """The records of the runs that have failed no requirement."""
    kept = {m: run for m, run in row.items() if not (run.reason in SHORTFALLS or run.lacks_facts)}
    return {method: run.record for method, run in kept.items()}


def _bare(method: str) -> str:
    return method.removesuffix(_UNVERIFIED).removesuffix(_OWN_COUNTS)


class Results:
    """Where a run appears more than once, the last counts."""

    def __init__(self, records: Iterable[Record]) -> None:
        records = list(records)
        self.rows: dict[Instance, Row] = {}
        for instance, record in zip(instances(records), records, strict=True):
            self.rows.setdefault(instance, {})[label(record)] = score(record)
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
            runs = [run for row in draws.values() for run in row.values()]
            ours = lowest(run for run in runs if not isinstance(run.record, Imported))
            found = (
                self.shipped[key] if key in self.rows else best_known(*key),
                ours,
                lowest(runs),
            )
            self.best |= dict.fromkeys(draws, next((f for f in found if f is not None), None))
        for key, row in self.rows.items():  # whether a claim of infeasibility stands
            if any(run.reason is Reason.INFEASIBLE for run in row.values()):
                row |= score_together(eligible(row), Criterion(best_f=self.best[key]))

    def best_known(self, key: Instance) -> float | None:
        """None unless a value is shipped, or there are several runs to compare."""
        return self.best[key] if self.shipped[key] is not None or len(self.rows[key]) > 1 else None

    def below_shipped(self) -> dict[Instance, tuple[str, float, float | None]]:
        """Where a verified run is below the shipped value: its method, its f, and that value."""
        found = {}
        for key, row in self.rows.items():
            shipped = self.shipped[key]
            ours = {m: run.record for m, run in row.items() if not isinstance(run.record, Imported)}
            if lower := {m: record.f or 0 for m, record in ours.items() if beats(record, shipped)}:
                method = min(lower, key=lower.__getitem__)
                found[key] = method, lower[method], shipped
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

        def count(run: Score) -> float | None:
            """One Jacobian alone may be only the matrix of the linear constraints."""
            return (
                0 if (run.cost.n_g, run.cost.n_jac) == (0, 1) else METRICS["derivatives"].given(run)
            )

        def takes_none(runs: list[Score]) -> bool:
            values = METRICS["values"].given
            return not any(map(count, runs)) and 0 in map(count, runs) and any(map(values, runs))

        return [method for method in self.methods if takes_none(self.runs(method))]

    def default_metric(self) -> str:
        """Derivatives, unless a method would get them for nothing, or no run gives them."""
        runs = self.runs()
        if by_values := self.without_derivatives():
            others = [r for m in self.methods if m not in by_values for r in self.runs(m)]
            return "calls" if any(map(METRICS["derivatives"].given, others)) else "values"
        if any(map(METRICS["n_jprod"].given, runs)):  # products stand in for its Jacobians
            return "calls"
        names = ("derivatives", "values", "iterations", "time")
        return next((name for name in names if any(map(METRICS[name].of, runs))), names[0])

    def terms(self, default_test: str = "common") -> str:
        """What a table or a picture of these runs says that they were held to."""
        tau = self.tau if (self.test or default_test) == "decrease" else None
        required = f", --require {self.required}" if self.required else ""
        return terms.stated(self.records(), tau) + required

    def contenders(self, row: Row) -> list[Score]:
        """The runs that may be marked as cheapest: solved, at no saddle, and at the lowest f.

        All that pass the decrease test are alike. An unverified run has no part beside a verified.
        """
        row = {m: run for m, run in row.items() if not isinstance(run.record, Imported)} or row
        solved, least = [run for run in row.values() if run.solved], lowest(row.values())
        if self.test == "decrease":
            return solved
        return [run for run in solved if run.record.kind != "saddle" and not is_worse(run, least)]

    def end_apart(self, row: Row) -> bool:
        """Whether the solved runs differ in f by more than tolerances explain."""
        least = lowest(row.values())
        return self.test != "decrease" and any(
            r.solved and is_worse(r, least) for r in row.values()
        )

    def runs(self, method: str | None = None) -> list[Score]:
        if method:
            return [row[method] for row in self.rows.values() if method in row]
        return [row[each] for row in self.rows.values() for each in self.methods if each in row]

    def records(self, method: str | None = None) -> list[Record]:
        return [run.record for run in self.runs(method)]

    def rows_of(self, methods: Sequence[str]) -> dict[Instance, Row]:
        """The runs of these methods alone, on the problems that any of them ran."""
        if len(methods) == 1:
            (only,) = methods
            return {key: {only: row[only]} for key, row in self.rows.items() if only in row}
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
        known = {re.sub(":solve(?=@|$)", "", m): known[m] for m in known} | known
        return known[choose("method", name if name in known else str(parsed(name)), known)]

    def choose_methods(self, wanted: Sequence[str]) -> None:
        """Keep these methods, in this order; with none given, keep all."""
        if wanted:
            tags = {label(record): record.tag for record in self.records()}
            found = (versions_called(name, tags) or [self.method_called(name)] for name in wanted)
            self.methods = list(dict.fromkeys(method for each in found for method in each))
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

    def scored(self, criterion: Criterion) -> "Results":
        """The same runs under a criterion. One that has failed a requirement stays a failure."""
        scored = copy(self)
        scored.rows = {
            key: row | score_together(eligible(row), replace(criterion, best_f=self.best[key]))
            for key, row in self.rows.items()
        }
        scored.required = criterion.required or self.required
        scored.test = "decrease" if criterion.tau else self.test
        scored._warn_of_unknowns(criterion)
        return scored

    def _warn_of_unknowns(self, criterion: Criterion) -> None:
        runs, tol, required = self.runs(), criterion.tol, criterion.required
        unknown = (run.reason is Reason.UNKNOWN and not run.lacks_facts for run in runs)
        if tol and (count := sum(unknown) + sum(run.cost_is_bound for run in runs)):
            warnings.warn(
                f"the records of {count} runs do not tell where, or whether, they first pass at "
                f"{tol:g}. Tables show a dash, and pictures the first point that is known to pass. "
                f"Run them with --tol {tol:g} to know.",
                stacklevel=2,
            )
        if criterion.tau and (count := sum(map(decrease.may_be_late, runs))):
            warnings.warn(
                f"for {count} runs only the iterates are known, and not every feasible value, so "
                "the decrease test may charge them too much. They are from an older release, or "
                "have constraints and are shown at another --tol. Run them again to know.",
                stacklevel=2,
            )
        if required and (count := sum(run.lacks_facts for run in runs)):
            fact = "kind" if required == "minimizer" else "f"
            message = f"{count} solved runs record no {fact}, and so count as failures."
            warnings.warn(message, stacklevel=2)

    def warn_of_mixtures(self) -> None:
        counts = Counter(key.spec for key in self.rows)
        if specs := [spec for spec, count in counts.items() if count > 1]:
            message = f"kept apart, as they appear at more than one size: {some(specs)}."
            warnings.warn(message, stacklevel=2)
        terms.warn_of_mixtures(self.records())
        for method in self.methods:
            warn_of_pooled_versions(method, self.records(method))


def _levels(variation: str) -> tuple[list[float], str]:
    options = parsed(f"_:{variation}").options
    try:
        keys = ("noise", "perturb", "scale_f", "scale_x", "fail", "digits")
        return [float(options.get(key, 0)) for key in keys], variation
    except ValueError:
        return [], variation
