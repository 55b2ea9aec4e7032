"""Box plots of the accuracy reached, or of a cost, by method and variation."""

import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from statistics import quantiles
from typing import Any

from cutebench.errors import InputError
from cutebench.reports.selection.instances import in_words
from cutebench.reports.selection.metrics import ACCURACIES, LEAST_ACCURACY, metric_called
from cutebench.reports.selection.results import Results, Row, eligible
from cutebench.scoring import decrease
from cutebench.scoring.outcome import (
    Score,
)

_TICK_WIDTH = 18


@dataclass(frozen=True)
class Box:
    """Tukey's, on a logarithmic scale: whiskers reach the last value within 1.5 boxes."""

    runs: int
    low: float
    first_quartile: float
    median: float
    third_quartile: float
    high: float
    outliers: list[float]


@dataclass(frozen=True)
class Boxes:
    boxes: dict[str, dict[str, Box]]  # by variation, and then by method
    made: dict[str, dict[str, int]]  # the number of runs, also where there is no box
    methods: list[str]
    y_label: str
    caption: str
    variation: str = ""
    title: str = ""
    tau: float | None = None  # where a picture has several

    def ticks(self) -> list[list[str]]:
        """The lines of text under each variation's boxes."""
        plain = "as given" if len(self.boxes) > 1 else ""
        return [textwrap.wrap(in_words(each) or plain, _TICK_WIDTH) for each in self.boxes]

    def place(self, variation: str, method: str) -> tuple[float, float]:
        """A box's centre and width. Each variation has a unit of the axis."""
        width = 0.8 / len(self.methods)
        offset = (self.methods.index(method) + 0.5) * width - 0.4
        return list(self.boxes).index(variation) + offset, 0.8 * width

    def counts(self) -> Iterator[tuple[float, str]]:
        """Wherever runs are left out, the place on the axis and a text such as 9/15."""
        for row in self.rows(pairwise=False):
            if row["runs"] < row["of"]:
                yield self.place(row["variation"], row["method"])[0], f"{row['runs']}/{row['of']}"

    def rows(self, pairwise: bool) -> list[dict[str, Any]]:
        rows = []
        for variation, made in self.made.items():
            for method, count in made.items():
                box = self.boxes[variation].get(method)
                figures = asdict(box) | {"outliers": len(box.outliers)} if box else {}
                rows.append(
                    {"method": method, "variation": variation, "runs": 0, "of": count} | figures
                )
        return rows


def measured(run: Score, name: str) -> float | None:
    """An accuracy is of any run that returned a point, and a cost of a solved one."""
    if name in ACCURACIES:
        parts = [_accuracy(run, field) for field in ACCURACIES[name]]
        return None if None in parts else max(*parts, LEAST_ACCURACY)
    cost = metric_called(name).of(run) if run.solved else None
    return None if cost is None else cost or metric_called(name).unit / 2


def _accuracy(run: Score, field: str) -> Any:
    """Under a looser --tol a run may end at a row of its history, which has a rough measure."""
    rows = getattr(run.record.history, field, []) if run.solved else []
    found = getattr(run.record, field)
    return rows[-1] if found is None and rows else found


def boxes(results: Results, name: str) -> Boxes:
    """Under the decrease test, a run's accuracy is the share of the decrease that it missed."""
    by_decrease = name == "accuracy" and results.test == "decrease"
    found: dict[str, dict[str, Box]] = {}
    made = {}
    for variation, part in results.by_variation().items():
        found[variation] = {}
        made[variation] = {method: len(part.records(method)) for method in part.methods}
        rows = [_missed(row) if by_decrease else _measured(row, name) for row in part.rows.values()]
        for method in part.methods:
            if values := [v for row in rows if (v := row.get(method)) is not None]:
                found[variation][method] = _box(values)
    meaning = name if name in ACCURACIES else f"{metric_called(name).meaning}, if solved"
    meaning = "max(infeasibility, stationarity)" if name == "accuracy" else meaning
    meaning = "(least f − f_L) / (f(x0) − f_L)" if by_decrease else meaning
    if not any(found.values()):
        raise InputError(f"no run gives {meaning}.")
    panel = Boxes(found, made, list(results.methods), meaning, results.terms())
    if any(panel.counts()):
        return replace(panel, caption=f"{panel.caption}; k/N: the box holds k of N runs")
    return panel


def _measured(row: Row, name: str) -> dict[str, float | None]:
    return {method: measured(run, name) for method, run in row.items()}


def _missed(row: Row) -> dict[str, float | None]:
    shares = decrease.missed(eligible(row))
    return {method: max(share, LEAST_ACCURACY) for method, share in shares.items()}


def _box(values: list[float]) -> Box:
    first, median, third = quantiles(values * (1 + (len(values) == 1)), method="inclusive")
    reach = min(third / first, 1e100) ** 1.5
    inside = [value for value in values if first / reach <= value <= third * reach] or [median]
    low, high = min(*inside, first), max(*inside, third)
    outliers = [value for value in values if not low <= value <= high]
    return Box(len(values), low, first, median, third, high, outliers)
