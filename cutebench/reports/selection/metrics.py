"""The costs by which runs are compared. It imports little, since help screens need its names."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

TAU = 1e-5  # the default accuracy of a data profile


@dataclass(frozen=True)
class Metric:
    heading: str
    meaning: str
    fields: tuple[str, ...]  # the cost is the greatest of these
    unit: float = 1.0  # the least difference that matters

    @property
    def shift(self) -> float:
        """Of the shifted geometric mean, which keeps trivial problems from dominating."""
        return 10 * self.unit

    def given(self, record: Any) -> float | None:
        """A negative cost is none: files of format 1 may hold a method's own wrong count."""
        values = (getattr(record, name, None) for name in self.fields)
        return max((value for value in values if value is not None and value >= 0), default=None)

    def of(self, record: Any) -> float | None:
        """A CSV file's column `cost` stands in for whatever that file does not give."""
        given = self.given(record)
        return getattr(record, "cost", None) if given is None else given

    def log_ratio(self, cost: float, other: float) -> float:
        """Where one is zero, a unit is added to both."""
        shift = self.unit if min(cost, other) == 0 else 0
        return math.log(cost + shift) - math.log(other + shift)


METRICS = {
    "iterations": Metric("iterations", "iterations", ("iterations",)),
    "values": Metric("f, c", "function evaluations", ("n_f", "n_c")),
    "derivatives": Metric("g, A", "derivative evaluations", ("n_g", "n_jac")),
    "n_f": Metric("n_f", "objective evaluations", ("n_f",)),
    "n_c": Metric("n_c", "constraint evaluations", ("n_c",)),
    "n_g": Metric("n_g", "gradient evaluations", ("n_g",)),
    "n_jac": Metric("n_jac", "Jacobian evaluations", ("n_jac",)),
    "n_hess": Metric("n_hess", "Hessian evaluations", ("n_hess",)),
    "n_hprod": Metric("n_hprod", "Hessian-vector products", ("n_hprod",)),
    "time": Metric("time (s)", "seconds", ("time",), unit=1e-3),
    "cost": Metric("cost", "cost", ("cost",)),
}
ACCURACIES = {  # of a returned point
    "accuracy": Metric("", "max(infeasibility, stationarity)", ("infeasibility", "stationarity")),
    **{name: Metric("", name, (name,)) for name in ("infeasibility", "stationarity", "error")},
}
LEAST_ACCURACY = 1e-16  # where a logarithmic axis puts what is smaller
KINDS = ("performance", "data", "log-ratio", "box")  # of picture


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float | None:
    logarithms = [math.log(value + shift) for value in values]
    return math.exp(math.fsum(logarithms) / len(logarithms)) - shift if logarithms else None
