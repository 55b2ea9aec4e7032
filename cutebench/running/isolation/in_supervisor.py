"""The parent of a worker. It ends every process that the worker starts, and removes its files.

It does so when the worker ends, when it gets SIGTERM, and when the command has ended in any way.
On Linux it adopts the worker's orphans, so it also finds a process that has left its session.
"""

import ctypes
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

import psutil

from cutebench.running.isolation.in_supervisor_on_windows import kill_descendants_on_exit

POLL = 0.1  # seconds between checks that the command is alive
SIGNALLED = 128  # the exit status is this plus the number of the signal that ended the worker
PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def serve() -> NoReturn:
    """Become a worker. The import is here so that a supervisor that starts cold stays small."""
    from cutebench.running.isolation.in_worker import server

    server.serve()


def supervise(command: psutil.Process, scratch: str, work: Callable[[], NoReturn] = serve) -> int:
    """Do `work` in a child. Returns this process's exit status, once everything is cleaned up."""
    terminated: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, frame: terminated.append(number))

    def should_continue() -> bool:
        return not terminated and is_alive(command)

    code = _fork(work, should_continue) if hasattr(os, "fork") else _spawn(should_continue)
    shutil.rmtree(scratch, ignore_errors=True)
    status = SIGNALLED - code if code and code < 0 else code or 0
    return ctypes.c_int(status).value  # Windows reports a crash by a status above 2³¹


def _fork(work: Callable[[], NoReturn], should_continue: Callable[[], bool]) -> int | None:
    """Returns the worker's exit code, or None if it had to be killed."""
    adopts_orphans = prctl(_PR_SET_CHILD_SUBREAPER, 1)
    if not (worker := os.fork()):
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.setpgid(0, 0)  # so that a signal to the worker's group does not reach the supervisor
        prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        work()
    # SIGCHLD and SIGTERM write to this pipe, and so end the wait at once.
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    signal.set_wakeup_fd(wakeup)
    signal.signal(signal.SIGCHLD, lambda number, frame: None)
    _close_channel()
    while (code := reap().get(worker)) is None and should_continue():
        if select.select([signals], [], [], POLL)[0]:
            os.read(signals, 4096)
    # Where orphans are not adopted, they must be listed while their parents are alive.
    family = [] if adopts_orphans else descendants(os.getpid())
    with suppress(OSError):
        os.killpg(worker, signal.SIGKILL)
    if code is None:
        os.kill(worker, signal.SIGKILL)  # it may not be in its own group
        os.waitpid(worker, 0)
    while killed := sum(map(_kill, family or _remaining_descendants())):
        time.sleep(0.001 * killed)
        reap()
        family = []
    return code


def _spawn(should_continue: Callable[[], bool]) -> int | None:
    """For Windows. If no job object can be made, the descendants are listed at each poll."""
    in_a_job = kill_descendants_on_exit()
    launch = [sys.executable, "-P", "-m", "cutebench.running.isolation.in_supervisor"]
    worker = subprocess.Popen(launch, stdin=0, stdout=1, stderr=2)
    _close_channel()
    family: set[psutil.Process] = set()
    while worker.poll() is None and should_continue():
        time.sleep(POLL)
        if not in_a_job:
            family = {*filter(is_alive, family), *descendants(os.getpid())}
    code = worker.poll()
    kill_and_wait([*family, *descendants(os.getpid())])
    return code


def _close_channel() -> None:
    """Only the worker keeps the pipes of requests and messages, so they close when it ends."""
    os.close(0)
    os.close(1)


def prctl(option: int, value: int) -> bool:
    """Set one of Linux's options of a process. Returns whether that worked."""
    return sys.platform == "linux" and ctypes.CDLL(None).prctl(option, value, 0, 0, 0) == 0


def descendants(pid: int) -> list[psutil.Process]:
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def _remaining_descendants() -> list[psutil.Process]:
    """A search reads every process on the machine, so it is skipped if there is no child."""
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return []
    return descendants(os.getpid())


def kill_and_wait(processes: list[psutil.Process]) -> None:
    """It waits up to two seconds, since Windows cannot remove a file that is still open."""
    killed = [each for each in processes if _kill(each)]
    deadline = time.monotonic() + 2
    while any(map(is_alive, killed)) and time.monotonic() < deadline:
        time.sleep(0.005)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _kill(process: psutil.Process) -> bool:
    """False for a process that is gone, or that belongs to another user."""
    try:
        process.kill()
    except psutil.Error:
        return False
    return True


def reap() -> dict[int, int]:
    """The exit code of each child that has ended, by its process ID."""
    ended = {}
    with suppress(ChildProcessError):
        while (found := os.waitpid(-1, os.WNOHANG))[0]:
            ended[found[0]] = os.waitstatus_to_exitcode(found[1])
    return ended


if __name__ == "__main__":
    if sys.argv[1:]:
        os._exit(supervise(psutil.Process(int(sys.argv[1])), sys.argv[2]))
    serve()
