"""Keeps a study from being run twice at once: by two commands, or by its own workers."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cutebench.digests import digest
from cutebench.errors import InputError
from cutebench.problems.cache import SCRATCH

_STUDIES = "CUTEBENCH_STUDIES"  # those that this process, or one above it, is running
_INHERITED = os.environ.get(_STUDIES, "").split() if SCRATCH in os.environ else []


@contextmanager
def not_within_itself(study: str) -> Iterator[None]:
    """A worker imports the user's files, and so runs whatever stands at their top level."""
    if digest(study) in _INHERITED:
        raise InputError(
            "it starts the same study again, as would each of its workers. Put the call of "
            '`cutebench.run` under `if __name__ == "__main__":`.'
        )
    os.environ[_STUDIES] = " ".join([*_INHERITED, digest(study)])
    try:
        yield
    finally:
        os.environ[_STUDIES] = " ".join(_INHERITED)


class Claims:
    """A command locks one byte of a file for each run in hand. The locks end with the process."""

    def __init__(self, results: Path) -> None:
        self._seeking, self._file = threading.Lock(), -1
        with suppress(OSError):  # another user's, perhaps
            self._file = os.open(f"{results.resolve()}.runs.lock", os.O_RDWR | os.O_CREAT, 0o666)

    def take(self, run: str) -> bool:
        """False if another command has it. Where nothing can be locked, nobody has."""
        try:
            self._lock(run, hold=True)
        except OSError as error:
            return error.errno not in (errno.EACCES, errno.EAGAIN)
        return True

    def release(self, run: str) -> None:
        with suppress(OSError):
            self._lock(run, hold=False)

    def close(self) -> None:
        with suppress(OSError):
            os.close(self._file)

    def _lock(self, run: str, hold: bool) -> None:
        place = int(digest(run), 16) % 2**31  # two runs that meet here only take turns
        if self._file < 0:
            return
        if sys.platform == "win32":
            import msvcrt

            with self._seeking:
                os.lseek(self._file, place, os.SEEK_SET)
                msvcrt.locking(self._file, msvcrt.LK_NBLCK if hold else msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.lockf(
                self._file, fcntl.LOCK_EX | fcntl.LOCK_NB if hold else fcntl.LOCK_UN, 1, place
            )
