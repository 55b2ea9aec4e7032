""".nl models: loading them as they grow tenfold, and derivatives through defined variables."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import isqrt
from pathlib import Path
from time import process_time

import casadi
import numpy as np

import cutebench
from benchmarks.measure import Figure, seconds
from cutebench.problems.problem import Problem

TERMS = 5000  # about, in the smaller model of each shape


def model(n: int, objective: str, rows: Sequence[tuple[str, Sequence[int]]] = ()) -> str:
    """A row is an expression, and the variables that are added to it. Each is to be 1 or more."""
    nonzeros = sum(len(added) for _, added in rows)
    lines = ["g3 1 1 0", f"{n} {len(rows)} 1 0 0", *["0 0"] * 5, f"{nonzeros} 0", "0 0", "0 0"]
    for number, (expression, added) in enumerate(rows):
        lines += [f"C{number}", *expression.split()]
        lines += [f"J{number} {len(added)}", *(f"{j} 1" for j in added)] * bool(added)
    lines += ["O0 0", *objective.split(), *["r"] * bool(rows), *["2 1"] * len(rows)]
    return "\n".join([*lines, "b", *["2 0"] * n, ""])


def added(terms: Iterable[str]) -> str:
    terms = list(terms)
    return f"o54 {len(terms)} {' '.join(terms)}"


def _arrow(n: int, term: Callable[[int], str] = lambda j: "n0") -> str:
    """The last variable is in every row, and one row has every variable."""
    rows = [(term(j), [j, n - 1]) for j in range(n - 1)]
    return model(n, f"v{n - 1}", [*rows, (added(map(term, range(n - 1))), range(n))])


def _quadratic(terms: int) -> str:
    n = isqrt(2 * terms)
    pairs = ((i, j) for i in range(n) for j in range(i + 1))
    return model(n, added(f"o2 n{1 / (2 + i + j)} o2 v{i} v{j}" for i, j in pairs))


def _regression(terms: int) -> str:
    """Logistic, on dense data."""
    n = 50
    scores = (added(f"o2 n{np.sin(i * j + 1)} v{j}" for j in range(n)) for i in range(terms // n))
    return model(n, added(f"o43 o0 n1 o44 {score}" for score in scores))


def _ratio(n: int) -> str:
    return model(n, f"o3 {added(f'o5 v{j} n2' for j in range(1, n))} o0 n1 v0")


def _soft_maximum(terms: int) -> str:
    """Few nodes, and a Hessian with as many entries as the other shapes have terms."""
    n = isqrt(terms)
    return model(n, f"o43 {added(f'o44 v{j}' for j in range(n))}")


SHAPES: dict[str, Callable[[int], str]] = {
    "a dense row and column": _arrow,
    "the same, nonlinear": lambda n: _arrow(n, lambda j: f"o41 o2 v{j} v{n - 1}"),
    "a dense quadratic": _quadratic,
    "a fit to dense data": _regression,
    "a long sum over one variable": _ratio,
    "a function of one long sum": _soft_maximum,
}


def chain(n: int, depth: int) -> str:
    """Each defined variable uses the two before it, so that written out they grow exponentially."""
    lines = ["g3 1 1 0", f"{n} 0 1 0 0", *["0 0"] * 7, f"0 0 {depth} 0 0"]
    for k in range(n, n + depth):
        lines += [f"V{k} 0 0", *f"o0 o41 v{k - 1} o2 n0.1 o2 v{k - 2} v{k % n}".split()]
    return "\n".join([*lines, "O0 0", "o5", f"v{n + depth - 1}", "n2", "b", *["3"] * n, ""])


def chain_in_casadi(n: int, depth: int) -> Problem:
    x = casadi.SX.sym("x", n)
    v = casadi.vertsplit(x)
    for k in range(n, n + depth):
        v.append(casadi.sin(v[k - 1]) + 0.1 * (v[k - 2] * v[k % n]))
    return cutebench.from_casadi(x, np.zeros(n), v[-1] ** 2)


def _derivative_times(problem: Problem) -> tuple[float, float]:
    x, hessian = np.full(problem.n, 0.5), problem.hessian
    assert hessian
    return seconds(lambda: problem.gradient(x), 3), seconds(lambda: hessian(x, np.zeros(0)), 3)


def _chains(path: Path) -> Iterator[Figure]:
    for n, depth in ((5, 40), (5, 4000), (300, 300)):
        path.write_text(chain(n, depth))
        times = map(_derivative_times, (cutebench.load(str(path)), chain_in_casadi(n, depth)))
        for name, ours, theirs in zip(("gradient", "Hessian"), *times, strict=True):
            measure = f".nl {name} over CasADi's: {depth} defined variables in a chain, n = {n}"
            detail = f"{ours * 1e6:.0f} µs / {theirs * 1e6:.0f} µs"
            yield Figure(measure, ours / theirs, detail, at_most=3)


def _seconds(path: Path) -> float:
    start = process_time()
    problem = cutebench.load(str(path))
    assert problem.hessian
    problem.hessian(problem.x0 + 0.5, np.ones(problem.m))
    return process_time() - start


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.nl")
        yield from _chains(path)
        for name, write in SHAPES.items():
            times = []
            for terms in (TERMS, 10 * TERMS):
                path.write_text(write(terms))
                times.append(min(_seconds(path) for _ in range(2)))
            small, large = times
            detail = f"{large:.2f} s / {small:.2f} s"
            yield Figure(f".nl at 10 times the size: {name}", large / small, detail, at_most=15)
