"""Results files: JSON Lines, only ever appended to, and readable after any interruption."""

import io
import math
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

import msgspec
from msgspec.structs import replace

from cutebench.arguments import READERS, as_float, as_text
from cutebench.errors import InputError
from cutebench.locks import locked
from cutebench.records.brief import brief_record
from cutebench.records.record import FORMAT, Record
from cutebench.text import marked_encoding, opened, packing_of

LONGEST_LINE = 128 * 2**20  # bytes; a point takes some 20 for each variable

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


def stream_records(path: Path, brief: bool = False) -> Iterator[Record]:
    """With `brief`, they may lack all that `brief_record` leaves out."""
    for number, line in enumerate(_lines(path), start=1):
        if len(line) > LONGEST_LINE:
            raise InputError(
                f"{path}, line {number}: longer than the limit of {LONGEST_LINE / 2**20:g} MB "
                "for a record. If the other lines are records, delete this line to keep them."
            )
        whole = _whole_part(line)
        if whole != line:
            fate = "ends in NUL bytes" if whole else "was cut short, and is ignored"
            warnings.warn(f"{path}: line {number} {fate}.", stacklevel=2)
        if whole and not whole.isspace():
            yield (brief and _briefly(whole)) or _decode(whole, f"{path}, line {number}")


def _lines(path: Path) -> Iterator[bytes]:
    """In UTF-8. No more of a line is read than shows that it is too long."""
    with opened(path) as file:
        if (encoding := marked_encoding(file.peek(4))) == "utf-8":
            yield from iter(partial(file.readline, LONGEST_LINE + 1), b"")
            return
        try:
            with io.TextIOWrapper(file, encoding) as text:
                line = bytearray()
                while part := text.readline(2**20):
                    line += part.encode()
                    if part.endswith("\n") or len(line) > LONGEST_LINE:
                        yield bytes(line)
                        line.clear()
                yield bytes(line.removesuffix(b"\x1a"))  # with which DOS ends a file
        except UnicodeError as error:
            raise InputError(f"{path} is not a text file. Save it as UTF-8 text.") from error


def _briefly(line: bytes) -> Record | None:
    """None if it is faulty, or of a format whose reports need the history."""
    try:
        record = brief_record(line)
    except _FAULTS:
        return None
    return record if 3 <= record.format <= FORMAT else None


def _whole_part(line: bytes) -> bytes:
    """What an interruption has left of use. A power cut leaves NUL bytes where data was due."""
    if line.endswith(b"\n"):
        return line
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


def without_points(record: Record) -> Record:
    """No report shows them, and at CUTEst's sizes they are nearly all of a record."""
    if record.point is None and record.returned is None:
        return record
    returned = record.returned and replace(record.returned, x=None)
    return replace(record, point=None, returned=returned)


class Appender:
    """Adds records to a file that other processes may be adding to. Read the file first."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock, self._has_warned = f"{path.resolve()}.lock", False
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a+b") as file:
                file.seek(0)
                start = file.read(16)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}.") from error
        if packing_of(start):
            raise InputError(f"{path} is compressed. Unpack it to add to it, or give another file.")
        if not start and path.suffix.lower() in (".gz", ".xz", ".bz2"):
            message = f"{path} is written as plain text. Compress results once a study is done."
            warnings.warn(message, stacklevel=2)
        if not (encoding := marked_encoding(start)).startswith("utf-8"):
            raise InputError(f"{path} is in {encoding.upper()}. Save it as UTF-8 to add to it.")

    def append(self, record: Record) -> None:
        """The record is on disk when this returns."""
        line = msgspec.json.encode(record)
        if len(line) >= LONGEST_LINE:
            message = f"the point of {record.method} on {record.problem} is too long to store."
            warnings.warn(message, stacklevel=2)
            line = msgspec.json.encode(without_points(record))
        _DECODER.decode(line)  # a bug must not make the records before it unreadable
        try:
            with locked(self._lock) as has_lock, self._path.open("a+b") as file:
                _finish_last_line(file)
                file.write(line + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"cannot write {self._path}: {error.strerror}. The records already in it are "
                "safe, and the same command resumes."
            ) from error
        if not has_lock and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"the file system of {self._path} has no locks. Records are stored, but only one "
                "command at a time may add to this file.",
                stacklevel=2,
            )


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
