"""The tables of perprof-py: a header of `key: value` between two `---`, then words in columns."""

import re
from pathlib import Path

from cutebench.errors import InputError
from cutebench.records.imported.glossary import Glossary
from cutebench.records.imported.sheet import Sheet

_HEADER = re.compile(r"\s*---[ \t]*\n(.*?)^---[ \t]*$", re.S | re.M)
_COLUMNS = {  # in their default order
    "col_name": "problem",
    "col_exit": "status",
    "col_time": "time",
    "col_fval": "f",
    "col_primal": "infeasibility",
    "col_dual": "stationarity",
}


def is_perprof(text: str) -> bool:
    """With no header, its statuses are c and d."""
    words = [line.split() for line in text.split("\n") if line.strip()]
    bare = bool(words) and all(len(each) > 2 and each[1] in ("c", "d") for each in words)
    return bare or bool(_HEADER.match(text))


def read_perprof(path: Path, text: str, glossary: Glossary) -> Sheet:
    header = _HEADER.match(text)
    settings = {
        key: value.strip("\"' \t")
        for key, value in re.findall(
            r"(?m)^\s*(\w+)\s*:(.*(?:\n\s*- .*)*)", header[1] if header else ""
        )
    }
    places = {}
    for default, (key, column) in enumerate(_COLUMNS.items(), start=1):
        if not re.fullmatch("[1-9][0-9]?", given := settings.get(key, str(default))):
            raise InputError(f"{path}: {key} is '{given}', and must be a column's number.")
        places[column] = int(given) - 1
    successes = re.findall(r"\w[\w-]*", settings.get("success", "c"))
    skipped = text.count("\n", 0, header.end()) + 1 if header else 0
    rows = []
    for line, content in enumerate(text.split("\n")[skipped:], start=skipped + 1):
        if (words := content.split()) and not content.lstrip().startswith("#"):
            row = {column: "".join(words[place : place + 1]) for column, place in places.items()}
            if row["status"] and not glossary.explains(row["status"]):
                row["status"] = "solved" if row["status"] in successes else "unsolved"
            rows.append((f"line {line}", [*row.values(), settings.get("algname") or path.stem]))
    return Sheet(path, [*places, "method"], rows)
