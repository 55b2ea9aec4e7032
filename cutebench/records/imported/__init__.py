"""Other people's numbers: tables with a row for each run, as they are published."""

from pathlib import Path

from cutebench.records.imported.delimited import read_delimited
from cutebench.records.imported.perprof import is_perprof, read_perprof
from cutebench.records.imported.rows import CLAIM_TOLERANCE, Imported
from cutebench.records.record import Record
from cutebench.text import read_text

__all__ = ["CLAIM_TOLERANCE", "Imported", "read_csv"]


def read_csv(path: Path) -> list[Record]:
    """CSV, or a table of perprof-py."""
    text = read_text(path)
    return read_perprof(path, text) if is_perprof(text) else read_delimited(path, text)
