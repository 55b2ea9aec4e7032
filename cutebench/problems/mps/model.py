"""What an MPS file says, as it is gathered, and the Structure that it becomes."""

from collections import Counter
from dataclasses import dataclass, field

import casadi
import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.compiled.frame import Frame
from cutebench.problems.compiled.structure import Family, Formulas, Structure
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.frame import check_variables, filled
from cutebench.problems.sif.tables import Entries, Names, Values
from cutebench.problems.sparse import true_infinities


class Remarks:
    """What a user should be told, after the problem's name. A kind is told once, and counted."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def add(self, kind: str, *names: str) -> None:
        """`kind` has a {} for each name."""
        self._first.setdefault(kind, kind.format(*names))
        self._counts[kind] += 1

    def told(self) -> list[str]:
        return [
            text
            + (f" There are {self._counts[kind]:,} such cases." if self._counts[kind] > 1 else "")
            for kind, text in self._first.items()
        ]


@dataclass
class Model:
    """Row i is linear[i]·x + Σ products[i][j, k]·x_j·x_k − rhs[i], with j ≥ k."""

    rows: Names = field(default_factory=lambda: Names("row"))
    columns: Names = field(default_factory=lambda: Names("column"))
    senses: list[str] = field(default_factory=list)  # N, E, L or G for each row
    objective: int | None = None  # a row
    maximize: bool = False
    linear: Entries = field(default_factory=Entries)
    products: dict[int | None, Entries] = field(default_factory=dict)  # None is the objective
    rhs: Values = field(default_factory=lambda: Values(0.0))
    ranges: Values = field(default_factory=lambda: Values(np.nan))
    lower: Values = field(default_factory=lambda: Values(0.0))
    upper: Values = field(default_factory=lambda: Values(np.inf))
    start: Values = field(default_factory=lambda: Values(0.0))
    integer: bool = False  # whether any variable is
    remarks: Remarks = field(default_factory=Remarks)


def frame_of(model: Model) -> tuple[Frame, np.ndarray]:
    """And each row's constant. A right-hand side that is infinite leaves its row free."""
    n, senses = len(model.columns), np.array(model.senses, dtype=str)
    lower, upper = (true_infinities(filled(each, n)) for each in (model.lower, model.upper))
    start = filled(model.start, n)
    check_variables(model.columns, lower, upper, start)

    rhs, ranges = filled(model.rhs, senses.size), true_infinities(filled(model.ranges, senses.size))
    widths = np.where(np.isnan(ranges), np.inf, np.abs(ranges))
    signed = np.where(np.isnan(ranges), 0, ranges)  # it says to which side an equality opens
    c_lower = np.select([senses == "L", senses == "E"], [-widths, np.minimum(signed, 0)], 0.0)
    c_upper = np.select([senses == "G", senses == "E"], [widths, np.maximum(signed, 0)], 0.0)
    kept = senses != "N"
    rhs[kept] = true_infinities(rhs[kept])
    free = rhs == np.select([senses == "L", senses == "G"], [np.inf, -np.inf], np.nan)
    free &= widths == np.inf
    c_lower[free], c_upper[free], rhs[free] = -np.inf, np.inf, 0
    for row in np.flatnonzero(np.isinf(rhs) & (kept | (np.arange(senses.size) == model.objective))):
        raise Fault(f"the row '{list(model.rows)[row]}' has a right-hand side that nothing meets")
    return Frame(start, lower, upper, c_lower[kept], c_upper[kept]), np.where(np.isinf(rhs), 0, rhs)


def structure_of(model: Model) -> Structure:
    n, count = len(model.columns), len(model.rows)
    frame, constants = frame_of(model)
    objective = np.array([] if model.objective is None else [model.objective], dtype=np.intp)
    sign, scales = -1.0 if model.maximize else 1.0, np.ones(count)
    scales[objective] = sign
    half = model.products.get(None, Entries()).matrix((n, n))

    uses = Entries()
    factors: list[tuple[int, int]] = []  # each product in a constraint is an element
    for row, products in model.products.items():
        if row is not None:
            summed = products.matrix((n, n)).tocoo()
            for j, k, value in zip(summed.row, summed.col, summed.data, strict=True):
                uses.add(row, len(factors), value)
                factors.append((j, k))
    return Structure(
        frame=frame,
        linear=model.linear.matrix((count, n)),
        constants=constants,
        weights=uses.matrix((count, len(factors))),
        scales=scales,
        quadratic=csr_array(sign * (half + half.T)),
        elements=_families(np.array(factors, dtype=np.intp).reshape(-1, 2)),
        groups=[],
        objective_groups=objective,
        constraint_groups=np.flatnonzero(np.array(model.senses, dtype=str) != "N"),
    )


def _families(factors: np.ndarray) -> list[Family]:
    """The squares, and the products of two variables."""
    found, is_square = [], factors[:, 0] == factors[:, 1]
    for size, members in ((1, np.flatnonzero(is_square)), (2, np.flatnonzero(~is_square))):
        if members.size:
            x = casadi.SX.sym("x", size)
            hessian, gradient = casadi.hessian(x[0] * x[-1], x)
            formulas = Formulas.of(x, casadi.SX.sym("p", 0), x[0] * x[-1], gradient, hessian, False)
            inputs, parameters = factors[members, :size], np.empty((members.size, 0))
            found.append(Family(formulas, members, inputs, parameters))
    return found
