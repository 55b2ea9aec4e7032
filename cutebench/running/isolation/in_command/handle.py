"""A worker's process, as the command sees it: through the keeper that stands between them."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

import psutil

from cutebench.problems.cache import SCRATCH
from cutebench.running.isolation.in_keeper import SIGNALLED, descendants, end
from cutebench.running.isolation.messages import Job, UserCodeCall, send
from cutebench.running.measuring.shared_state import SharedRunState

OUTPUT_KEPT = 300  # the last bytes that a process printed, which tell of a crash
KEEPER_SECONDS = 10.0  # for it to end the others

_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS")},
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONUNBUFFERED": "1",
}


def worker_environment(carried: Mapping[str, str]) -> dict[str, str]:
    return {**os.environ, **carried, **_ENVIRONMENT}


class WorkerHandle:
    """Threads drain its two pipes, so that it never blocks on them."""

    def __init__(self, carried: Mapping[str, str]) -> None:
        pipe = subprocess.PIPE
        scratch = str(Path(tempfile.gettempdir(), f"cutebench-{uuid.uuid4().hex}"))
        self._keeper = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "cutebench.running.isolation.in_keeper",
                str(os.getpid()),
                scratch,
            ],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            env={
                **worker_environment(carried),
                "PYTHONPATH": os.pathsep.join(each or str(Path.cwd()) for each in sys.path),
                SCRATCH: scratch,
            },
            start_new_session=True,  # Ctrl-C is the command's to handle
        )
        self._worker: psutil.Process | None = None
        self.messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self.output = b""
        self.jobs = 0
        self.first_memory = 0
        self._threads = [
            threading.Thread(target=self._read_messages, args=[self._keeper.stdout], daemon=True),
            threading.Thread(target=self._read_output, args=[self._keeper.stderr], daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def _read_messages(self, stream: IO[bytes]) -> None:
        with stream, suppress(Exception):
            while True:
                self.messages.put(pickle.load(stream))

    def _read_output(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), 1 << 16):
                self.output = (self.output + chunk)[-OUTPUT_KEPT:]

    def meet(self, pid: int, state: Path) -> None:
        """The worker has started. Its state stays open here when its file has gone."""
        self.state = SharedRunState(state)
        with suppress(psutil.Error):
            self._worker = psutil.Process(pid)
        self.first_memory = self.memory()

    def give(self, request: Job | UserCodeCall) -> None:
        assert self._keeper.stdin
        self.output = b""
        self.jobs += 1
        with suppress(OSError):  # it has died, which the caller finds out next
            send(self._keeper.stdin, request)

    def memory(self, with_children: bool = False) -> int:
        try:
            others = psutil.Process(self._keeper.pid).children(True) if with_children else []
            return sum(each.memory_info().rss for each in {self._worker, *others} if each)
        except psutil.Error:
            return 0

    def death(self) -> str | None:
        """How the worker ended, or None while it lives or has more to say."""
        code = self._keeper.poll()
        if code is None:
            return None
        for thread in self._threads:
            thread.join(timeout=0.2)
        if not self.messages.empty():
            return None
        number = -code if code < 0 else code - SIGNALLED
        how = f"exited with status {code}"
        if number in signal.valid_signals():
            how = f"was killed by signal {number} ({signal.strsignal(number)})"
        said = " ".join(self.output.decode(errors="replace").split())
        return how + (f"; its last output: {said}" if said else "")

    def last_messages(self) -> list[tuple[str, Any]]:
        """Those that a dead worker sent, and nobody has taken."""
        self._threads[0].join(timeout=KEEPER_SECONDS)
        return [self.messages.get() for _ in range(self.messages.qsize())]

    @property
    def lost_its_keeper(self) -> bool:
        """Something outside killed it, which says nothing of the job."""
        return (self._keeper.returncode or 0) < 0

    def kill(self) -> None:
        """End it, and whatever it started."""
        if hasattr(os, "fork"):
            self._keeper.terminate()
        elif self._worker and self._worker.is_running():
            # On Windows, terminating the keeper would not let it tidy up. It follows its worker.
            end([*descendants(self._worker.pid), self._worker])
        assert self._keeper.stdin
        with suppress(OSError):
            self._keeper.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._keeper.wait(KEEPER_SECONDS)
        self._keeper.kill()
        self._keeper.wait()
