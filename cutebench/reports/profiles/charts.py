"""What is asked of a picture, and the panels that answer it."""

from dataclasses import dataclass, replace
from itertools import combinations

from cutebench.errors import InputError
from cutebench.reports.profiles import boxes, curves, log_ratios
from cutebench.reports.profiles.boxes import Boxes
from cutebench.reports.profiles.curves import Profile
from cutebench.reports.profiles.log_ratios import LogRatios
from cutebench.reports.selection.metrics import ACCURACIES, METRICS, TAU
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.formats import csv_text

Panel = Profile | LogRatios | Boxes


@dataclass(frozen=True, kw_only=True)
class Chart:
    kind: str = "performance"
    metric: str | None = None  # accuracy for a box plot, and derivatives for the rest
    missing: str = "error"
    pairwise: bool = False
    tau: float = TAU
    max_ratio: float | None = None

    def panels(self, results: Results) -> list[Panel]:
        """A box plot shows all variations. The others get a panel for each."""
        if self.max_ratio is not None and self.kind not in ("performance", "log-ratio"):
            raise InputError("--max-ratio is for performance and log-ratio profiles.")
        if self.kind == "box":
            return [boxes.boxes(results, self.metric or "accuracy")]
        if self.metric in ACCURACIES:
            raise InputError(f"{self.metric} is no cost, so only --kind box can show it.")
        if len(results.methods) < 2 and (self.pairwise or self.kind == "log-ratio"):
            raise InputError(
                f"{'--pairwise' if self.pairwise else 'a log-ratio'} needs at least two methods."
            )
        if len(results.methods) > 2 and self.kind == "log-ratio" and not self.pairwise:
            raise InputError(
                "a log-ratio is of two methods. Choose them with -m, or give --pairwise."
            )
        sets = list(combinations(results.methods, 2)) if self.pairwise else [tuple(results.methods)]
        return [
            replace(self._panel(part, methods), title=variation)
            for variation, part in results.by_variation().items()
            for methods in sets
            if set(methods) & set(part.methods)
        ]

    def _panel(self, results: Results, methods: tuple[str, ...]) -> Profile | LogRatios:
        rows = curves.comparable_rows(results, methods, self.missing)
        metric = METRICS[self.metric or "derivatives"]
        if self.kind == "log-ratio":
            return log_ratios.log_ratios(rows, methods, metric, self.max_ratio)
        if self.kind == "data":
            return curves.data_profile(rows, methods, metric, self.tau)
        return curves.performance_profile(rows, methods, metric, self.max_ratio)

    def as_csv(self, panels: list[Panel]) -> str:
        rows = [
            {**row, **({"variation": panel.title} if any(each.title for each in panels) else {})}
            for panel in panels
            for row in panel.rows(self.pairwise)
        ]
        header = list(dict.fromkeys(name for row in rows for name in row))
        return csv_text([header, *([row.get(name) for name in header] for row in rows)])
