"""Mittelmann's score: a mean cost over all problems, in which a failure is charged too."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from cutebench.errors import InputError
from cutebench.reports.selection.instances import Instance
from cutebench.reports.selection.metrics import Metric, geometric_mean
from cutebench.reports.selection.results import Results, Row
from cutebench.reports.selection.terms import is_foreign
from cutebench.scoring.outcome import Reason, Score

SHIFT = 10  # in the cost's own unit, so 10 s for time, as Mittelmann and qpbenchmark take it
_LIMIT_OF = {  # the setting that limits each cost
    **dict.fromkeys(("time", "cpu_time"), "time_limit"),
    **dict.fromkeys(("values", "n_f", "n_c"), "budget"),
    "iterations": "max_iter",
    "peak_memory": "memory_limit",
}


@dataclass(frozen=True)
class FailureCost:
    metric: Metric
    charge: float | str  # a number, or "limit"

    def scores(self, results: Results) -> dict[str, float]:
        """The best is 1. A method has none unless its cost is known on every problem."""
        means = {}
        for method in results.methods:
            costs = [self._cost(row.get(method), key, row) for key, row in results.rows.items()]
            if len(known := [each for each in costs if each is not None]) == len(costs):
                means[method] = max(geometric_mean(known, SHIFT) or 0, 0) if any(known) else 0
        best = min(means.values(), default=0)
        return {
            method: 1.0 if mean == best else mean / best if best else math.inf
            for method, mean in means.items()
        }

    def notes(self, results: Results, unit: str) -> Iterator[str]:
        charge = self._limits(results) if isinstance(self.charge, str) else f"{self.charge:g}"
        yield (
            f"'score' is Mittelmann's: the shifted geometric mean (shift {SHIFT}) of the "
            f"{self.metric.meaning} over all {unit}, with a failure charged "
            f"{charge}, scaled so that the best is 1."
        )
        if lacking := [each for each in results.methods if each not in self.scores(results)]:
            yield (
                f"There is no score for {', '.join(lacking)}: a run is missing, or does not give "
                "that cost exactly."
            )
        costs = (self.metric.of(run) or 0 for run in results.runs() if run.solved)
        if not isinstance(self.charge, str) and (most := max(costs, default=0)) > self.charge:
            yield f"A failure costs less than the dearest success ({most:g}), so failing can pay."

    def _limits(self, results: Results) -> str:
        """Such as "the limit of 600"."""
        limits = sorted({self._setting(row) for row in results.rows.values()} - {0})
        listed = " or ".join(f"{each:.12g}" for each in limits)
        factor = "·(n + 1)" if _LIMIT_OF.get(self.metric.name) == "budget" else ""
        return f"the limit of {listed}{factor}" if limits else "the limit"

    def _cost(self, run: Score | None, key: Instance, row: Row) -> float | None:
        if run is None or run.reason is Reason.UNKNOWN:
            return None
        if run.solved or run.reason is Reason.INFEASIBLE:
            return None if self.metric.is_bound(run) else self.metric.of(run)
        return self._limit(key, row) if isinstance(self.charge, str) else self.charge

    def _setting(self, row: Row) -> float:
        """The greatest on this problem, so that no method gains by a lower one, or 0 for none."""
        name = _LIMIT_OF.get(self.metric.name)
        ours = [run.record.settings for run in row.values() if not is_foreign(run.record)]
        return max((getattr(each, name) or 0 for each in ours if name), default=0)

    def _limit(self, key: Instance, row: Row) -> float:
        if not (limit := self._setting(row)):
            raise InputError(
                f"no limit on the {self.metric.meaning} is recorded for {key.spec}. "
                "Give --failure-cost a number."
            )
        return limit * ((key.n or 0) + 1 if _LIMIT_OF[self.metric.name] == "budget" else 1)
