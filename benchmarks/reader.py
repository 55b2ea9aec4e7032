"""The SIF reader's first load, against pycutest's and as a problem grows."""

import tempfile
from collections.abc import Iterator
from statistics import geometric_mean

from benchmarks.measure import Figure, with_peak_memory
from cutebench.problems import cutest, sif

# Each has 5,000 variables or more.
LARGE = (
    *("ARWHEAD:N=5000", "CVXQP1:N=10000", "DTOC4:N=5000", "GILBERT:N=5000", "HAGER2:N=5000"),
    *("LISWET1:N=10000,K=2", "LUKVLE3:N=10000", "OBSTCLAE:PX=100,PY=100", "ORTHREGC:NPTS=2500"),
)
TENFOLD = ("DTOC4:N=5000", "DTOC4:N=50000")
TARGET = 0.15

_LOAD = """
import importlib, os, sys, psutil, cutebench
package = "sif" if sys.argv[2] == "sif" else "cutest"
importlib.import_module(f"cutebench.problems.{package}.build"), cutebench.load
before, start = psutil.Process().memory_info().rss, sum(os.times()[:4])
cutebench.load(sys.argv[1], sys.argv[2])
print(sum(os.times()[:4]) - start, before / 2**20)
"""


def _first_load(spec: str, backend: str) -> tuple[float, float]:
    """CPU seconds, the compilers' too, and MB, beyond those of the libraries."""
    with tempfile.TemporaryDirectory() as cache:
        peak, output = with_peak_memory("-c", _LOAD, spec, backend, CUTEBENCH_CACHE=cache)
    time, before = map(float, output.split()[-2:])
    return time, peak - before


def figures() -> Iterator[Figure]:
    name = f"first load of {len(LARGE)} large problems: ours / pycutest's"
    if need := cutest.missing():
        yield Figure(name, None, need, at_most=TARGET)
    else:
        ours, theirs = (
            geometric_mean(_first_load(spec, backend)[0] for spec in LARGE)
            for backend in ("sif", "pycutest")
        )
        yield Figure(name, ours / theirs, f"{ours:.2f} s / {theirs:.2f} s", at_most=TARGET)
    if need := sif.missing():
        yield Figure("DTOC4 at 10 times the size", None, need)
        return
    small, large = (_first_load(spec, "sif") for spec in TENFOLD)
    for what, unit, low, high in zip(("time", "memory"), ("s", "MB"), small, large, strict=True):
        detail = f"{high:.3g} {unit} / {low:.3g} {unit}"
        yield Figure(f"DTOC4 at 10 times the size: {what}", high / low, detail, at_most=15)
