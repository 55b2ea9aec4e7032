"""The compiled back end, against S2MPJ's own evaluator and against pycutest."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import cutebench
from benchmarks.large import against_fortran, products
from benchmarks.measure import Figure, in_new_process, seconds
from cutebench.problems import cutest, s2mpj
from cutebench.problems.cutest.sif import with_parameters
from cutebench.problems.loading import resolve
from cutebench.problems.s2mpj.instantiate import instantiate

SPECS = ("ORTHREGA:LEVELS=4", "ORTHREGC:NPTS=250", "DTOC4:N=500")
NO_CUTEST = "CUTEst is not installed"

_LOAD_LIST = """
import sys, time
from cutebench.problems.collection.lists import select
start = time.perf_counter()
for problem in select(["eq.txt"], sys.argv[1]):
    problem.load()
print(time.perf_counter() - start)
"""
_TIME_PYCUTEST = """
import pycutest
from benchmarks.measure import seconds
problem = pycutest.import_problem("PROBLEM")
print(seconds(lambda: (problem.objcons(problem.x0), problem.slagjac(problem.x0))))
"""
_MEMORY_OF_LOADING = """
import sys, psutil, cutebench
problems = [cutebench.load(sys.argv[1], "s2mpj")]
before = psutil.Process().memory_info().rss
problems += [cutebench.load(sys.argv[1], "s2mpj") for _ in range(10)]
print((psutil.Process().memory_info().rss - before) / 10 / 2**20)
"""


def _compiled(spec: str) -> float:
    problem = cutebench.load(spec, "s2mpj")
    calls = (problem.objective, problem.constraints, problem.gradient, problem.jacobian)
    return seconds(lambda: [call(problem.x0) for call in calls])


def _interpreted(spec: str) -> float:
    resolved = resolve(spec, "s2mpj")
    instance = instantiate(s2mpj.files()[resolved.source.name], list(resolved.parameters.values()))
    return seconds(lambda: (instance.fgx(instance.x0), instance.cJx(instance.x0)), repeats=2)


def _pycutest(spec: str) -> float:
    resolved = resolve(spec, "pycutest")
    with tempfile.TemporaryDirectory() as folder:
        text = with_parameters(resolved.source.files[0], resolved.parameters)
        Path(folder, "PROBLEM.SIF").write_text(text, encoding="latin-1")
        output = in_new_process("-c", _TIME_PYCUTEST, MASTSIF=folder, PYCUTEST_CACHE=folder)[1]
    return float(output.split()[-1])


def _cold_load(backend: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return float(in_new_process("-c", _LOAD_LIST, backend, CUTEBENCH_CACHE=cache)[1])


def figures() -> Iterator[Figure]:
    has_cutest = not cutest.missing()
    for spec in SPECS:
        ours, theirs = _compiled(spec), _interpreted(spec)
        detail = f"{theirs * 1e3:.0f} ms / {ours * 1e6:.0f} µs"
        yield Figure(f"{spec}: S2MPJ's time / ours", theirs / ours, detail, at_least=1000)
        fortran = _pycutest(spec) if has_cutest else None
        detail = f"{fortran * 1e6:.0f} µs / {ours * 1e6:.0f} µs" if fortran else NO_CUTEST
        yield Figure(
            f"{spec}: pycutest's time / ours", fortran and fortran / ours, detail, at_least=1
        )

    ours, fortran = _cold_load("s2mpj"), _cold_load("pycutest") if has_cutest else None
    detail = f"{ours:.1f} s / {fortran:.1f} s" if fortran else NO_CUTEST
    yield Figure(
        "loading eq.txt cold: ours / pycutest's", fortran and ours / fortran, detail, at_most=0.25
    )

    sizes = ("ORTHREGC:NPTS=500", "ORTHREGC:NPTS=5000")
    small, large = map(_compiled, sizes)
    detail = f"{large * 1e6:.0f} µs / {small * 1e6:.0f} µs"
    yield Figure("ORTHREGC at 10 times the size: time", large / small, detail, at_most=15)
    small, large = (float(in_new_process("-c", _MEMORY_OF_LOADING, spec)[1]) for spec in sizes)
    detail = f"{large:.1f} MB / {small:.1f} MB"
    yield Figure("ORTHREGC at 10 times the size: memory", large / small, detail, at_most=15)

    yield from against_fortran()
    yield from products()
