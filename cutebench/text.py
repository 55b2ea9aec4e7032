"""Files as people and their programs save them."""

import codecs
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from io import BufferedReader, BytesIO, FileIO
from pathlib import Path
from typing import Any

from cutebench.errors import InputError

LONGEST_MESSAGE = 4000
MOST_UNPACKED = 500 * 2**20  # bytes
_BUFFER = 2**16  # bytes
# The first bytes of each kind of compressed file, by the module that unpacks it.
_PACKINGS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d(1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\0"}
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f]")
_UNDECODED = re.compile("[\udc80-\udcff]+")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def marked_encoding(start: bytes) -> str:
    """The encoding that a file's first bytes show."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2] and start[:2] != b"\0\0":  # UTF-16 with no mark, starting with ASCII
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8"


def packing_of(start: bytes) -> str | None:
    """The module that unpacks a file with these first bytes, if it is compressed."""
    return next((name for name, mark in _PACKINGS.items() if re.match(mark, start)), None)


@contextmanager
def opened(path: Path) -> "Iterator[BufferedReader[Any]]":
    """For reading. It is unpacked as it is read, if its first bytes show a compression."""
    try:
        with BufferedReader(FileIO(path), _BUFFER) as file:
            if not (packing := packing_of(file.peek())):
                yield file
                return
            module = import_module(packing)
            try:
                with BufferedReader(module.open(file), _BUFFER) as unpacked:
                    yield unpacked
            except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
                raise InputError(f"cannot unpack {path}, which is damaged or cut short.") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """The file's content, or its start, unpacked."""
    with opened(path) as file:
        if most or isinstance(file.raw, FileIO):
            return file.read(most or -1)
        unpacked = BytesIO()
        while unpacked.tell() <= MOST_UNPACKED and unpacked.write(file.read(2**20)):
            pass
    if unpacked.tell() > MOST_UNPACKED:
        raise InputError(
            f"{path} unpacks to more than the limit of {MOST_UNPACKED / 2**20:g} MB. "
            "If that is its true size, unpack it first."
        )
    return unpacked.getvalue()


def read_text(path: Path, most: int | None = None) -> str:
    """The file's text, with every kind of line end as a newline. `most` limits its bytes."""
    data = read_bytes(path, most and most + 1)
    if most and len(data) > most:
        raise InputError(f"{path} is longer than the limit of {most / 2**20:g} MB.")
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or b"\0" in data:
            raise InputError(f"{path} is not a text file. Save it as UTF-8 text.") from error
        line = data.count(b"\n", 0, error.start) + 1
        warnings.warn(f"{path}, line {line}: not UTF-8, so read as Windows-1252.", stacklevel=2)
        # Only those bytes, so that one stray letter does not garble all the others.
        text = _UNDECODED.sub(_as_windows_1252, data.decode(errors="surrogateescape"))
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _as_windows_1252(found: re.Match[str]) -> str:
    return found[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def escaped(text: str) -> str:
    """With control characters written out, since they would command a terminal or end a string."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def for_terminal(message: str) -> str:
    """A message that may quote a user's text. Its end stays, where the advice is."""
    shortened = re.sub(r"(\S{150})\S{100,}(\S{100})", r"\1…\2", message)
    if len(shortened) > LONGEST_MESSAGE:
        shortened = f"{shortened[: LONGEST_MESSAGE - 500]} … {shortened[-500:]}"
    return escaped(shortened)


def write_output(path: Path, content: str | bytes) -> None:
    """Write a whole file or nothing, and never over a results file."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # /dev/stdout, a pipe, or a folder
            path.write_bytes(data)
            return
        if path.exists():
            with path.open("rb") as file:
                start = file.read(200)
            with suppress(InputError):  # it only looks compressed
                start = read_bytes(path, 200) if packing_of(start) else start
            if b'"format"' in start and b'"problem"' in start:
                raise InputError(f"{path} holds results, and will not be overwritten.")
        path = path.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from error
