"""`python -m benchmarks.sif_agreement [SPEC]...`: the SIF reader against CUTEst, file by file.

With no spec it takes every file at its own size, and the large problems of `make bench`.
It fails if under 99% of the files that both can read agree, or if one differs with no warning.
"""

import math
import os
import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import large
from cutebench.errors import InputError
from cutebench.methods.peers.shape import linear_flags
from cutebench.problems import cutest, sif
from cutebench.problems.cutest.build import compiled_module
from cutebench.problems.cutest.evaluate import Fortran
from cutebench.problems.loading import resolve
from cutebench.problems.problem import Problem
from cutebench.problems.sif.frame import read_frame
from cutebench.problems.sif.functions import NEEDS_FORTRAN
from cutebench.problems.sif.reading import read_tables
from cutebench.problems.sparse import free_positions
from cutebench.running.isolation.in_command.dispatcher import Dispatcher
from cutebench.running.isolation.messages import LOAD_LIMIT, UserCodeCall

TARGET = 0.99
DATA = 1e-9  # CUTEst passes its data through a text file
VALUES = 1e-5  # and its Fortran has constants in single precision
FILES_A_PROCESS = 25  # CUTEst's modules are never freed
QUADRATIC_GROUP = "123456789G"  # the decoder's own, for a QUADRATIC section
COUNTED = ("agrees", "warns", "refused", "DIFFERS")


def compare(spec: str) -> tuple[str, str]:
    """One of COUNTED, or why the file does not count; and the detail."""
    name = spec.partition(":")[0]
    file, parameters = sif.files()[name], resolve(spec, "sif").parameters if ":" in spec else {}
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            ours = sif.load(name, file, parameters)
    except InputError as error:
        if NEEDS_FORTRAN in str(error):
            return "needs Fortran", ""
        ours, refusal = None, str(error)
    try:
        module, info = compiled_module(file, parameters)
    except InputError as error:
        return "CUTEst cannot build it", "" if ours else str(error)[-80:]
    if ours is None:
        return "refused", refusal
    theirs = Fortran(module, info).problem(file.stem)
    with np.errstate(all="ignore"):
        found = ", ".join(_differences(ours, theirs, *_matching(file, parameters, module, info)))
    said = " ".join(str(each.message) for each in caught if "integer" not in str(each.message))
    return ("agrees", said) if not found else ("warns" if said else "DIFFERS", f"{found}. {said}")


def _matching(file: Path, parameters: Any, module: Any, info: dict[str, Any]) -> list[Any]:
    """Where each of CUTEst's free variables, and each of its constraints, is among ours."""
    data = read_tables(file, parameters)[0]
    frame = read_frame(data)
    ours: tuple[Any, Any] = (
        np.array(list(data.variables))[free_positions(frame.lower, frame.upper) >= 0],
        [name for name, sense in zip(data.groups, data.senses, strict=True) if sense != "N"],
    )
    groups, variables = _decoded_names(Path(module.__file__).with_name("OUTSDIF.d"))
    objective = set(map(str.strip, data.groups.keys() - set(ours[1]))) | {QUADRATIC_GROUP}
    theirs: tuple[Any, Any] = (
        np.array(variables)[free_positions(info["bl"], info["bu"]) >= 0],
        [name for name in groups if name.strip() not in objective],
    )
    places = [{name.strip(): place for place, name in enumerate(each)} for each in ours]
    return [
        np.array([place.get(name.strip(), -1) for name in names], dtype=int)
        for place, names in zip(places, theirs, strict=True)
    ]


def _decoded_names(decoded: Path) -> Iterator[list[str]]:
    """Of the groups and of the variables. pycutest's own calls for them corrupt the heap."""
    lines = decoded.read_text("latin-1").split("\n")
    n, groups = map(int, lines[0].split()[:2])
    start = 1 + max(place for place, line in enumerate(lines) if re.fullmatch("[TF]+", line))
    for count in (groups, n):  # they follow the last row of flags, eight to a line
        text = "".join(lines[start : (start := start + math.ceil(count / 8))])
        yield [text[place : place + 10] for place in range(0, 10 * count, 10)]


def _differences(ours: Problem, theirs: Problem, columns: Any, rows: Any) -> Iterator[str]:
    if (ours.n, ours.m) != (theirs.n, theirs.m):
        yield f"sizes {ours.n}, {ours.m} against {theirs.n}, {theirs.m}"
        return
    if (columns < 0).any() or (rows < 0).any():
        yield "names"
        return
    for name in ("x0", "lower", "upper", "c_lower", "c_upper"):
        given = getattr(ours, name)[rows if name.startswith("c_") else columns]
        if not np.allclose(given, getattr(theirs, name), rtol=DATA, atol=1e-14):
            yield name
    if ours.linear_objective != theirs.linear_objective:
        yield "whether f is linear"
    if not np.array_equal(linear_flags(ours)[rows], linear_flags(theirs)):
        yield "which constraints are linear"
    for where, shift in (("x0", 0.0), ("a probe", 0.01 * np.sin(np.arange(ours.n) + 1))):
        x = np.empty(ours.n)
        x[columns] = there = theirs.x0 + shift
        jacobians = ours.jacobian(x)[rows][:, columns], theirs.jacobian(there)
        # A value is held to the size of its terms, which its gradient shows.
        sizes = np.maximum(1, np.abs(there))
        pairs: dict[str, Any] = {
            "f": (ours.objective(x), theirs.objective(there), 0),
            "c": (
                ours.constraints(x)[rows],
                theirs.constraints(there),
                abs(jacobians[1]) @ sizes / 100,
            ),
            "gradient": (ours.gradient(x)[columns], g := theirs.gradient(there), _top(g) / 100),
            "Jacobian": ((jacobians[0] - jacobians[1]).data, 0, _top(jacobians[1].data)),
        }
        if not np.isfinite(jacobians[1].data).all():
            del pairs["Jacobian"]
        for name, (given, true, terms) in pairs.items():
            close = np.abs(given - true) <= VALUES * np.fmax(np.maximum(1, np.abs(true)), terms)
            if not np.all(close | ~np.isfinite(true)):
                yield f"{name} at {where} by {_top(np.atleast_1d(given - true)):.1e}"


def _top(values: Any) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))


def _compare_apart(specs: list[str]) -> list[tuple[str, str, str]]:
    """In another process, which CUTEst may end."""
    from benchmarks import sif_agreement  # by a name that the other process can import

    found: list[Any] = []
    with closing(Dispatcher()) as worker:
        for spec in specs:
            try:
                outcome = worker.ask(
                    UserCodeCall(sif_agreement.compare, (spec,), "CUTEst", LOAD_LIMIT)
                )
            except InputError as error:
                outcome = (
                    "CUTEst ends its process" if "ended the" in str(error) else "DIFFERS",
                    str(error),
                )
            found.append((spec, *outcome))
            if outcome != ("agrees", ""):
                print(*found[-1], sep=": ", flush=True)
    return found


def main() -> None:
    if need := cutest.missing():
        sys.exit(need)
    specs = sys.argv[1:] or [*sif.files(), *large.SPECS.split()]
    batches = [specs[i : i + FILES_A_PROCESS] for i in range(0, len(specs), FILES_A_PROCESS)]
    names = defaultdict(list)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, outcome, _ in chain.from_iterable(pool.map(_compare_apart, batches)):
            names[outcome].append(name)
    print(*(f"{outcome}: {len(each)}" for outcome, each in names.items()), sep="\n")
    share = len(names["agrees"]) / sum(len(names[outcome]) for outcome in COUNTED)
    print(f"{share:.2%} of those that count agree.")
    sys.exit(share < TARGET or bool(names["DIFFERS"]))


if __name__ == "__main__":
    main()
