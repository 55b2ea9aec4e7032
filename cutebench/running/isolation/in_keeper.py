"""The process between a command and its worker. It ends all that the worker starts.

It outlives a command that is killed, and a worker that crashes. On Linux it adopts the worker's
orphans, so even a process that has left its session is found. It imports little, to stay small.
"""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from cutebench.running.isolation.in_keeper_on_windows import take_descendants_along

POLL = 0.02  # seconds
SIGNALLED = 128  # plus the signal that ended the worker, as the keeper's status
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def main(command: int, scratch: str) -> None:
    ending: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: ending.append(number))
    if not hasattr(os, "fork"):
        _keep_without_fork(command, scratch, ending)
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    if worker := os.fork():
        _keep(worker, command, scratch, ending)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.setpgid(0, 0)  # so that a signal to its own group spares the keeper
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    _serve()


def _serve() -> None:
    from cutebench.running.isolation.in_worker.server import serve

    serve()


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def _keep(worker: int, command: int, scratch: str, ending: list[int]) -> None:
    for stream in (0, 1):  # the pipes are to close when the worker ends
        os.close(stream)
    code = None
    while code is None and not ending and os.getppid() == command:
        time.sleep(POLL)
        code = _reap().get(worker)
    family = descendants(os.getpid())  # before the links between them break
    with suppress(OSError):
        os.killpg(worker, signal.SIGKILL)
    while killed := sum(map(_kill, family)):
        time.sleep(0.001 * killed)
        _reap()
        family = descendants(os.getpid())
    _leave(scratch, code)


def _keep_without_fork(command: int, scratch: str, ending: list[int]) -> None:
    """Where no job object holds the family, the keeper notes its members as it sees them."""
    in_a_job, parent = take_descendants_along(), psutil.Process(command)
    launch = [sys.executable, "-P", "-m", "cutebench.running.isolation.in_keeper"]
    worker = subprocess.Popen(launch, stdin=0, stdout=1, stderr=2)
    for stream in (0, 1):
        os.close(stream)
    family: set[psutil.Process] = set()
    while worker.poll() is None and not ending and _is_alive(parent):
        time.sleep(5 * POLL)
        if not in_a_job:
            family = {*filter(_is_alive, family), *descendants(os.getpid())}
    code = worker.poll()
    end([*family, *descendants(os.getpid())])
    _leave(scratch, code)


def descendants(pid: int) -> list[psutil.Process]:
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def end(family: list[psutil.Process]) -> None:
    """It waits a moment for them, since Windows cannot remove a file that one of them has open."""
    killed = [each for each in family if _kill(each)]
    deadline = time.monotonic() + 2
    while any(map(_is_alive, killed)) and time.monotonic() < deadline:
        time.sleep(POLL / 4)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _leave(scratch: str, code: int | None) -> None:
    shutil.rmtree(scratch, ignore_errors=True)
    status = SIGNALLED - code if code and code < 0 else code or 0
    os._exit(ctypes.c_int(status).value)  # Windows tells of a crash by a status above 2³¹


def _kill(process: psutil.Process) -> bool:
    """False for one that is gone, or that belongs to another user."""
    try:
        process.kill()
    except psutil.Error:
        return False
    return True


def _reap() -> dict[int, int]:
    """The status of each child that has ended."""
    ended = {}
    with suppress(ChildProcessError):
        while (found := os.waitpid(-1, os.WNOHANG))[0]:
            ended[found[0]] = os.waitstatus_to_exitcode(found[1])
    return ended


if __name__ == "__main__":
    if sys.argv[1:]:
        main(int(sys.argv[1]), sys.argv[2])
    else:
        _serve()
