"""The process between a command and its worker. It ends all that the worker starts.

It outlives a command that is killed, and a worker that crashes. On Linux it adopts the worker's
orphans, so even a process that has left its session is found. It imports little, to stay small.
"""

import ctypes
import os
import shutil
import signal
import sys
import time
from contextlib import suppress

import psutil

POLL = 0.02  # seconds
SIGNALLED = 128  # plus the signal that ended the worker, as the keeper's status
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def main(command: int, scratch: str) -> None:
    if hasattr(os, "fork"):
        ending: list[int] = []
        signal.signal(signal.SIGTERM, lambda number, frame: ending.append(number))
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)
        if worker := os.fork():
            _keep(worker, command, scratch, ending)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.setpgid(0, 0)  # so that a signal to its own group spares the keeper
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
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
    family = psutil.Process().children(recursive=True)  # before the links between them break
    with suppress(OSError):
        os.killpg(worker, signal.SIGKILL)
    while killed := sum(map(_kill, family)):
        time.sleep(0.001 * killed)
        _reap()
        family = psutil.Process().children(recursive=True)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(SIGNALLED - code if code and code < 0 else code or 0)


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
    main(int(sys.argv[1]), sys.argv[2])
