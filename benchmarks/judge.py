"""What the common test costs, beside the solver that it judges."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.measure import Figure, with_peak_memory
from cutebench.problems.collection.lists import select

SIMPLEX = "tests/judging/problems.py:simplex"
CASES = {"OET2": 150, "AGG": 150}  # with IPOPT's iterations
TENFOLD = (
    ("ipopt", 40, f"{SIMPLEX}:n=1000", f"{SIMPLEX}:n=10000"),
    ("ipopt", 40, "LISWET1:N=1000,K=2", "LISWET1:N=10000,K=2"),
    ("gilbert-rbfgs", 1000, "ORTHREGC:NPTS=500", "ORTHREGC:NPTS=5000"),
)

_RUN = """
import json, sys, time, cutebench
method, max_iter, *specs = sys.argv[1:]
cutebench.solve(cutebench.load("HS6", "s2mpj"), method)
solver = whole = 0
for spec in specs:
    problem = cutebench.load(spec, "s2mpj")
    problem.hessian_pattern()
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


def figures() -> Iterator[Figure]:
    for spec, max_iter in CASES.items():
        yield _cost("ipopt", max_iter, spec).figure(spec)
    for method, max_iter, *sizes in TENFOLD:
        small, large = (_cost(method, max_iter, spec) for spec in sizes)
        name = sizes[1].rpartition(".py:")[2]
        yield large.figure(name)
        judging = [each.whole - each.solver for each in (large, small)]
        detail = f"{judging[0]:.2f} s / {judging[1]:.3f} s"
        yield Figure(f"{name}: judging / at a tenth", judging[0] / judging[1], detail, at_most=20)
        detail = f"{large.megabytes:.0f} MB / {small.megabytes:.0f} MB"
        growth = large.megabytes / small.megabytes
        yield Figure(f"{name}: peak memory / at a tenth", growth, detail, at_most=10)
    listed = [each.spec for each in select(["eq-large.txt"], "s2mpj")]
    yield _cost("gilbert-rbfgs", 1000, *listed).figure("eq-large.txt")
