"""Gilbert's method on large problems, against the peers."""

from collections.abc import Iterator

import cutebench
from benchmarks.measure import Figure, with_peak_memory
from cutebench import Record

LARGE = {"ORTHREGC:NPTS=5000": "ORTHREGC:NPTS=500", "DTOC4:N=5000": "DTOC4:N=500"}
MEDIUM = ("ORTHREGA:LEVELS=4", "ORTHREGC:NPTS=250", "ORTHREGD:NPTS=100")
GILBERT = "gilbert-rbfgs"

_SOLVE = "import sys, cutebench; cutebench.solve(cutebench.load(sys.argv[1], 's2mpj'), sys.argv[2])"


def _timed(spec: str, method: str, repeats: int = 3) -> tuple[float, Record]:
    problem = cutebench.load(spec, "s2mpj")
    records = [cutebench.solve(problem, method) for _ in range(repeats)]
    if records[0].status != "solved":
        raise RuntimeError(f"{method} did not solve {spec}")
    return min(record.time or 0.0 for record in records), records[0]


def figures() -> Iterator[Figure]:
    for spec, tenth in LARGE.items():
        (ours, record), (theirs, _) = _timed(spec, GILBERT, 2), _timed(spec, "ipopt-lbfgs", 2)
        detail = f"{ours:.2f} s / {theirs:.2f} s"
        yield Figure(f"{spec}: time / ipopt-lbfgs's", ours / theirs, detail, at_most=2)
        peak = with_peak_memory("-c", _SOLVE, spec, GILBERT)[0]
        yield Figure(f"{spec}: peak MB", peak, "whole process, verifying included", at_most=1000)
        small, small_record = _timed(tenth, GILBERT)
        large, small = ours / (record.iterations or 1), small / (small_record.iterations or 1)
        detail = f"{large * 1e3:.0f} ms / {small * 1e3:.1f} ms"
        yield Figure(f"{spec}: an iteration / at a tenth", large / small, detail, at_most=15)
    for spec in MEDIUM:
        theirs, peer = _timed(spec, "scipy-slsqp")
        for method in (GILBERT, f"{GILBERT}:path=dense"):
            ours, record = _timed(spec, method)
            detail = f"{ours:.3f} s / {theirs:.3f} s; Jacobians {record.n_jac} and {peer.n_jac}"
            yield Figure(f"{spec}: {method} / scipy-slsqp", ours / theirs, detail, at_most=1)
