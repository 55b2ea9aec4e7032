"""Runs jobs in child processes, one for each owner of users' code."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty
from time import monotonic
from typing import Any

from cutebench.errors import InputError
from cutebench.running.isolation.in_command.handle import WorkerHandle
from cutebench.running.isolation.in_command.limits import POLL, LimitEnforcer
from cutebench.running.isolation.messages import Job, Outcome, UserCodeCall

START_LIMIT = 300.0  # seconds for a new process to import its libraries
MOST_JOBS = 500  # in one process: pycutest's modules, for one, are never freed
MOST_GROWTH = 300 * 2**20  # bytes that a process may gain before it is replaced
MOST_OWNERS = 4  # whose processes wait at a time


class Cancelled(Exception):
    pass


class Dispatcher:
    """Whatever a job does, it costs one record. One thread uses it; any may cancel it."""

    def __init__(self) -> None:
        self._waiting: dict[str, WorkerHandle] = {}  # by owner, with the longest idle first
        self.cancelled = threading.Event()

    def run(self, job: Job) -> Outcome:
        outcome, suspect = self._attempt(job)
        return self._attempt(job)[0] if suspect else outcome

    def ask(self, call: UserCodeCall) -> Any:
        with self._process(call.owner) as process:
            process.give(call)
            while (message := self._next(process, call.limit, call.owner))[0] == "warning":
                warnings.warn(message[1], stacklevel=1)
        self._waiting[call.owner] = process
        if message[0] == "refused":
            raise InputError(message[1])
        return message[1]

    def close(self) -> None:
        while self._waiting:
            self._waiting.popitem()[1].kill()

    def _attempt(self, job: Job) -> tuple[Outcome, bool]:
        """The outcome, and whether something other than the job may have caused it."""
        owner = job.owner or job.blank.method * job.fresh_process
        with self._process(owner) as process:
            used, enforcer = process.jobs > 0, LimitEnforcer(job, process)
            process.give(job)
            while (record := enforcer.step()) is None:
                if self.cancelled.is_set():
                    raise Cancelled
        # An earlier job may have leaked or corrupted memory, so only a fresh process counts.
        lost = not enforcer.finished and record.status != "time_limit"
        suspect = lost and (used or process.lost_its_keeper)
        worn = process.jobs >= MOST_JOBS or process.memory() > process.first_memory + MOST_GROWTH
        if worn or job.fresh_process or not enforcer.finished or record.status == "memory_limit":
            process.kill()
        else:
            self._waiting[owner] = process
        return Outcome(record, tuple(enforcer.warnings)), suspect

    @contextmanager
    def _process(self, owner: str) -> Iterator[WorkerHandle]:
        """The owner's, or a new one. It is ended if an exception passes."""
        if owner not in self._waiting and len(self._waiting) >= MOST_OWNERS:
            self._waiting.pop(next(iter(self._waiting))).kill()
        known = self._waiting.pop(owner, None)
        process = known or WorkerHandle()
        try:
            if not known:
                process.meet(self._next(process, START_LIMIT, "cutebench in a worker")[1])
            yield process
        except BaseException:
            process.kill()
            raise

    def _next(self, process: WorkerHandle, limit: float, what: str) -> tuple[str, Any]:
        """The next message. A process that gives none is a fault of the set-up."""
        deadline = monotonic() + limit
        while not self.cancelled.is_set():
            with suppress(Empty):
                return process.messages.get(timeout=POLL)
            if death := process.death():
                raise InputError(f"importing {what} ended the process: it {death}.")
            if monotonic() > deadline:
                raise InputError(f"importing {what} took over {limit:g} s.")
        raise Cancelled
