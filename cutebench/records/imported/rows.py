"""From a table's rows, as text under our column names, to records."""

import re
from typing import Any, get_args

import msgspec

from cutebench.errors import InputError, first_few
from cutebench.records.imported.numbers import read_number, read_point
from cutebench.records.imported.reading import Reading
from cutebench.records.imported.words import NUMBERS, STAT, word
from cutebench.records.record import COUNTERS, FORMAT, KINDS, AfterPassing, Charged, Record

CLAIM_TOLERANCE = 1e-4  # the infeasibility that refutes a success; IPOPT's default allows this much
_ENDINGS: tuple[AfterPassing, ...] = get_args(AfterPassing)

Rows = list[tuple[str, dict[str, str]]]


class Imported(Record, frozen=True, kw_only=True):
    """A run made elsewhere. Its status is its author's word, which the harness has not verified."""

    cost: float | None = None


def as_records(table: Reading) -> list[Record]:
    records: dict[tuple[Any, ...], Record] = {}
    faults = []
    for place, row in _with_settings_named(list(table.rows())):
        try:
            record = _record(row, table)
            size = record.n or len(record.point or ())
            first = records.setdefault((record.problem, size, record.m, record.method), record)
            if first is not record and msgspec.json.encode(first) != msgspec.json.encode(record):
                raise InputError(
                    f"a second, different row for {record.method} on {record.problem}."
                )
        except InputError as error:
            faults.append(f"{table.sheet.path}, {place}: {error}")
    if faults:
        raise InputError(first_few(faults))
    return list(records.values())


def _with_settings_named(rows: Rows) -> Rows:
    """Each setting makes a method, if some solver ran some problem under two of them."""
    runs = [
        (row.get("problem"), row.get("n"), row["method"], row.get("settings")) for _, row in rows
    ]
    if len({*runs}) > len({run[:-1] for run in runs}):
        for _, row in rows:
            if row["method"] and row["settings"]:
                row["method"] += f":settings={row['settings']}"
    return rows


def _record(row: dict[str, str], table: Reading) -> Record:
    needs_point = "x" in table.needs.columns  # which is then judged, whatever is said of it
    for name in ("problem", "method", *["status"] * (not needs_point)):
        if not row.get(name):
            raise InputError(f"the {name} is missing.")
    status, kind = table.glossary.outcome(row.get("status", "")) or ("unsolved", None)
    solved = status == "solved"
    numbers: dict[str, Any] = {
        name: _number(name, row.get(name, ""), table.mark, solved)
        for name in (*NUMBERS, "cpu_time", "peak_memory")
    }
    stats = {
        name.removeprefix(STAT): read_number(name, text, table.mark)
        for name, text in row.items()
        if name.startswith(STAT)
    }
    verified, claimed, past = (
        word(row.get(name, "")) == "true" for name in ("verified", "claimed", "iterations_past")
    )
    costs = {name: numbers[name] for name in ("iterations", *COUNTERS, "time", "cpu_time", "f")}
    refuted = (
        solved
        and not (verified or needs_point)
        and (numbers["infeasibility"] or 0) > CLAIM_TOLERANCE
    )
    problem, method, message = (
        re.sub(r"^'(?=[=+\-@])", "", row.get(name, "")) for name in ("problem", "method", "message")
    )
    return Imported(
        format=FORMAT,
        problem=problem,
        method=method,
        backend=row.get("backend", "") if needs_point else "imported",
        status="unsolved" if refuted else status,
        kind=next((each for each in KINDS if each == word(row.get("kind", ""))), kind),
        after_passing=next((each for each in _ENDINGS if each == row.get("after_passing")), None),
        charged=Charged(**costs, iterations_past=True) if past else None,
        claimed=solved or claimed,
        message=f"its infeasibility is {numbers['infeasibility']:g}" if refuted else message,
        stats={name: value for name, value in stats.items() if value is not None},
        point=read_point(row["x"], table.mark) if needs_point else None,
        **numbers,
    )


def _number(name: str, text: str, mark: str | None, solved: bool) -> float | None:
    value = read_number(name, text, mark)
    if value is None:
        return None
    negative = value < 0 and name != "f"
    if negative and not solved:  # −1 often marks a failure's cost
        return None
    is_count = name in ("iterations", "n", "m", "peak_memory", *COUNTERS)
    if negative or (is_count and not value.is_integer()):
        kind = "a whole number, 0 or more" if is_count else "0 or more"
        raise InputError(f"{name} is '{text}', and must be {kind}.")
    return int(value) if is_count else value
