"""What one run of one method on one problem leaves behind."""

from typing import TYPE_CHECKING, Literal, get_args

import msgspec

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

FORMAT = 4
TEST_VERSION = 2  # of the common test. Version 1 had no veto, and tested any reported point.

Status = Literal[
    "solved",
    "unsolved",
    "iteration_limit",
    "evaluation_limit",
    "time_limit",
    "memory_limit",
    "crashed",
    "unsupported",
    "load_failed",
    "another_problem",  # of a point from elsewhere, which does not fit our problem of that name
]
STATUSES: tuple[Status, ...] = get_args(Status)
Kind = Literal["minimizer", "saddle", "undetermined", "infeasible", "unbounded"]
KINDS: tuple[Kind, ...] = get_args(Kind)
COUNTERS = ("n_f", "n_c", "n_g", "n_jac", "n_hess", "n_hprod", "n_jprod")
LOOSER_TOLERANCES = tuple(float(f"1e-{power}") for power in range(2, 17))
Protocol = Literal["common", "own"]  # whose rule ends a run
Rule = Literal["first_order", "second_order"]  # the part of the common test that passed a point
Refusal = Literal["not_finite", "feasibility", "stationarity", "guard", "decrease", "derivatives"]
AfterPassing = Literal["crashed", "time_limit", "memory_limit", "worse_point"]
INTERRUPTIONS = (
    "crashed",
    "time_limit",
    "memory_limit",
)  # they leave a method no answer
MEASURES = ("f", "infeasibility", "stationarity", "guard", "decrement", "error")  # of a point
FULL_HISTORY = 100  # rows, after which a history is thinned


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """What every method in a run is held to."""

    tol: float = 1e-6
    max_iter: int = 1000
    time_limit: float | None = None  # seconds
    memory_limit: int | None = None  # bytes
    stop: Protocol = "common"
    budget: int | None = None  # times n + 1 values of f, and as many of c


class Costs(msgspec.Struct, kw_only=True):
    """Columns of equal length: what had been spent at each of a run's points, and its exact f."""

    iterations: list[int] = []
    n_f: list[int] = []
    n_c: list[int] = []
    n_g: list[int] = []
    n_jac: list[int] = []
    n_hess: list[int] = []
    n_hprod: list[int] = []
    n_jprod: list[int] = []
    time: list[float] = []
    cpu_time: list[float] = []
    f: list[float | None] = []


class History(Costs, kw_only=True):
    """A row for x0 at no cost, for each point that the common test sees, and for the last point.

    Past row 100 they thin out to one in every 2%, but for those with an entry in `passes`.
    Stationarity and guard are None in the rows where they were too costly to measure.
    """

    infeasibility: list[float | None] = []
    stationarity: list[float | None] = []
    guard: list[float | None] = []
    # The tightest tolerance, of `tol` and the powers of ten up to the record's `loosest_tried`,
    # that no earlier row passes and this one does.
    passes: list[float | None] = []


class Charged(msgspec.Struct, frozen=True, kw_only=True):
    """The cost up to the first point that passes. It is the whole cost if none does."""

    iterations: int | None = None
    iterations_past: bool = False  # they are the method's total, as it told no others
    n_f: int | None = None
    n_c: int | None = None
    n_g: int | None = None
    n_jac: int | None = None
    n_hess: int | None = None
    n_hprod: int | None = None
    n_jprod: int | None = None
    time: float | None = None
    time_in_problem: float | None = None
    cpu_time: float | None = None
    f: float | None = None  # at that point


class FirstPass(msgspec.Struct, frozen=True, kw_only=True):
    """The first point of a run to pass a tolerance."""

    tol: float  # the tightest that it is the first to pass
    row: int  # in the history
    cost: Charged
    late: bool = False  # it lies beyond the iteration limit


class End(msgspec.Struct, frozen=True, kw_only=True):
    """How a run ended, and at what point, whether or not an earlier one had passed."""

    how: Status | Literal["own_rule"]
    # The point is the method's answer, the best within its budget, or the last that it reached.
    point: Literal["returned", "best", "last"]
    late: bool = False  # it lies beyond the iteration limit
    message: str = ""  # the method's words, or the cause of its failure
    lacked_module: bool = False  # it raised ImportError
    passes_at: float | None = None  # the tightest tolerance that the point is known to pass
    fails_at: float | None = None  # the loosest that it is known to fail
    f: float | None = None
    infeasibility: float | None = None
    stationarity: float | None = None
    guard: float | None = None
    decrement: float | None = None
    error: float | None = None


class Veto(msgspec.Struct, frozen=True, kw_only=True):
    """A feasible point that met the first-order rule, and was refused as f had more to give."""

    f: float
    decrease_left: float


class Returned(msgspec.Struct, frozen=True, kw_only=True):
    """A point that a method returned after it had passed at a better one."""

    x: list[float] | None = None
    f: float | None = None
    infeasibility: float | None = None
    stationarity: float | None = None


class Timing(msgspec.Struct, frozen=True, kw_only=True):
    """One of a run's repeats, as it was measured."""

    status: Status
    time: float | None = None
    cpu_time: float | None = None
    charged_time: float | None = None
    charged_cpu_time: float | None = None
    peak_memory: int | None = None


class Record(msgspec.Struct, frozen=True, kw_only=True):
    """One line of a results file. What was not measured, or is not finite, is None."""

    format: int
    problem: str
    method: str
    backend: str
    n: int | None = None
    m: int | None = None
    fixed: int | None = None  # variables that were removed, and so are not in n
    equalities: int | None = None  # among the m constraints
    classification: str = ""  # CUTEst's code
    status: Status
    rule: Rule | None = None
    refused_by: Refusal | None = None  # the part of the common test that refused x
    decrease_left: float | None = None  # after a veto of x: f, less f at the lower point found
    last_veto: Veto | None = None  # of any point of the run
    test_version: int = 1
    after_passing: AfterPassing | None = None  # what followed the pass; `message` has the details
    kind: Kind | None = None
    undecided: bool = False  # the common test could neither pass nor refuse x
    claimed: bool = False
    claimed_infeasible: bool = False  # that x is a local minimizer of the violation
    reported: bool = False  # it called should_stop, so its history's iterations are its own
    outside: bool = False  # another program ran, uncounted, and stopped by its own rule
    elsewhere: bool = False  # only x was judged here: counts, time and claim are its author's
    message: str = ""
    log: str = ""  # the digest that names its log, if it printed anything or has a traceback
    iterations: int | None = None
    n_f: int | None = None
    n_c: int | None = None
    n_g: int | None = None
    n_jac: int | None = None
    n_hess: int | None = None
    n_hprod: int | None = None
    n_jprod: int | None = None
    charged: Charged | None = None  # None before format 3, where it is the whole cost
    stats: dict[str, float] = {}  # the method's own figures
    f: float | None = None
    infeasibility: float | None = None
    stationarity: float | None = None  # ‖∇f + Jᵀλ + z‖∞ / max(1, ‖∇f‖∞), to compare with tol
    guard: float | None = None  # the greatest of the guards' measures, to compare with tol
    decrement: float | None = None  # the second-order rule's measure, to compare with tol
    error: float | None = None
    time: float | None = None
    time_in_problem: float | None = None
    time_in_transport: float | None = None  # to and from a program; it is not in `time`
    cpu_time: float | None = None
    peak_memory: int | None = None  # bytes, above what the worker held when the run began
    repeats: list[Timing] = []  # with them, the record's times and memory are medians
    evaluator: str | None = None
    settings: Settings = Settings()
    tag: str = ""  # of the method's version; `method` then ends in @ and this
    date: str | None = None  # when the run began, in UTC and ISO 8601
    commit: str | None = None  # of the method's repository, and "-dirty" if that had changes
    method_code: str = ""  # a digest of the method's own code
    fingerprint: str = ""  # of the code behind the result; resuming redoes a run if it changes
    sources: dict[str, str] = {}  # likewise, for each part of users' code that the run imported
    defaults: dict[str, dict[str, str]] = {}  # of the options of the "problem" and the "method"
    citation: str = ""
    versions: dict[str, str] = {}
    machine: dict[str, str] = {}
    # The facts from which `status`, `after_passing` and `charged` follow, from format 4 on.
    first_passes: list[FirstPass] = []
    end: End | None = None
    history: History = msgspec.field(default_factory=History)
    loosest_tried: float | None = None  # the loosest tolerance that `history.passes` knows of
    improvements: Costs = msgspec.field(default_factory=Costs)  # of the best feasible f
    returned: Returned | None = None  # only where it is not x
    point: list[float] | None = msgspec.field(default=None, name="x")

    def __repr__(self) -> str:
        """Short, as a notebook prints every record of a study."""
        shown = (f"{name}={getattr(self, name)!r}" for name in ("problem", "method", "status", "f"))
        return f"Record({', '.join(shown)}, ...)"

    @property
    def untagged(self) -> str:
        """The method's spec."""
        return self.method.removesuffix(f"@{self.tag}") if self.tag else self.method

    def timings(self) -> list[Timing]:
        """The repeats that ended as the last did, whose record this is."""
        return [each for each in self.repeats if each.status == self.repeats[-1].status]

    @property
    def x(self) -> "NDArray[float64] | None":
        """The returned point; failing that, the one that passed, or the last one reached."""
        import numpy as np  # reading and tabulating records does not need it

        return None if self.point is None else np.array(self.point, dtype=float)
