"""JSON with an object for each run: an array of them, or one after another as in JSON Lines."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cutebench.errors import InputError
from cutebench.records.imported.sheet import Sheet
from cutebench.records.imported.words import STAT

_OPENING = re.compile(r"\s*(\[\s*[{\[\]]|\{)")  # a CSV file's title may start with a bracket
_GAP = re.compile(r"[\s,]*")
_OF_A_RECORD = {"format", "backend", "settings"}
# Julia and C write these for what JSON lacks. A string is matched only to be passed over.
_NOT_FINITE = re.compile(r'"(?:[^"\\]|\\.)*+"|(?P<word>-?\b(?:Inf|inf|nan)\b)')


def is_json(text: str) -> bool:
    return bool(_OPENING.match(text))


def read_objects(path: Path, text: str) -> Sheet:
    """The headings are the keys of all rows together."""
    rows = [(place, _cells(row, f"{path}, {place}")) for place, row in _rows(path, text)]
    headings = list(dict.fromkeys(key for _, row in rows for key in row))
    return Sheet(path, headings, [(at, [row.get(key, "") for key in headings]) for at, row in rows])


def _rows(path: Path, text: str) -> list[tuple[str, Any]]:
    values = list(_values(path, text))
    if len(values) == 1 and isinstance(whole := values[0][1], dict):
        tables = [v for v in whole.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
        if len(tables) == 1:  # as in {"date": …, "results": […]}
            values = [("", tables[0])]
    if not any(isinstance(value, list) for _, value in values):
        return values
    rows = (row for _, value in values for row in (value if isinstance(value, list) else [value]))
    return [(f"row {number}", row) for number, row in enumerate(rows, start=1)]


def _values(path: Path, text: str) -> Iterator[tuple[str, Any]]:
    """Numbers stay text, so that they are read as those of CSV are."""
    text = _NOT_FINITE.sub(lambda found: "NaN" if found["word"] else found[0], text)
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object
    )
    line, counted, end = 1, 0, 0
    while (start := _GAP.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, start), start
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"{path}, {place}: this is not JSON ({error.msg}).") from None
        except RecursionError:
            raise InputError(f"{path}, line {line}: this JSON is nested too deeply.") from None
        except InputError as error:
            raise InputError(f"{path}, from line {line}: {error}") from None
        yield f"line {line}", value


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) != value:
            raise InputError(f"an object has two values for '{key}'.")
    return found


def _cells(row: Any, where: str) -> dict[str, str]:
    if not isinstance(row, dict) or all(isinstance(v, list | dict) for v in row.values()):
        raise InputError(
            f'{where}: a run is due, as a flat object such as {{"problem": "HS6", "time": 0.1}}. '
            "pandas writes these with orient='records'."
        )
    if row.keys() >= _OF_A_RECORD:
        raise InputError(
            f"{where}: this is a record of a results file, but another program has rewritten the "
            "file. Give the original, which has one record on each line and nothing else."
        )
    stats = row.pop("stats") if isinstance(row.get("stats"), dict) else {}
    flat = row | {STAT + name: value for name, value in stats.items()}
    return {_text(key): _text(value) for key, value in flat.items()}


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip().encode(errors="replace").decode()  # JSON allows half a character
    absent = value is None or value == []  # MATLAB writes [] for what was never set
    return "" if absent else json.dumps(value).replace('"', "")
