"""GAMS's trace files, which PAVER reads: CSV whose headings stand in comments, or are implied."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from cutebench.errors import InputError
from cutebench.records.imported.sheet import Sheet
from cutebench.records.imported.words import SKIPPED, STAT

_USUAL = (  # of a file that does not define its fields
    *("InputFileName", "ModelType", "SolverName", "NLP", "MIP", "JulianDate", "Direction"),
    *("NumberOfEquations", "NumberOfVariables", "NumberOfDiscreteVariables", "NumberOfNonZeros"),
    *("NumberOfNonlinearNonZeros", "OptionFile", "ModelStatus", "SolverStatus", "ObjectiveValue"),
    *("ObjectiveValueEstimate", "SolverTime", "NumberOfIterations", "NumberOfDomainViolations"),
    *("NumberOfNodes", "User1"),
)
_DEFINED = re.compile(r"(?m)^\*[ \t]*(Trace Record Definition|InputFileName *,)")
_USUAL_ROW = re.compile(r"(?m)\A(\s*\*.*\n)*\s*[^,\n]+,[A-Z]{2,6}(,[^,\n]*){19},#")
# Its sizes are no n and m, since they may count a variable and an equation for the objective.
_MEANINGS = {
    "InputFileName": "problem",
    "SolverName": "method",
    "ObjectiveValue": "f",
    "SolverTime": "time",
    "NumberOfIterations": "iterations",
    "PrimalConInfeas": "infeasibility",
    "DualConInfeas": "stationarity",
    "NumberOfNodes": f"{STAT}nodes",
    "status": "status",
    "message": "message",
}
_BY_SOLVER_STATUS = {"2": "iteration_limit", "3": "time_limit", "6": "unsupported"}
_BY_SOLVER_STATUS |= dict.fromkeys(("9", "10", "11", "13"), "crashed")
_BY_MODEL_STATUS = {
    **dict.fromkeys(("1", "2", "8", "15", "16", "17"), "solved"),
    **dict.fromkeys(("3", "18"), "unbounded"),
    **dict.fromkeys(("4", "5", "10", "19"), "infeasible"),
}
_SPECIAL_VALUES = {"NA": "", "UNDF": "", "EPS": "0"}

Row = dict[str, str]


def is_trace(text: str) -> bool:
    start = text[:10_000]
    return bool(_DEFINED.search(start) or _USUAL_ROW.match(start))


def read_trace(path: Path, text: str) -> Sheet:
    """Of the rows that GAMS's Examiner writes for a run, that of the solution is kept."""
    rows = [
        (place, _translated(row))
        for place, row in _rows(path, text)
        if row.get("WhatPoint", "SOLUP") == "SOLUP"
    ]
    if not rows:
        raise InputError(f"there are no records in {path}.")
    headings = list(dict.fromkeys(key for _, row in rows for key in row))
    return Sheet(
        path,
        headings,
        [(place, [row.get(key, "") for key in headings]) for place, row in rows],
        meanings={key: _MEANINGS.get(key, SKIPPED) for key in headings},
    )


def _rows(path: Path, text: str) -> Iterator[tuple[str, Row]]:
    """A definition runs to an empty comment or a row, and holds until the next definition."""
    fields, defining = list(_USUAL), False
    for number, line in enumerate(text.split("\n"), start=1):
        if line.startswith("*"):
            if _DEFINED.match(line):
                fields, defining = [], True
            names = re.findall(r"[^,\s]+", line[1:])
            defining = defining and bool(names)
            if defining and ("," in line or fields):  # a title, such as GamsSolve, has no comma
                fields += names
        elif line.strip(", \t"):
            try:
                defining, cells = False, [each.strip() for each in next(csv.reader([line]))]
            except csv.Error as error:
                raise InputError(f"{path}, line {number}: {error}.") from error
            # The last field may be a comment, with commas of its own.
            if any(cells[len(fields) :]) and not "".join(cells[len(fields) - 1 :]).startswith("#"):
                raise InputError(
                    f"{path}, line {number}: {len(cells)} cells, where the trace record "
                    f"definition has {len(fields)} fields."
                )
            plain = ("" if "acr?" in each else _SPECIAL_VALUES.get(each, each) for each in cells)
            yield f"line {number}", dict(zip(fields, plain, strict=False))


def _translated(row: Row) -> Row:
    row["InputFileName"] = re.sub(r"(\.gms)?(\.gz|\.bz2)?$", "", row.get("InputFileName", ""))
    if row.get("OptionFile", "") not in ("", "0") and row.get("SolverName"):
        row["SolverName"] += f":optfile={row['OptionFile']}"
    if row.get("Direction", "").lower() in ("1", "max") and (f := row.get("ObjectiveValue")):
        row["ObjectiveValue"] = f[1:] if f[0] == "-" else f"-{f.removeprefix('+')}"
    if not {"ModelStatus", "SolverStatus"} & row.keys():
        return row
    model, solver = row.get("ModelStatus", ""), row.get("SolverStatus", "")
    if solver in ("", "1"):  # it ended normally
        status = _BY_MODEL_STATUS.get(model, "unsolved")
    else:
        status = _BY_SOLVER_STATUS.get(solver, "unsolved")
    message = f"model status {model or 'NA'}, solver status {solver or 'NA'}"
    return {**row, "status": status, "message": message}
