"""A worker's process, as its parent sees it."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

import psutil

from cutebench.running.job import Job, send

OUTPUT_KEPT = 300  # the last bytes that a process printed, which tell of a crash

_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS")},
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONUNBUFFERED": "1",
}


class Process:
    """One child, with threads that drain its two pipes so that it never blocks on them."""

    def __init__(self) -> None:
        pipe = subprocess.PIPE
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "cutebench.running.child"],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            env={
                **os.environ,
                **_ENVIRONMENT,
                "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            },
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self._handle = psutil.Process(self._child.pid)
        self.messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self.output = b""
        self.jobs = 0
        self.first_memory = 0
        threading.Thread(target=self._read_messages, args=[self._child.stdout], daemon=True).start()
        self._drain = threading.Thread(
            target=self._read_output, args=[self._child.stderr], daemon=True
        )
        self._drain.start()

    def _read_messages(self, stream: IO[bytes]) -> None:
        with stream, suppress(Exception):
            while True:
                self.messages.put(pickle.load(stream))

    def _read_output(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), 1 << 16):
                self.output = (self.output + chunk)[-OUTPUT_KEPT:]

    def give(self, job: Job) -> None:
        assert self._child.stdin
        self.output = b""
        self.jobs += 1
        with suppress(OSError):  # it has died, which the caller finds out next
            send(self._child.stdin, job)

    def memory(self, with_children: bool = False) -> int:
        try:
            family = [self._handle, *(self._handle.children(True) if with_children else ())]
            return sum(process.memory_info().rss for process in family)
        except psutil.Error:
            return 0

    def death(self) -> str | None:
        """How the process ended, or None while it lives."""
        code = self._child.poll()
        if code is None:
            return None
        self._drain.join(timeout=0.2)
        how = f"exited with status {code}"
        if code < 0:
            how = f"was killed by signal {-code} ({signal.strsignal(-code)})"
        said = " ".join(self.output.decode(errors="replace").split())
        return f"the worker {how}" + (f"; its last output: {said}" if said else "")

    def kill(self) -> None:
        """End it, and whatever it started."""
        with suppress(OSError):
            if sys.platform != "win32":
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()
        assert self._child.stdin
        with suppress(OSError):
            self._child.stdin.close()
