"""Other people's numbers: CSV with a row for each run, as programs and spreadsheets save it."""

import csv
import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cutebench.errors import InputError, unknown
from cutebench.records.record import COUNTERS, FORMAT, KINDS, STATUSES, Record, Status
from cutebench.text import read_text

COSTS = ("iterations", *COUNTERS, "time", "cost")
_NUMBERS = (*COSTS, "n", "m", "f", "error", "infeasibility", "stationarity")
_REQUIRED = ("problem", "method", "status")
_COLUMN_ALIASES = {
    **{"solver": "method", "solved": "status", "success": "status"},
    **dict.fromkeys(("iter", "iters", "nit"), "iterations"),
    **{"nfev": "n_f", "njev": "n_jac", "nhev": "n_hess", "f_c": "n_f", "g_a": "n_g"},
    **{"time_s": "time", "seconds": "time", "objective": "f"},
}
_STATUS_WORDS: dict[str, Status] = {
    **{status: status for status in STATUSES},
    **dict.fromkeys(("success", "converged", "optimal", "ok", "true", "yes"), "solved"),
    **dict.fromkeys(("failed", "fail", "failure", "infeasible", "false", "no"), "unsolved"),
    **{"timeout": "time_limit", "max_iter": "iteration_limit", "error": "crashed"},
}
_ABSENT = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "infinity"}
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand, or a little over one?


class Imported(Record, frozen=True, kw_only=True):
    """A run made elsewhere. Its status is its author's word, which the harness has not verified."""

    cost: float | None = None


def read_csv(path: Path) -> list[Record]:
    text = read_text(path)
    for delimiter in ",;\t|":
        rows = _rows(text, delimiter, path)
        for line, cells in rows:  # whatever stands above the header is a title
            header = [_COLUMN_ALIASES.get(_word(cell), _word(cell)) for cell in cells]
            if set(_REQUIRED) <= set(header):
                return _records(path, line, header, list(rows), delimiter)
    raise InputError(
        f"{path} is neither a results file nor CSV with the columns {', '.join(_REQUIRED)}."
    )


def _rows(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from error


def _word(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


def _records(
    path: Path, first: int, header: list[str], rows: list[tuple[int, list[str]]], delimiter: str
) -> list[Record]:
    if not set(header) & set(COSTS):
        raise InputError(f"{path}, line {first}: no cost column. Add one of {', '.join(COSTS)}.")
    for name in (*_REQUIRED, *_NUMBERS):
        if header.count(name) > 1:
            raise InputError(f"{path}, line {first}: two columns stand for {name}.")
    numeric = [index for index, name in enumerate(header) if name in _NUMBERS]
    mark = _decimal_mark(
        [cells[i] for _, cells in rows for i in numeric if i < len(cells)], delimiter
    )
    records: dict[tuple[Any, ...], Record] = {}
    for line, cells in rows:
        try:
            if any(cells[len(header) :]):
                raise InputError(
                    f"{len(cells)} cells under {len(header)} headings; "
                    f"quote a cell that holds '{delimiter}'."
                )
            record = _record(dict(zip(header, cells, strict=False)), mark)
            if (
                records.setdefault((record.problem, record.n, record.m, record.method), record)
                != record
            ):
                raise InputError(
                    f"a second, different row for {record.method} on {record.problem}."
                )
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from error
    return list(records.values())


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The mark that the file's numbers show beyond doubt, or None."""
    telling = [cell for cell in cells if not _GROUPED.fullmatch(cell)]
    marks = {
        found[1]
        for cell in telling
        if (found := re.search(r"([.,])\d+(?:[eE][-+]?\d+)?$", cell)) and cell.count(found[1]) == 1
    }
    if len(marks) == 1:
        return marks.pop()
    return "." if delimiter == "," else None


def _record(row: dict[str, str], mark: str | None) -> Record:
    for name in _REQUIRED:
        if not row.get(name):
            raise InputError(f"the {name} is missing.")
    status = _STATUS_WORDS.get(_word(row["status"]))
    if status is None:
        raise unknown("status", row["status"], STATUSES)
    numbers: dict[str, Any] = {name: _number(name, row.get(name, ""), mark) for name in _NUMBERS}
    problem, method = (re.sub(r"^'(?=[=+\-@])", "", row[name]) for name in ("problem", "method"))
    return Imported(
        format=FORMAT,
        problem=problem,
        method=method,
        backend="imported",
        status=status,
        kind=next((kind for kind in KINDS if kind == _word(row.get("kind", ""))), None),
        claimed=status == "solved",
        **numbers,
    )


def _number(name: str, text: str, mark: str | None) -> float | None:
    if text.lower() in _ABSENT:
        return None
    plain = re.sub(r"[\s'’]", "", text).replace("−", "-")
    is_count = name in ("iterations", "n", "m", *COUNTERS)
    if mark is None and _GROUPED.fullmatch(plain):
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
    if not math.isfinite(value):
        return None
    if (value < 0 and name != "f") or (is_count and not value.is_integer()):
        kind = "a whole number, 0 or more" if is_count else "0 or more"
        raise InputError(f"{name} is '{text}', and must be {kind}.")
    return int(value) if is_count else value
