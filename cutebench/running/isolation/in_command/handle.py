"""The command's view of one worker: its messages, its output, its memory and its end."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

import psutil

from cutebench.problems.cache import SCRATCH
from cutebench.running.isolation.in_command.forking import ForkedSupervisor, fork_supervisor
from cutebench.running.isolation.in_command.output import Output
from cutebench.running.isolation.in_command.stack import LastStack
from cutebench.running.isolation.in_supervisor import SIGNALLED, descendants, kill_and_wait
from cutebench.running.isolation.messages import Job, UserCodeCall, send
from cutebench.running.measuring.shared_state import SharedRunState
from cutebench.user_code.frames import without_folders

OUTPUT_QUOTED = 300  # the last characters that a worker printed, for the message of a crash
CLEANUP_SECONDS = 10.0  # for the supervisor to end the worker and its descendants

_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS")},
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONUNBUFFERED": "1",
}

_FROM_OUTSIDE = {getattr(signal, f"SIG{name}", None) for name in ("KILL", "TERM", "HUP", "INT")}

Supervisor = ForkedSupervisor | subprocess.Popen[bytes]


@dataclass(frozen=True)
class Terminal:
    """The command's own, for a job in the foreground."""

    write: Callable[[str], None]
    read_line: Callable[[], str]


def worker_environment(variables: Mapping[str, str]) -> dict[str, str]:
    environment = {**os.environ, **variables, **_ENVIRONMENT}
    # Dask sets this, also in a script that starts a cluster. It makes large arrays slow to get.
    environment.pop("MALLOC_TRIM_THRESHOLD_", None)
    return environment


def _start_supervisor(variables: Mapping[str, str], warm: bool) -> Supervisor:
    scratch = str(Path(tempfile.gettempdir(), f"cutebench-{uuid.uuid4().hex}"))
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = {**worker_environment(variables), "PYTHONPATH": path, SCRATCH: scratch}
    with suppress(OSError):  # where /proc is not mounted, for one
        if warm and (forked := fork_supervisor(environment)):
            return forked
    module = "cutebench.running.isolation.in_supervisor"
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, str(os.getpid()), scratch],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=environment,
        start_new_session=True,  # so that only the command gets Ctrl-C
    )


class Inbox:
    """A worker's messages. A wait for one ends early if the worker has ended."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._queue: SimpleQueue[tuple[str, Any] | None] = SimpleQueue()
        self._closed = False

    def fill(self, stream: IO[bytes]) -> None:
        with stream, suppress(Exception):
            while True:
                self._queue.put(pickle.load(stream))
        self._queue.put(None)

    def get(self, timeout: float) -> tuple[str, Any]:
        """Raises Empty if there is no message."""
        if not self._closed and (message := self._queue.get(timeout=timeout)):
            return message
        self._closed = True
        with suppress(subprocess.TimeoutExpired):
            self._supervisor.wait(timeout)
        raise Empty

    def empty(self) -> bool:
        return self._queue.empty()


class WorkerHandle:
    """Two threads read the worker's messages and output, so that it never blocks on a pipe."""

    def __init__(
        self, variables: Mapping[str, str], warm: bool, terminal: Terminal | None = None
    ) -> None:
        self._supervisor = supervisor = _start_supervisor(variables, warm)
        self.is_warm = isinstance(supervisor, ForkedSupervisor)
        self._worker: psutil.Process | None = None
        self.messages = Inbox(supervisor)
        self._terminal, self.output = terminal, Output(terminal.write if terminal else None)
        self._stack: LastStack | None = None
        self.jobs = 0
        self.initial_memory = 0
        self._threads = [
            threading.Thread(target=self.messages.fill, args=[supervisor.stdout], daemon=True),
            threading.Thread(target=self.output.read, args=[supervisor.stderr], daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def attach(self, pid: int, state: Path, stack: Path) -> None:
        """Call this when the worker is ready. The state stays readable once its file is removed."""
        self.state, self._stack = SharedRunState(state), LastStack(stack)
        self._supervisor.poll()  # a forked supervisor's process ID is read by this call
        with suppress(psutil.Error):
            self._worker = psutil.Process(pid)
        self.initial_memory = self.memory()

    def send(self, request: Job | UserCodeCall) -> None:
        assert self._stack
        self.output.begin_job()
        self._stack.begin_job()
        self.jobs += 1
        self._send(request)

    def pass_on_input(self) -> None:
        self._send(self._terminal.read_line() if self._terminal else "")

    def interrupt(self) -> bool:
        """Raise KeyboardInterrupt in the worker. Windows has no signal that does so."""
        with suppress(psutil.Error):
            if self._worker and hasattr(os, "fork"):
                self._worker.send_signal(signal.SIGINT)
                return True
        return False

    def _send(self, request: Job | UserCodeCall | str) -> None:
        assert self._supervisor.stdin
        with suppress(OSError):  # the worker has died, which `cause_of_death` will report
            send(self._supervisor.stdin, request)

    def memory(self, with_children: bool = False) -> int:
        try:
            others = psutil.Process(self._supervisor.pid).children(True) if with_children else []
            return sum(each.memory_info().rss for each in {self._worker, *others} if each)
        except psutil.Error:
            return 0

    def cause_of_death(self) -> str | None:
        """How the worker ended, or None while it is alive or has unread messages."""
        code = self._supervisor.poll()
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
        if self._stack and (place := self._stack.place()):
            how += f" in {place}"
        output = " ".join(without_folders(self.output.text())[-OUTPUT_QUOTED:].split())
        return how + (f"; its last output: {output}" if output else "")

    def last_stack(self, is_alive: bool) -> str:
        """Where the worker stands now, or stood when it died."""
        assert self._stack
        if self._worker and is_alive:
            self._stack.request(self._worker)
        return self._stack.text()

    def last_messages(self) -> list[tuple[str, Any]]:
        """The unread messages of a worker that has died."""
        self._threads[0].join(timeout=CLEANUP_SECONDS)
        unread = []
        with suppress(Empty):
            while True:
                unread.append(self.messages.get(timeout=0))
        return unread

    @property
    def was_killed_from_outside(self) -> bool:
        """Whether it or its supervisor was, which is not the job's fault."""
        code = self._supervisor.returncode or 0
        return code < 0 or code - SIGNALLED in _FROM_OUTSIDE

    def kill(self) -> None:
        """End the worker, and every process that it started."""
        if hasattr(os, "fork"):
            self._supervisor.terminate()
        elif self._worker and self._worker.is_running():
            # On Windows a terminated supervisor cannot clean up. It ends when its worker does.
            kill_and_wait([*descendants(self._worker.pid), self._worker])
        assert self._supervisor.stdin
        with suppress(OSError):
            self._supervisor.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._supervisor.wait(CLEANUP_SECONDS)
        self._supervisor.kill()
        self._supervisor.wait()
        if self._stack:
            self._stack.close()
