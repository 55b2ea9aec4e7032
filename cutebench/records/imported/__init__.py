"""Other people's numbers: tables with a row for each run, as they are published."""

import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from cutebench.errors import InputError
from cutebench.records.file import stream_records
from cutebench.records.imported.delimited import read_delimited
from cutebench.records.imported.glossary import Glossary
from cutebench.records.imported.objects import is_json, read_objects
from cutebench.records.imported.perprof import is_perprof, read_perprof
from cutebench.records.imported.reading import Needs, Reading
from cutebench.records.imported.rows import CLAIM_TOLERANCE, Imported, as_records
from cutebench.records.imported.spread import components, with_point_joined
from cutebench.records.imported.trace import is_trace, read_trace
from cutebench.records.record import Record
from cutebench.text import marked_encoding, read_bytes, read_text

__all__ = ["CLAIM_TOLERANCE", "POINTS", "Glossary", "Imported", "read_all", "read_runs"]

COSTS = Needs(("problem", "status"), cost=True)
POINTS = Needs(("problem", "x"), cost=False)

_LOOKED_AT = 1 << 16  # bytes, to tell a results file from a table
_OPENING = '{"format":'
_RESULTS_NAME = re.compile(r"\.jsonl?(\.(gz|xz|bz2))?$", re.IGNORECASE)
_FORMAT = re.compile(r'"format"\s*:\s*\d')


def read_runs(path: Path, glossary: Glossary | None = None) -> list[Record]:
    return read_all([path], glossary)[0]


def read_all(
    paths: Sequence[Path],
    glossary: Glossary | None = None,
    needs: Needs = COSTS,
    kept: Callable[[Record], Record] = lambda record: record,
    brief: bool = False,
) -> list[list[Record]]:
    """The runs of each results file or table. What is unclear in any of them is told at once.

    `kept` gives what is to stay in memory of each record of a results file. `brief` is as
    for `stream_records`.
    """
    glossary = glossary or Glossary()
    tables = {path: _table(path, glossary, needs) for path in paths if not _holds_results(path)}
    faults = _told_once({path: table.faults() for path, table in tables.items()})
    remarks = _told_once({path: table.remarks() for path, table in tables.items()})
    if unused := glossary.unused():
        remarks.append(f"no table has {' or '.join(unused)}.")
    if faults:
        raise InputError("\n".join([*faults, *remarks]))
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return [
        as_records(tables[path]) if path in tables else [*map(kept, stream_records(path, brief))]
        for path in paths
    ]


def _told_once(by_table: dict[Path, list[str]]) -> list[str]:
    """Each sentence after the first table that it is about, and the number of the others."""
    paths = defaultdict(list)
    for path, sentences in by_table.items():
        for sentence in sentences:
            paths[sentence].append(path)
    return [
        f"{first}{f' and {len(others)} more' if others else ''}: {sentence}"
        for sentence, (first, *others) in paths.items()
    ]


def _table(path: Path, glossary: Glossary, needs: Needs) -> Reading:
    def is_header(row: list[str]) -> bool:
        return {*needs.columns} <= {*glossary.names(row), *["x"] * bool(components(row))}

    text = read_text(path)
    if is_json(text):
        sheet = read_objects(path, text)
        if not sheet.rows:
            raise InputError(f"there are no records in {path}.")
    elif is_trace(text):
        sheet = read_trace(path, text)
    elif is_perprof(text):
        sheet = read_perprof(path, text, glossary)
    else:
        sheet = read_delimited(path, text, is_header, glossary.has_positions())
    if "x" in needs.columns and "x" not in (names := glossary.names(sheet.headings)):
        sheet = with_point_joined(sheet, names)
    return Reading(sheet, glossary, needs)


def _holds_results(path: Path) -> bool:
    """By its first line, whatever its name. A damaged one is left to its own reader to explain."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return True
        start = read_bytes(path, _LOOKED_AT)
    except OSError:
        return True
    text = start.decode(marked_encoding(start), errors="replace").strip("\0 \t\r\n")
    first = text.partition("\n")[0].rstrip()
    if not is_json(text):
        return not text or bool(_RESULTS_NAME.search(path.name))
    if _OPENING.startswith(text):
        return True
    ours = first.startswith(_OPENING) or (first.startswith("{") and '"backend"' in first)
    return ours and bool(_FORMAT.search(first))
