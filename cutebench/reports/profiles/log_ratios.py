"""Morales's log-ratio profile: two methods' costs, problem by problem, in order of their ratio."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cutebench.reports.profiles.curves import cost_of
from cutebench.reports.selection.instances import Instance
from cutebench.reports.selection.metrics import Metric
from cutebench.reports.selection.results import Row


@dataclass(frozen=True)
class LogRatios:
    methods: Sequence[str]
    ratios: list[tuple[float, str]]  # log₂ of the first's cost over the second's, and the problem
    neither: int  # problems that both fail, which are left out
    limit: float  # where a bar ends if one method fails, or the ratio is too large
    width: int  # the number of bars that the axis has room for
    meaning: str
    variation: str = ""
    title: str = ""
    terms: str = ""
    tau: float | None = None  # where a picture has several

    @property
    def caption(self) -> str:
        return self.terms

    @property
    def x_label(self) -> str:
        return "runs, sorted by ratio" + (
            f" ({self.neither} that both fail are left out)" if self.neither else ""
        )

    def bars(self, method: str, failed: bool) -> list[tuple[int, float]]:
        """The place and height of each that this method wins, where the other fails or does not."""
        sign = -1 if method == self.methods[0] else 1
        return [
            (place, sign * min(abs(ratio), self.limit))
            for place, (ratio, _) in enumerate(self.ratios, start=1)
            if sign * ratio > 0 and math.isinf(ratio) == failed
        ]

    def rows(self, pairwise: bool) -> list[dict[str, Any]]:
        first, second = self.methods
        return [
            {"method": first, "against": second, "problem": problem, "log2_ratio": ratio}
            for ratio, problem in self.ratios
        ]


def log_ratios(
    rows: dict[Instance, Row], methods: Sequence[str], metric: Metric, max_ratio: float | None
) -> LogRatios:
    costs = {
        key: [cost_of(row.get(method), metric) for method in methods] for key, row in rows.items()
    }
    ratios = sorted(
        (metric.log_ratio(*pair) / math.log(2), key.spec)
        for key, pair in costs.items()
        if min(pair) < math.inf
    )
    widest = max((abs(ratio) for ratio, _ in ratios if math.isfinite(ratio)), default=0.0)
    limit = math.log2(max_ratio) if max_ratio else max(1.0, 1.1 * widest)
    neither, width = len(rows) - len(ratios), max(len(ratios), 1)
    return LogRatios(methods, ratios, neither, limit, width, metric.meaning)
