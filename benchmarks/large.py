"""Large problems: our calls beside CUTEst's Fortran, and a product beside a gradient."""

import math
from collections.abc import Callable, Iterator
from statistics import geometric_mean
from time import process_time

import numpy as np

import cutebench
from benchmarks.measure import Figure
from cutebench.problems import cutest
from cutebench.problems.backends import get_backend
from cutebench.problems.cutest.build import compiled_module
from cutebench.problems.loading import resolve
from cutebench.problems.sparse import free_positions

# At CUTEst's sizes, from 3,000 to 10,403 variables: half of them have constraints.
SPECS = """ARWHEAD:N=5000 BDQRTIC:N=5000 COSINE:N=10000 CRAGGLVY:M=2499 CURLY10:N=10000
DIXMAANB:M=1000 DRCAV1LQ:M=63 FMINSRF2:P=75 NONCVXUN:N=5000 POWELLSG:N=5000 SCHMVETT:N=5000
TORSION1:Q=37 BRATU2D:P=72 BROYDN3D:N=5000 CATENARY:N+1=1000 CLNLBEAM:NI=2000 DTOC4:N=1500
GASOIL:NH=400 LUKVLE1:N=10000 NCVXQP1:N=10000 ORTHREGC:NPTS=2500 READING1:N=2000
SEMICON1:N=5000,LN=4500 SVANBERG:N=5000"""
TARGETS = {"f and c": 1.0, "∇f and J": 0.7, "the Hessian": 1.0}
DENSE = ("POWER:N=10000", "VARDIM:N=10000", "PENLT1NE:N=10000,as=least-squares")  # Hessians
ROUNDS, CALLS = 10, 5


def least_seconds(*calls: Callable[[], object]) -> list[float]:
    """Of CPU time. They take turns, so that a change in the machine's load meets all alike."""
    least = [math.inf] * len(calls)
    for _ in range(ROUNDS):
        for index, call in enumerate(calls):
            for _ in range(CALLS):
                start = process_time()
                call()
                least[index] = min(least[index], process_time() - start)
    return least


def ratios(spec: str) -> list[float]:
    """Ours over the quickest way to the same values in pycutest's extension, with no wrapper."""
    ours, resolved = cutebench.load(spec, "sif"), resolve(spec, "pycutest")
    module, info = compiled_module(resolved.source.files[0], resolved.parameters)
    x, y = ours.x0 + 0.01 * np.sin(np.arange(ours.n) + 1), np.cos(np.arange(ours.m))
    whole = info["bl"].copy()
    whole[free_positions(info["bl"], info["bu"]) >= 0] = x
    hessian = ours.hessian
    assert hessian
    races: list[list[Callable[[], object]]] = [
        [lambda: ours.objective(x), lambda: module.obj(whole)],
        [lambda: ours.gradient(x), lambda: module.obj(whole, 1)],
        [lambda: hessian(x), lambda: module.sphess(whole)],
    ]
    if ours.m:
        races = [
            [
                lambda: (ours.objective(x), ours.constraints(x)),
                lambda: (module.obj(whole), module.cons(whole)),
                lambda: module.objcons(whole),
            ],
            [
                lambda: (ours.gradient(x), ours.jacobian(x)),
                lambda: (module.obj(whole, 1), module.scons(whole)),
                lambda: module.slagjac(whole),
            ],
            [lambda: hessian(x, y), lambda: module.sphess(whole, y)],
        ]
    return [times[0] / min(times[1:]) for times in (least_seconds(*race) for race in races)]


def against_fortran() -> Iterator[Figure]:
    specs = SPECS.split()
    if need := cutest.missing():
        yield Figure(f"{len(specs)} large problems: our time / Fortran's", None, need)
        return
    for (what, target), found in zip(
        TARGETS.items(), np.transpose([*map(ratios, specs)]), strict=True
    ):
        detail = f"geometric mean of {len(specs)} large problems"
        yield Figure(f"{what}: our time / Fortran's", geometric_mean(found), detail, at_most=target)
        yield Figure(f"{what}: the worst of them", found.max(), specs[found.argmax()], at_most=2)


def product_in_gradients(spec: str, backend: str) -> float:
    problem = cutebench.load(spec, backend)
    x, v = problem.x0, np.sin(np.arange(problem.n) + 1)
    times = problem.hessian_product
    assert times
    product, gradient = least_seconds(lambda: times(x, None, v), lambda: problem.gradient(x))
    return product / gradient


def products() -> Iterator[Figure]:
    for backend in ("s2mpj", "sif", "pycutest"):
        need = get_backend(backend).missing()
        for spec in DENSE:
            ratio = None if need else product_in_gradients(spec, backend)
            yield Figure(f"{spec}: a product / a gradient", ratio, need or backend, at_most=5)
