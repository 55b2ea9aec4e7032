"""Starts supervisors through a fork server, which all threads of this process share."""

import atexit
import os
import pickle
import re
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from time import monotonic

import psutil

from cutebench.problems.cache import SCRATCH
from cutebench.running.isolation.in_fork_server import UNUSABLE

# On macOS it is unsafe to fork once the system's frameworks are loaded.
AVAILABLE = sys.platform == "linux" and hasattr(os, "fork")

# These are set after the fork. A library may read any other variable when it is loaded, so a
# change to any other one replaces the server.
_PER_WORKER = (SCRATCH, "CUTEBENCH_STUDIES", "PYTHONPATH")


class ForkServer:
    def __init__(self, environment: dict[str, str], inherited: object) -> None:
        self.inherited, self.path = inherited, environment["PYTHONPATH"]
        self.channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self.channel.setblocking(False)
        module = "cutebench.running.isolation.in_fork_server"
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(os.getpid())],
                bufsize=0,
                stdin=theirs.fileno(),
                stdout=subprocess.PIPE,  # as a worker's is, since `sys.stdout` notes its kind
                stderr=subprocess.STDOUT,
                env={k: v for k, v in environment.items() if k != "CUTEBENCH_STUDIES"},
                start_new_session=True,
            )
        threading.Thread(target=self._discard_output, daemon=True).start()

    def _discard_output(self) -> None:
        assert self.process.stdout
        with self.process.stdout as output:
            output.read()

    def kill_if_stopped(self) -> None:
        """A stopped server never answers. Once it is killed, waiting requests are retried."""
        with suppress(psutil.Error):
            status = psutil.Process(self.process.pid).status()
            if status in (psutil.STATUS_STOPPED, psutil.STATUS_TRACING_STOP):
                self.process.kill()

    def close(self) -> None:
        """The supervisors that it has forked keep running."""
        self.channel.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(0.25)
        self.process.kill()
        self.process.wait()


class ForkedSupervisor:
    """It has the part of Popen's interface that a WorkerHandle uses."""

    def __init__(self, server: ForkServer, variables: dict[str, str]) -> None:
        self._server = server
        self._process: psutil.Process | None = None
        self.pid = 0  # until it has been forked
        self.returncode: int | None = None
        folder = os.open(".", os.O_PATH)
        requests, messages, output, report = (os.pipe() for _ in range(4))
        theirs = [requests[0], messages[1], output[1], folder, report[1]]
        with suppress(OSError):  # the supervisor then seems to have been killed
            socket.send_fds(server.channel, [pickle.dumps(variables)], theirs, socket.MSG_NOSIGNAL)
        for descriptor in theirs:
            os.close(descriptor)
        self.stdin = os.fdopen(requests[1], "wb")
        self.stdout, self.stderr = os.fdopen(messages[0], "rb"), os.fdopen(output[0], "rb")
        self._report = os.fdopen(report[0], "rb", buffering=0)

    def wait(self, timeout: float | None = None) -> int:
        deadline = monotonic() + (timeout or 0)
        waiting = select.poll()
        while self.returncode is None:
            waiting.register(self._report)
            if waiting.poll(None if timeout is None else 1000 * max(deadline - monotonic(), 0)):
                self._read_report()
                continue
            if not self.pid:
                self._server.kill_if_stopped()
            raise subprocess.TimeoutExpired("the supervisor", timeout or 0)
        return self.returncode

    def _read_report(self) -> None:
        line = self._report.readline()
        if line and not self.pid:
            self.pid = int(line)
            with suppress(psutil.Error):
                self._process = psutil.Process(self.pid)
        else:
            self.returncode = int(line or -signal.SIGKILL)
            self._report.close()

    def poll(self) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def terminate(self) -> None:
        self._send(signal.SIGTERM)

    def kill(self) -> None:
        self._send(signal.SIGKILL)

    def _send(self, number: int) -> None:
        if self.poll() is not None:
            return
        if self._process:
            with suppress(psutil.Error):
                self._process.send_signal(number)
        else:  # a supervisor that is forked after this ends at once
            self.returncode = -number
            self._report.close()


_server: ForkServer | None = None
_lock = threading.Lock()


def fork_supervisor(environment: dict[str, str]) -> ForkedSupervisor | None:
    """It does not wait for the server. None if workers must start cold here."""
    global _server
    if not AVAILABLE:
        return None
    inherited = _inherited(environment)
    with _lock:
        if _server and (_server.inherited != inherited or _has_ended(_server)):
            _server.close()
            unchanged = (_server.inherited, _server.path) == (inherited, environment["PYTHONPATH"])
            if unchanged and _server.process.returncode == UNUSABLE:
                return None
            _server = None
        _server = _server or ForkServer(environment, inherited)
        variables = {name: environment[name] for name in _PER_WORKER if name in environment}
        return ForkedSupervisor(_server, variables)


def _has_ended(server: ForkServer) -> bool:
    """Its socket closes a moment before its exit status is known. It never writes to it."""
    try:
        return server.process.poll() is not None or not server.channel.recv(1)
    except OSError as error:
        return not isinstance(error, BlockingIOError)


def _inherited(environment: dict[str, str]) -> object:
    """What a new child of this thread would inherit, and a fork of an older one would not."""
    status = Path("/proc/self/status").read_bytes()
    return (
        {name: value for name, value in environment.items() if name not in _PER_WORKER},
        sys.executable,
        re.findall(rb"^(?:Umask|Uid|Gid|Groups):.*", status, re.M),
        Path("/proc/self/limits").read_bytes(),
        os.sched_getaffinity(0),
        os.getpriority(os.PRIO_PROCESS, 0),
    )


def _close_server() -> None:
    if _server:
        _server.close()


def _forget_server() -> None:
    """A fork of this process starts a server of its own, which ends with it."""
    global _server, _lock
    if _server:
        _server.channel.close()
        _server.process.poll()  # it finds that the server is not its child, and lets go of it
    _server, _lock = None, threading.Lock()


if AVAILABLE:
    atexit.register(_close_server)
    os.register_at_fork(after_in_child=_forget_server)
