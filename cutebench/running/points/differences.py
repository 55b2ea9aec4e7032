"""Where our back ends are known to differ from CUTEst, on which a row is presumed to have run."""

import re
from pathlib import Path

import numpy as np

from cutebench.judging.kkt.point import Point
from cutebench.problems.loading import Source
from cutebench.problems.s2mpj import NOT_AS_IN_CUTEST
from cutebench.records.record import Record

SINGLE = 2.0**-23  # relative to the size of a constraint's terms

WITH_CUTEST = "--backend pycutest can judge it"

_WITH_SIF = "--backend sif can judge it, with the SIF files"
_EMBEDDED = ("s2mpj", "sif")
_FUNCTIONS = re.compile(r"^ENDATA|@staticmethod", re.M)  # follow this, in SIF and in S2MPJ
_LITERAL = re.compile(r"(?<![\w.])\d*\.\d+(?:[eE][-+]?\d+)?(?![\w.])")


def known_difference(row: Record, source: Source, at: Point | None) -> str:
    """One that bears on this row, or nothing."""
    if source.backend not in _EMBEDDED or row.backend == source.backend:
        return ""
    if source.backend == "s2mpj" and source.name in NOT_AS_IN_CUTEST:
        why = NOT_AS_IN_CUTEST[source.name]
        return f"S2MPJ's {source.name} is not CUTEst's: {why}; {_WITH_SIF}"
    tol = row.settings.tol
    if not at or not row.claimed or (row.infeasibility or 0) > tol or not at.infeasibility > tol:
        return ""
    rounding = SINGLE * (abs(at.normals) @ np.abs(at.x))
    of_constraints = at.sides.rows < at.problem.m
    explained = (at.violations <= tol + of_constraints * rounding).all()
    if explained and may_be_rounded(source):
        return (
            "CUTEst holds its constants in single precision, which may explain a violation of "
            f"{at.infeasibility:.1e} here; {WITH_CUTEST}"
        )
    return ""


def may_be_rounded(source: Source) -> bool:
    """Whether CUTEst holds a constant in single precision that we hold in double."""
    return source.backend in _EMBEDDED and any(map(_has_single_constants, source.files))


def _has_single_constants(file: Path) -> bool:
    """Fortran rounds 0.1 in an element's function, but not 0.1D0."""
    _, *functions = _FUNCTIONS.split(file.read_text(errors="replace"))
    code = re.sub(r"(?m)^\s*#.*|^\*.*", "", "".join(functions))
    with np.errstate(over="ignore"):
        return any(float(np.float32(each)) != float(each) for each in _LITERAL.findall(code))
