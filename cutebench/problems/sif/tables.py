"""What the data part of a file says, as it is gathered."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.sif import faults
from cutebench.problems.sif.faults import Fault, too_large
from cutebench.problems.sif.program import Table


class Names(Table):
    """Numbered in the order in which they appear."""

    def add(self, name: str) -> int:
        index = self.get(name)
        if index is None:
            if not name:
                raise Fault(f"the {self.kind} has no name")
            if len(self) == faults.MOST_NAMES:
                raise too_large(f"it has too many {self.kind}s", faults.MOST_NAMES)
            index = self[name] = len(self)
        return index


@dataclass
class Values:
    """A number for each variable or group."""

    default: float
    given: dict[int, float] = field(default_factory=dict)


@dataclass
class Entries:
    """Of a sparse matrix. Those in one place are summed."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def add(self, row: int, column: int, value: float) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(value)

    def matrix(self, shape: tuple[int, int]) -> csr_array:
        places = (np.array(self.rows, dtype=np.int32), np.array(self.columns, dtype=np.int32))
        return csr_array((np.array(self.values, dtype=float), places), shape=shape)

    def repeated(self) -> list[tuple[int, int]]:
        """The places that have more than one entry."""
        codes = np.array(self.rows, dtype=np.int64) << 32 | np.array(self.columns, dtype=np.int64)
        distinct, counts = np.unique(codes, return_counts=True)
        return [divmod(code, 2**32) for code in distinct[counts > 1].tolist()]


@dataclass
class Type:
    """Of an element or a group. A group's type has one variable."""

    name: str
    line: int
    variables: list[str] = field(default_factory=list)
    internal: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)


class Uses:
    """The types of the elements or of the groups, and what each member is given."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.types = Table(f"{kind} type")
        self.default: Type | None = None
        self.type_of: dict[int, Type] = {}
        # By the name that the type gives it, and then by member.
        self.variables: dict[str, dict[int, int]] = {}
        self.parameters: dict[str, dict[int, float]] = {}
        self.lines: dict[str, int] = {}  # where each of these names is first given


class Data:
    def __init__(self) -> None:
        self.variables, self.groups = Names("variable"), Names("group")
        self.elements = Names("element")
        self.senses: list[str] = []  # N, E, L or G for each group
        self.linear, self.weights, self.quadratic = Entries(), Entries(), Entries()
        self.constants, self.ranges, self.scales = Values(0.0), Values(math.nan), Values(1.0)
        self.lower, self.upper, self.start = Values(0.0), Values(math.inf), Values(0.0)
        self.multipliers = Values(0.0)  # to start from
        self.element_uses, self.group_uses = Uses("element"), Uses("group")
        self.combinations: list[tuple[int, int, float]] = []  # a group, one in it, and a factor
        self.integer = False  # whether any variable is
        self.maximize = False
        self.remarks: set[str] = set()  # what a user should be told, after the problem's name
