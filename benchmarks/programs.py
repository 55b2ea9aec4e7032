"""What it costs to call the problem from another program, and to have products for a Jacobian."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import cutebench
from benchmarks.large import least_seconds
from benchmarks.measure import Figure
from cutebench.methods.programs.process import PIPE_SIZE
from cutebench.methods.programs.specs import JULIA_CLIENT

BATCHES = 200  # as in calls.c
LARGE = ("ORTHREGC:NPTS=5000", "DTOC4:N=3334", "LUKVLE1:N=10000")


def _from_python(problem: Any, calls: int) -> cutebench.Result:
    x, least = problem.x0, np.inf
    for _ in range(BATCHES):
        start = perf_counter()
        for _ in range(calls):
            x[0] += 1
            problem.gradient(x)
        least = min(least, (perf_counter() - start) / calls)
    return cutebench.Result(x, stats={"call": least})


def _added(program: Path, problem: cutebench.Problem, calls: int) -> tuple[float, float]:
    """The seconds that a call from C adds to one from Python, and those of a bare copy.

    The problem has constraints and no Jacobian is asked for, so no point is tested meanwhile.
    """
    theirs = cutebench.solve(problem, f"program:command={program}", calls=calls, pipe=PIPE_SIZE)
    ours = cutebench.solve(problem, _from_python, calls=calls)
    return theirs.stats["call"] - ours.stats["call"], theirs.stats["copy"]


def _sphere(n: int) -> cutebench.Problem:
    return cutebench.define(
        np.ones(n),
        lambda x: x @ x,
        lambda x: 2 * x,
        constraints=lambda x: [x @ x - 1],
        jacobian=lambda x: [2 * x],
    )


def _transport() -> Iterator[Figure]:
    small, large = "a call from C at n = 10 adds, µs", "at n = 100,000 it adds / a copy by pipe"
    if not shutil.which("cc"):
        yield Figure(small, None, "needs cc", at_most=30)
        yield Figure(large, None, "needs cc", at_most=2)
        return
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "calls"), Path(__file__).with_name("calls.c")
        subprocess.run(["cc", "-O2", f"-I{JULIA_CLIENT.parent}", source, "-o", program], check=True)
        added, copy = _added(program, cutebench.load("HS113", "s2mpj"), calls=20)
        yield Figure(small, 1e6 * added, f"a bare copy takes {1e6 * copy:.1f} µs", at_most=30)
        added, copy = _added(program, _sphere(100_000), calls=1)
        yield Figure(large, added / copy, f"a bare copy takes {1e6 * copy:.0f} µs", at_most=2)


def _products(spec: str) -> Iterator[Figure]:
    problem = cutebench.load(spec, "s2mpj")
    x, v, w = problem.x0, np.ones(problem.n), np.ones(problem.m)
    points, others = cycle([x + 1e-3, x + 2e-3]), cycle([x + 1e-3, x + 2e-3])
    calls = (
        lambda: problem.jacobian(next(others)),
        lambda: problem.jacobian_product(next(points), v),
        lambda: problem.jacobian_transpose_product(next(points), w),
        lambda: problem.jacobian_product(x, v),
        lambda: problem.jacobian_transpose_product(x, w),
    )
    jacobian, *products = np.min([least_seconds(*calls) for _ in range(10)], axis=0)
    new, again = max(products[:2]), max(products[2:])
    detail = f"the dearer of J·v and Jᵀ·w; a Jacobian takes {1e6 * jacobian:.0f} µs"
    yield Figure(
        f"{spec}: a product at a new point / a Jacobian", new / jacobian, detail, at_most=2
    )
    yield Figure(f"{spec}: a further one there / a Jacobian", again / jacobian, at_most=1)


def figures() -> Iterator[Figure]:
    yield from _transport()
    for spec in LARGE:
        yield from _products(spec)
