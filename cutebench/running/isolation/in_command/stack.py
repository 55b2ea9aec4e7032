"""Where a worker stood when it died or was killed, as `faulthandler` wrote it there."""

import re
import time
import traceback
from contextlib import suppress
from pathlib import Path

import psutil

from cutebench.running.isolation.messages import STACK_SIGNAL
from cutebench.user_code.frames import file_and_line, users_frames

PATIENCE = 0.2  # seconds for a worker to write its stack
_LONGEST = 2**17  # bytes; faulthandler writes at most 100 frames
_FRAME = re.compile(r'^  File "(.*)", line (\d+) in (.*)', re.M)


class LastStack:
    """The file stays readable once the supervisor has removed it."""

    def __init__(self, path: Path) -> None:
        self._file, self._dump = path.open("rb", buffering=0), b""

    def close(self) -> None:
        self._file.close()

    def begin_job(self) -> None:
        self._dump = b""
        self._file.seek(0, 2)

    def request(self, worker: psutil.Process) -> None:
        """Of a worker that is about to be killed."""
        if STACK_SIGNAL is None:
            return
        with suppress(psutil.Error):
            worker.send_signal(STACK_SIGNAL)
            deadline = time.monotonic() + PATIENCE
            while (self._read() or not self._dump) and time.monotonic() < deadline:
                time.sleep(0.01)

    def _read(self) -> bool:
        news = self._file.read(_LONGEST) or b""
        self._dump += news
        return bool(news)

    def _frames(self) -> list[traceback.FrameSummary]:
        self._read()
        found = _FRAME.findall(self._dump.decode(errors="replace"))
        return [traceback.FrameSummary(file, int(line), name) for file, line, name in found[::-1]]

    def place(self) -> str:
        """The deepest frame that is the user's, or ""."""
        theirs = users_frames(frames := self._frames())
        return file_and_line(frames[theirs[-1]]) if theirs else ""

    def text(self) -> str:
        theirs = users_frames(frames := self._frames())
        lines = traceback.format_list(frames[theirs[0] if theirs else 0 :])
        return (
            "".join(["The worker ended here (most recent call last):\n", *lines]) if lines else ""
        )
