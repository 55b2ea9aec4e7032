"""The embedded back end: S2MPJ's translation of CUTEst, compiled with CasADi."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from cutebench.problems.collection.header import warn_of_integers
from cutebench.problems.s2mpj.collection import files, header, missing, versions
from cutebench.problems.s2mpj.limits import check

if TYPE_CHECKING:
    from cutebench.problems.problem import Problem

__all__ = ["check", "files", "header", "load", "missing", "versions"]

# Where S2MPJ's problem is not the one that CUTEst 2.7.1 decodes from the SIF file.
NOT_AS_IN_CUTEST = {
    **dict.fromkeys(("3PK", "FERRISDC", "HAIFAS", "TAX13322"), "its functions differ"),
    **dict.fromkeys(("MATRIX2", "TARGUS"), "its bounds differ"),
    **dict.fromkeys(("ACOPR14", "ACOPR30"), "it lacks the ranges"),
    **dict.fromkeys(("PDE1", "PDE2"), "some inequalities face the other way"),
}

# S2MPJ gives these HS92's 6 variables. The SIF reader cannot stand in, as they need Fortran.
TRUE_SIZES = {"HS88": 2, "HS89": 3, "HS90": 4, "HS91": 5}

# S2MPJ drops the one range of these: 100 ≤ f ≤ 3000, as their last constraint's distance from 3000.
LOST_RANGES = dict.fromkeys(("HS101", "HS102", "HS103"), -2900.0)

# S2MPJ keeps no mark of the integer variables that these problems' SIF files declare.
WITH_INTEGERS = {"AVGASA", "AVGASB", "BATCH", "C-RELOAD", "FEEDLOC", "OPTPRLOC"} | {
    f"SYNTHES{number}" for number in (1, 2, 3)
}


def load(name: str, file: Path, parameters: Mapping[str, int | float]) -> "Problem":
    from cutebench.problems.s2mpj.build import build  # listing problems does not need CasADi

    if name in NOT_AS_IN_CUTEST:
        warnings.warn(
            f"S2MPJ's {name} is not the problem that CUTEst decodes: {NOT_AS_IN_CUTEST[name]}.",
            stacklevel=3,
        )
    if name in TRUE_SIZES:
        warnings.warn(
            f"S2MPJ's {name} has 6 variables, and so is HS92; CUTEst's has {TRUE_SIZES[name]}.",
            stacklevel=3,
        )
    if name in WITH_INTEGERS:
        warn_of_integers(name)
    arguments = [parameters.get(each.name, each.default) for each in header(file).parameters]
    problem = build(name, file, arguments)
    if name in LOST_RANGES:
        problem.c_lower[-1] = LOST_RANGES[name]
    return problem
