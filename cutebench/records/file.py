"""Results files: JSON Lines, only ever appended to, and readable after any interruption."""

import io
import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import msgspec
from filelock import FileLock

from cutebench.arguments import READERS, as_float, as_text
from cutebench.errors import InputError
from cutebench.records.record import FORMAT, Record
from cutebench.text import marked_encoding, read_text

_OPENING = b'{"format":'
_DECODER = msgspec.json.Decoder(Record)
_FAULTS = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
_NUMERIC_SETTINGS: dict[str, Callable[[float], float | None]] = {
    "tol": float,
    "max_iter": math.ceil,
    "time_limit": float,
    "memory_limit": lambda size: int(size) or None,
}


def read_records(path: str | Path) -> list[Record]:
    """Every record of a results file, in the order written: a run that was redone comes twice."""
    return list(stream_records(READERS["out"]("path", path)))


def stream_records(path: Path) -> Iterator[Record]:
    try:
        with path.open("rb") as file:
            plain = marked_encoding(file.peek(4)) == "utf-8"
            lines = file if plain else io.BytesIO(read_text(path).encode())
            for number, line in enumerate(lines, start=1):
                whole = _whole_part(line)
                if whole != line:
                    fate = "ends in NUL bytes" if whole else "was cut short, and is ignored"
                    warnings.warn(f"{path}: line {number} {fate}.", stacklevel=2)
                if whole.strip():
                    yield _decode(whole, f"{path}, line {number}")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error


def _whole_part(line: bytes) -> bytes:
    """What an interruption has left of use. A power cut leaves NUL bytes where data was due."""
    written = line.rstrip(b"\0")
    if _is_torn(written):
        return b""
    return written if written.startswith(_OPENING) or not written else line


def _is_torn(line: bytes) -> bool:
    """Whether this is a last line whose writing was interrupted."""
    if line.endswith(b"\n") or not line or not _OPENING.startswith(line[: len(_OPENING)]):
        return False
    if line.count(_OPENING) > 1:  # whole records with foreign line ends, which must not be cut off
        return False
    try:
        msgspec.json.decode(line)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return True
    return False


def _decode(line: bytes, where: str) -> Record:
    try:
        record = _record(line)
        if 1 <= record.format <= FORMAT:
            return _migrated(record)
        fault = f"its format is {record.format}"
    except _FAULTS as error:
        fault = str(error)
    try:
        written = msgspec.json.decode(line)["format"]
    except (*_FAULTS, TypeError, KeyError):
        written = None
    if isinstance(written, int) and written > FORMAT:
        raise InputError(
            f"{where}: this record has format {written}, and this cutebench reads formats up to "
            f"{FORMAT}. Upgrade cutebench to open it."
        )
    raise InputError(
        f"{where}: not a record of a results file ({fault}). If the other lines are records, "
        "delete this line in an editor to keep them; `cutebench run` then redoes only its run."
    )


def _record(line: bytes) -> Record:
    """Format 2 was written with settings and citations as they were given, of whatever type."""
    try:
        return _DECODER.decode(line)
    except msgspec.ValidationError:
        fields = msgspec.json.decode(line)
        if not isinstance(fields, dict) or fields.get("format") not in (1, 2):
            raise
    if isinstance(settings := fields.get("settings"), dict):
        for name, kind in _NUMERIC_SETTINGS.items():
            if math.isfinite(number := as_float(settings.pop(name, None))):
                settings[name] = kind(number)
    fields["citation"] = as_text(fields.get("citation"))
    return msgspec.convert(fields, Record)


def _migrated(record: Record) -> Record:
    """Each format only adds fields. `format` stays, as it tells what a record can hold."""
    history = record.history
    rows = len(history.f)
    history.guard += [None] * (rows - len(history.guard))
    history.passes += [None] * (rows - len(history.passes))
    history.n_hprod += [0] * (rows - len(history.n_hprod))
    return record


class Appender:
    """Adds records to a file that other processes may be adding to. Read the file first."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = FileLock(f"{path.resolve()}.lock")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a+b") as file:
                file.seek(0)
                encoding = marked_encoding(file.read(4))
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}.") from error
        if not encoding.startswith("utf-8"):
            raise InputError(f"{path} is in {encoding.upper()}. Save it as UTF-8 to add to it.")

    def append(self, record: Record) -> None:
        """The record is on disk when this returns."""
        line = msgspec.json.encode(record)
        _DECODER.decode(line)  # a bug must not make the records before it unreadable
        try:
            with self._lock, self._path.open("a+b") as file:
                _finish_last_line(file)
                file.write(line + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"cannot write {self._path}: {error.strerror}. The records already in it are "
                "safe, and the same command resumes."
            ) from error


class Tail:
    """Follows what is added to a file. It leaves faults for a reading of the whole to report."""

    def __init__(self, path: Path) -> None:
        self._path, self._place = path, path.stat().st_size if path.exists() else 0

    def news(self) -> Iterator[Record]:
        with suppress(OSError), self._path.open("rb") as file:
            file.seek(self._place)
            for line in file:
                if not line.endswith(b"\n"):  # it is still being written
                    return
                self._place += len(line)
                with suppress(*_FAULTS):
                    yield _DECODER.decode(line)


def _finish_last_line(file: BinaryIO) -> None:
    end = file.seek(0, os.SEEK_END)
    file.seek(max(end - 1, 0))
    if file.read(1) in (b"\n", b""):
        return
    file.seek(0)
    for last in file:  # noqa: B007
        pass
    whole = _whole_part(last)
    file.truncate(end - len(last) + len(whole))
    if whole:
        file.write(b"\n")
