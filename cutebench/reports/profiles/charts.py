"""What is asked of a picture, and the panels that answer it."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from cutebench.errors import InputError
from cutebench.reports.profiles import boxes, curves, log_ratios
from cutebench.reports.profiles.boxes import Boxes
from cutebench.reports.profiles.curves import Profile
from cutebench.reports.profiles.log_ratios import LogRatios
from cutebench.reports.selection.instances import in_words
from cutebench.reports.selection.metrics import ACCURACIES, STAT, Metric, metric_called, spelt
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.columns import is_past
from cutebench.reports.tables.formats import csv_text
from cutebench.reports.tables.remarks import on_derivatives
from cutebench.scoring.decrease import ALONE
from cutebench.scoring.score import Criterion

Panel = Profile | LogRatios | Boxes
MOST_KEYS_INSIDE = 6
NARROWEST_PANEL = 2.1  # inches, where several stand abreast


@dataclass(frozen=True, kw_only=True)
class Chart:
    kind: str = "performance"
    metric: str | None = None  # as a user types it
    missing: str = "error"
    pairwise: bool = False
    max_ratio: float | None = None

    def panels(self, results: Results) -> list[Panel]:
        """A box plot shows all variations. The others get a panel for each, on the same axes."""
        if self.max_ratio is not None and self.kind not in ("performance", "log-ratio"):
            raise InputError("--max-ratio is for performance and log-ratio profiles.")
        name = self.metric and spelt(self.metric, results.stats(), others=ACCURACIES)
        name = name or ("accuracy" if self.kind == "box" else results.default_metric())
        if self.kind == "data" and not results.test:
            results = results.scored(Criterion(tau=results.tau))
        _warn_of_test(results)
        if name not in ACCURACIES:
            _warn_of_cost(results, metric_called(name))
        else:
            _warn_of_accuracy(results)
        if self.kind == "box":
            return [boxes.boxes(results, name)]
        if name in ACCURACIES:
            raise InputError(f"{name} is no cost, so only --kind box can show it.")
        metric = metric_called(name)
        if len(results.methods) < 2 and (self.pairwise or self.kind == "log-ratio"):
            raise InputError(
                f"{'--pairwise' if self.pairwise else 'a log-ratio'} needs at least two methods."
            )
        if len(results.methods) > 2 and self.kind == "log-ratio" and not self.pairwise:
            raise InputError(
                "a log-ratio is of two methods. Choose them with -m, or give --pairwise."
            )
        sets = list(combinations(results.methods, 2)) if self.pairwise else [tuple(results.methods)]
        if self.kind == "data" and results.test == "decrease" and metric.has(STAT):
            raise InputError(f"{metric.heading} is of a whole run, so it makes no data profile.")
        parts = results.by_variation()
        panels = [
            replace(
                self._panel(part, methods, metric),
                variation=variation,
                title=in_words(variation) or ("as given" if len(parts) > 1 else ""),
                terms=results.terms(),
            )
            for variation, part in parts.items()
            for methods in sets
            if set(methods) & set(part.methods)
        ]
        return _on_the_same_axes(panels)

    def panels_by_tau(self, studies: Sequence[Results]) -> list[Panel]:
        """Of the same runs, each time at another τ. Only the decrease test has one."""
        if len(studies) == 1 or not self.is_by_decrease(studies[0].test):
            return self.panels(studies[-1])
        every = "τ = " + ", ".join(f"{results.tau:g}" for results in studies)
        panels = []
        for results in studies:
            own = f"τ = {results.tau:g}"
            for panel in self.panels(results):
                field = "caption" if isinstance(panel, Boxes) else "terms"
                changes: Any = {field: getattr(panel, field).replace(own, every)}
                title = ", ".join(filter(None, [own, panel.title]))
                panels.append(replace(panel, title=title, tau=results.tau, **changes))
        return panels if self.kind == "box" else _on_the_same_axes(panels)

    def is_by_decrease(self, test: str | None) -> bool:
        return test == "decrease" or (not test and self.kind == "data")

    def _panel(self, results: Results, methods: tuple[str, ...], metric: Metric) -> Any:
        rows = curves.comparable_rows(results, methods, self.missing)
        if self.kind == "log-ratio":
            return log_ratios.log_ratios(rows, methods, metric, self.max_ratio)
        if self.kind == "data":
            return curves.data_profile(rows, methods, metric)
        return curves.performance_profile(rows, methods, metric, self.max_ratio)

    def as_csv(self, panels: list[Panel]) -> str:
        varied = any(panel.variation for panel in panels)
        rows = [
            {**row, **({"variation": panel.variation} if varied else {})}
            | ({"tau": panel.tau} if panel.tau else {})
            for panel in panels
            for row in panel.rows(self.pairwise)
        ]
        header = list(dict.fromkeys(name for row in rows for name in row))
        return csv_text([header, *([row.get(name) for name in header] for row in rows)])


def panels_across(count: int, most: int, width: float | None) -> int:
    """As few as fill the rows that are needed."""
    if not width:
        return min(count, most)
    rows = math.ceil(count / max(1, min(most, int(width / NARROWEST_PANEL))))
    return math.ceil(count / rows)


def has_one_legend(panels: Sequence[Panel], width: float | None = None) -> bool:
    """Whether it stands apart, since in a panel it would hide the data."""
    first = panels[0]
    if isinstance(first, Profile):
        narrow = width is not None and width < 2 * NARROWEST_PANEL
        return narrow or len(panels) > 1 or len(first.values) > MOST_KEYS_INSIDE
    return isinstance(first, Boxes)


def _on_the_same_axes(panels: list[Any]) -> list[Panel]:
    if isinstance(panels[0], LogRatios):
        limit, width = max(each.limit for each in panels), max(each.width for each in panels)
        return [replace(each, limit=limit, width=width) for each in panels]
    left, right = min(each.left for each in panels), max(each.right for each in panels)
    return [replace(each, left=left, right=right) for each in panels]


def _warn_of_test(results: Results) -> None:
    alone = [ALONE] * (results.test == "decrease" and len(results.methods) == 1)
    for message in alone if results.test else on_derivatives(results):
        warnings.warn(message[0].lower() + message[1:], stacklevel=2)


def _warn_of_accuracy(results: Results) -> None:
    if results.test != "decrease" and (count := sum(run.ran_on for run in results.runs())):
        warnings.warn(
            f"{count} runs went on after the point that they are charged for, and their accuracy "
            "is that of a later point. To compare accuracy, run with --stop own.",
            stacklevel=2,
        )


def _warn_of_cost(results: Results, metric: Metric) -> None:
    solved = [run for run in results.runs() if run.solved]
    if solved and all(metric.of(run) == 0 for run in results.runs()):
        warnings.warn(f"{metric.heading} is zero for every run, so all of them tie.", stacklevel=2)
    past = (metric.outruns(r) or is_past(r, metric.name) for r in solved)
    if count := sum(past):
        warnings.warn(
            f"in {count} runs, {metric.heading} includes work after the point that passed. "
            "A count of calls is exact.",
            stacklevel=2,
        )
