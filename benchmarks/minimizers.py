"""Looks for a way down from each point that a results file calls a minimizer.

    python -m benchmarks.minimizers RESULTS

It shares no code with the judge: it takes short steps with SciPy's SLSQP, and follows rays.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

import cutebench
from cutebench.problems.problem import Problem, Vector

CLEARLY = 1e-4  # a fall in f, as a share of max(1, |f|)
STEP, MOST_STEPS = 0.02, 40  # short, so as not to jump a ridge
RADII = np.geomspace(1e-4, 1e3, 100)


def violation(problem: Problem, x: Vector) -> float:
    c = problem.constraints(x)
    parts = (problem.lower - x, x - problem.upper, problem.c_lower - c, c - problem.c_upper)
    return float(np.concatenate(parts).max(initial=0))


def _step(problem: Problem, x: Vector, random: np.random.Generator) -> Vector:
    """The lowest point in a small box, sought from a random point in it."""
    width, f = STEP * (np.abs(x) + 0.1), problem.objective(x)
    size = 1e-2 * max(abs(f), 1e-4)
    low = np.clip((problem.lower - x) / width, -1, 1)
    high = np.clip((problem.upper - x) / width, -1, 1)
    rows = NonlinearConstraint(
        lambda u: problem.constraints(x + width * u),
        problem.c_lower,
        problem.c_upper,
        lambda u: problem.jacobian(x + width * u).toarray() * width,
    )
    with suppress(ValueError):
        found = minimize(
            lambda u: (problem.objective(x + width * u) - f) / size,
            random.uniform(low, high) / 10,
            jac=lambda u: problem.gradient(x + width * u) * width / size,
            bounds=Bounds(low, high),
            constraints=[rows] * bool(problem.m),
            method="SLSQP",
            options={"ftol": 1e-13, "maxiter": 60},
        )
        return x + width * found.x
    return x


def _rays(problem: Problem, x: Vector) -> Iterator[Vector]:
    scale = np.maximum(1, np.abs(x))
    gradient = problem.gradient(x) * scale
    yield -scale * gradient / (np.abs(gradient).max() or 1)
    for ray in (problem.x0 - x, x, *np.diag(scale)):
        yield from (ray, -ray)


def fall(problem: Problem, x: Vector) -> float:
    """The most by which f was seen to fall with no rise on the way, as a share of max(1, |f|)."""
    start = lowest = problem.objective(x)
    size, allowed = max(1, abs(start)), max(violation(problem, x), 1e-10)
    random = np.random.default_rng(0)
    for _ in range(MOST_STEPS):
        to = _step(problem, x, random)
        if not (
            violation(problem, to) <= allowed and problem.objective(to) < lowest - 1e-11 * size
        ):
            break
        x, lowest = to, problem.objective(to)
    for ray in _rays(problem, x):
        level = problem.objective(x)
        for radius in RADII:
            f = problem.objective(to := x + radius * ray)
            if not (f <= level + 1e-12 * size and violation(problem, to) <= allowed):
                break
            level = min(level, f)
        lowest = min(lowest, level)
    return (start - lowest) / size


def main() -> None:
    warnings.simplefilter("ignore")
    records = [each for each in cutebench.read_records(sys.argv[1]) if each.kind == "minimizer"]
    refuted = 0
    for record in records:
        assert record.x is not None
        if (share := fall(cutebench.load(record.problem, record.backend), record.x)) > CLEARLY:
            print(f"{record.method} on {record.problem}: f falls by {share:.2g}")
            refuted += 1
    print(f"f falls from {refuted} of {len(records)} minimizers.")


if __name__ == "__main__":
    main()
