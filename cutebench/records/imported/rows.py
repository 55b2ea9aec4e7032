"""From a table's rows, as text under our column names, to records."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cutebench.errors import InputError, unknown
from cutebench.records.imported.words import outcome, word
from cutebench.records.record import COUNTERS, FORMAT, KINDS, STATUSES, Record

COSTS = ("iterations", *COUNTERS, "time", "cost")
NUMBERS = (*COSTS, "n", "m", "f", "error", "infeasibility", "stationarity")
GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand, or a little over one?
CLAIM_TOLERANCE = 1e-4  # the infeasibility that refutes a success; IPOPT's default allows this much
_ABSENT = re.compile(r"[-–—*?.]*|#?n/?a|null|none|missing|nothing", re.IGNORECASE)


class Imported(Record, frozen=True, kw_only=True):
    """A run made elsewhere. Its status is its author's word, which the harness has not verified."""

    cost: float | None = None


def as_records(
    path: Path, rows: Iterable[tuple[int, dict[str, str]]], mark: str | None
) -> list[Record]:
    """`mark` is the decimal one, if it is known."""
    records: dict[tuple[Any, ...], Record] = {}
    for line, row in rows:
        try:
            record = _record(row, mark)
            key = record.problem, record.n, record.m, record.method
            if records.setdefault(key, record) != record:
                raise InputError(
                    f"a second, different row for {record.method} on {record.problem}."
                )
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from error
    return list(records.values())


def _record(row: dict[str, str], mark: str | None) -> Record:
    for name in ("problem", "method", "status"):
        if not row.get(name):
            raise InputError(f"the {name} is missing.")
    if not (ended := outcome(row["status"])):
        raise unknown("status", row["status"], STATUSES)
    status, kind = ended
    solved = status == "solved"
    numbers: dict[str, Any] = {
        name: _number(name, row.get(name, ""), mark, solved) for name in NUMBERS
    }
    verified, claimed = (word(row.get(name, "")) == "true" for name in ("verified", "claimed"))
    refuted = solved and not verified and (numbers["infeasibility"] or 0) > CLAIM_TOLERANCE
    problem, method = (re.sub(r"^'(?=[=+\-@])", "", row[name]) for name in ("problem", "method"))
    return Imported(
        format=FORMAT,
        problem=problem,
        method=method,
        backend="imported",
        status="unsolved" if refuted else status,
        kind=next((each for each in KINDS if each == word(row.get("kind", ""))), kind),
        claimed=solved or claimed,
        message=f"its infeasibility is {numbers['infeasibility']:g}" if refuted else "",
        **numbers,
    )


def _number(name: str, text: str, mark: str | None, solved: bool) -> float | None:
    if _ABSENT.fullmatch(text):
        return None
    plain = re.sub(
        r"(?<=[\d.,])[dD](?=[-+]?\d)", "e", re.sub(r"[\s'’]", "", text).replace("−", "-")
    )
    is_count = name in ("iterations", "n", "m", *COUNTERS)
    if mark is None and GROUPED.fullmatch(plain):
        raise InputError(
            f"{name} is '{text}', whose mark may be decimal or for thousands. "
            "Write it with neither, or with more or fewer decimals."
        )
    grouping = {".": ",", ",": ".", None: ""}[mark]
    if grouping and re.fullmatch(rf"-?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{mark}\d*)?", plain):
        plain = plain.replace(grouping, "")
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        raise InputError(f"{name} is '{text}', which is not a number.") from None
    negative = value < 0 and name != "f"
    if not math.isfinite(value) or (negative and not solved):  # −1 often marks a failure's cost
        return None
    if negative or (is_count and not value.is_integer()):
        kind = "a whole number, 0 or more" if is_count else "0 or more"
        raise InputError(f"{name} is '{text}', and must be {kind}.")
    return int(value) if is_count else value
