"""What the common test costs, beside the solver that it judges."""

import json
from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

import cutebench
from benchmarks.measure import Figure, with_peak_memory
from benchmarks.silent import stopping_at
from cutebench.methods.interface import MonitoredProblem
from cutebench.methods.registry import resolve
from cutebench.problems.collection.lists import select
from cutebench.running.measuring.counters import EvaluationCounter
from cutebench.running.measuring.shared_state import SharedRunState

SIMPLEX = "tests/judging/problems.py:simplex"
SILENT = "benchmarks/silent.py:solve"
CASES = {"OET2": 150, "AGG": 150}  # with IPOPT's iterations
TENFOLD = (
    ("ipopt", 40, f"{SIMPLEX}:n=1000", f"{SIMPLEX}:n=10000"),
    ("ipopt", 40, "LISWET1:N=1000,K=2", "LISWET1:N=10000,K=2"),
    ("gilbert-rbfgs", 100, "ORTHREGC:NPTS=500", "ORTHREGC:NPTS=5000"),
)
DISTURBED = (("scipy-lbfgsb", "ROSENBR"), ("scipy-slsqp", "HS100"), ("gilbert-rbfgs", "BT6"))
_UNSET: dict[str, Any] = {"should_stop": None, "tol": 1e-6, "max_iter": 1000}

_RUN = """
import json, sys, time, cutebench
method, max_iter, *specs = sys.argv[1:]
cutebench.solve(cutebench.load("HS6", "s2mpj"), method)
solver = whole = 0
for spec in specs:
    problem = cutebench.load(spec, "s2mpj")
    problem.prepare("hessian")
    start = time.perf_counter()
    solver += cutebench.solve(problem, method, max_iter=int(max_iter), time_limit=20).time
    whole += time.perf_counter() - start
print(json.dumps([solver, whole]))
"""


class Cost(NamedTuple):
    solver: float
    whole: float  # with judging each iterate and finding the kind, and without loading
    megabytes: float

    def figure(self, name: str) -> Figure:
        detail = f"{self.whole:.2f} s / {self.solver:.2f} s"
        return Figure(f"{name}: whole / solver", self.whole / self.solver, detail, at_most=2)


def _cost(method: str, max_iter: int, *specs: str) -> Cost:
    peak, output = with_peak_memory("-c", _RUN, method, max_iter, *specs)
    solver, whole = json.loads(output.splitlines()[-1])
    return Cost(solver, whole, peak)


def _disturbance(spec_of_method: str, spec: str) -> Figure:
    """Against the same iterations with counters, and with no judge to use the caches."""
    problem, method = cutebench.load(spec, "s2mpj"), resolve(spec_of_method)
    last = cutebench.solve(problem, spec_of_method).iterations

    def unjudged() -> float:
        (state := SharedRunState()).start()
        counted = EvaluationCounter(problem, state, lambda *_: None).functions
        alone = stopping_at(MonitoredProblem.of(problem, **counted, **_UNSET), last or 0)
        start = state.seconds()
        method.run(alone)
        return state.seconds() - start

    pairs = [(cutebench.solve(problem, spec_of_method).time or 0, unjudged()) for _ in range(50)]
    judged, alone = (median(each) for each in zip(*pairs, strict=True))
    detail = f"{judged * 1e3:.2f} ms / {alone * 1e3:.2f} ms"
    name = f"{spec_of_method} on {spec}: time / unjudged"
    return Figure(name, judged / alone, detail, at_most=1.1)


def figures() -> Iterator[Figure]:
    for spec, max_iter in CASES.items():
        yield _cost("ipopt", max_iter, spec).figure(spec)
        yield _cost(SILENT, max_iter, spec).figure(f"{spec}, never reporting")
    for method, max_iter, *sizes in TENFOLD:
        small, large = (_cost(method, max_iter, spec) for spec in sizes)
        name = sizes[1].rpartition(".py:")[2]
        yield large.figure(name)
        silent = f"{SILENT}:method={method}"
        yield _cost(silent, max_iter, sizes[1]).figure(f"{name}, never reporting")
        judging = [each.whole - each.solver for each in (large, small)]
        detail = f"{judging[0]:.2f} s / {judging[1]:.3f} s"
        yield Figure(f"{name}: judging / at a tenth", judging[0] / judging[1], detail, at_most=20)
        detail = f"{large.megabytes:.0f} MB / {small.megabytes:.0f} MB"
        growth = large.megabytes / small.megabytes
        yield Figure(f"{name}: peak memory / at a tenth", growth, detail, at_most=10)
    for method, spec in DISTURBED:
        yield _disturbance(method, spec)
    listed = [each.spec for each in select(["eq-large.txt"], "s2mpj")]
    yield _cost("gilbert-rbfgs", 1000, *listed).figure("eq-large.txt")
