"""What runs printed, in a folder beside their results file.

A log is named by the digest of its text, which its record holds. So no record can lead to the log
of another run, whatever was run again, copied or written at the same time.
"""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from cutebench.digests import digest
from cutebench.errors import InputError
from cutebench.records.record import Record
from cutebench.text import write_output

SUFFIX = ".logs"


def folder_of(results: Path) -> Path:
    return Path(f"{results.resolve()}{SUFFIX}")


def store_log(record: Record, text: str, results: Path) -> Record:
    """Returns the record, which names its log if there is one."""
    if not text:
        return record
    name, folder = digest(text), folder_of(results)
    try:
        if not (path := folder / f"{name}.txt").exists():
            write_output(path, text)
    except (InputError, OSError):
        warnings.warn(f"cannot write to {folder}, so runs are stored without logs.", stacklevel=1)
        return record
    return replace(record, log=name)


def find_log(record: Record, files: Iterable[Path]) -> str | None:
    """The log of a record from one of these results files: "" if it has none, None if it is lost.

    Their neighbours' logs are searched too, since a file may have been renamed or joined.
    """
    if not record.log:
        return ""
    if not re.fullmatch("[0-9a-f]+", record.log):
        return None
    for own in map(folder_of, files):
        for folder in (own, *own.parent.glob(f"*{SUFFIX}")):
            with suppress(OSError):
                return (folder / f"{record.log}.txt").read_bytes().decode(errors="replace")
    return None
