"""A running program: how it is started, and how it is ended with all that it has started."""

import math
import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from time import perf_counter

from cutebench.methods.interface import Provenance
from cutebench.methods.programs.protocol import Broken, Channel, Closed, Code, Sizes

PIPE_SIZE = 2**20  # bytes, where the system lets it be set
LAST_SECONDS = 1.0  # in which a program that is told to halt, or has closed a pipe, may end
# Output that waits in a buffer is lost when the program crashes or is killed.
UNBUFFERED = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}


class Overdue(Broken):
    pass


class Process:
    def __init__(self, command: Sequence[str]) -> None:
        (their_in, writing), (reading, their_out) = pipe(), pipe()
        self.channel = Channel(reading, writing)
        self.channel.check = self._check
        pipes = {"CUTEBENCH_READ": f"/dev/fd/{their_in}", "CUTEBENCH_WRITE": f"/dev/fd/{their_out}"}
        try:
            self._child = subprocess.Popen(
                command,
                env=UNBUFFERED | dict(os.environ) | pipes,
                stdin=subprocess.DEVNULL,
                pass_fds=(their_in, their_out),
                start_new_session=True,
            )
        except OSError as error:
            self.channel.close()
            raise Broken(f"could not be run: {error.strerror}") from None
        finally:
            os.close(their_in)
            os.close(their_out)
        self._parent, self._is_killed = os.getpid(), False
        self.is_overdue = lambda: False
        self.is_idle = True  # it is between runs
        self.wants_warm_up = False
        self.provenance = Provenance()

    @property
    def is_usable(self) -> bool:
        return os.getpid() == self._parent and self._child.poll() is None

    def allow(self, seconds: float = math.inf) -> None:
        """From now on, waiting for the program raises Overdue after so long."""
        deadline = perf_counter() + seconds
        self.is_overdue = lambda: perf_counter() > deadline

    def _check(self) -> None:
        if self._child.poll() is not None:  # a child of its own may keep the pipes open
            raise Closed
        if self.is_overdue():
            raise Overdue

    def await_ready(self, seconds: float) -> None:
        self.allow(seconds)
        self.channel.expect({Code.READY: range(2, 3), Code.FAILURE: range(1)})
        try:
            code, numbers, _ = self.channel.receive()
        except Overdue:
            raise Broken(f"was not ready after the load limit of {seconds:g} s") from None
        strings = self.channel.strings()
        if code == Code.FAILURE:
            raise Broken(f"says: {' '.join(strings)}")
        if numbers[1] not in range(len(strings) + 1):
            raise Broken(f"sent READY with {len(strings)} strings for {numbers[1]:g} files")
        files, rest = strings[: int(numbers[1])], strings[int(numbers[1]) :]
        self.wants_warm_up = bool(numbers[0])
        versions = dict(zip(rest[::2], rest[1::2], strict=False))
        self.provenance = Provenance(self._child.pid, files, versions)

    def halt(self, endings: Sizes) -> None:
        """In place of a reply. A program that does not end its run at once is killed."""
        self.allow(LAST_SECONDS)
        self.channel.expect(endings)
        try:
            self.channel.send(Code.HALT)
            self.channel.receive()
            self.is_idle = True
        except Broken as fault:
            self.end(fault)

    def end(self, fault: Broken) -> str:
        """Kills it, and says what had happened."""
        if isinstance(fault, Closed):
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(LAST_SECONDS)
        status = self._child.poll()
        self.kill()
        if not isinstance(fault, Closed):
            return f"the program {fault}"
        how = str(fault) if status is None else f"exited with status {status}"
        if status and status < 0:
            how = f"was killed by signal {-status} ({signal.strsignal(-status)})"
        cut = "sent a message that is cut short, and " if fault.within_message else ""
        return f"the program {cut}{how}"

    def kill(self) -> None:
        if self._is_killed or os.getpid() != self._parent:
            return
        self._is_killed = True
        with suppress(OSError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()
        self.channel.close()


def pipe() -> tuple[int, int]:
    import fcntl  # Windows has none

    ends = os.pipe()
    with suppress(AttributeError, OSError):
        fcntl.fcntl(ends[0], fcntl.F_SETPIPE_SZ, PIPE_SIZE)
    return ends
