"""Runs jobs in child processes, one for each owner of users' code."""

import dataclasses
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty
from time import monotonic
from typing import Any

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.running.isolation.in_command.handle import WorkerHandle
from cutebench.running.isolation.in_command.limits import POLL, LimitEnforcer
from cutebench.running.isolation.messages import Job, Outcome, UserCodeCall
from cutebench.running.measuring.run import CrashSnapshot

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
        self._carried: dict[str, str] = {}
        self.cancelled = threading.Event()

    def carry(self, variables: dict[str, str]) -> None:
        """Later jobs get these environment variables, in processes that start with them."""
        if variables != self._carried:
            self.close()
            self._carried = variables

    def run(self, job: Job) -> Outcome:
        outcome, suspect, snapshot = self._attempt(job)
        if suspect:
            outcome, _, snapshot = self._attempt(job)
        if not snapshot:
            return outcome
        recovered, _, _ = self._attempt(dataclasses.replace(job, snapshot=snapshot))
        if not recovered.record.history.f:  # it died too
            return outcome
        ran = outcome.record
        record = replace(recovered.record, sources=ran.sources, versions=ran.versions)
        return Outcome(record, tuple(dict.fromkeys(outcome.warnings + recovered.warnings)))

    def ask(self, call: UserCodeCall) -> Any:
        with self._process(call.owner) as process:
            process.give(call)
            doing = call.doing or f"importing {call.owner}"
            while (message := self._next(process, call.limit, doing))[0] == "warning":
                warnings.warn(message[1], stacklevel=1)
        self._waiting[call.owner] = process
        if message[0] == "refused":
            raise InputError(message[1])
        return message[1]

    def close(self) -> None:
        while self._waiting:
            self._waiting.popitem()[1].kill()

    def _attempt(self, job: Job) -> tuple[Outcome, bool, CrashSnapshot | None]:
        """The outcome; whether something else may have caused it; and what a dead worker left."""
        owner = job.owner or job.blank.method * job.fresh_process
        with self._process(owner) as process:
            used, enforcer = process.jobs > 0, LimitEnforcer(job, process)
            process.give(job)
            while (record := enforcer.step()) is None:
                if self.cancelled.is_set():
                    raise Cancelled
        # An earlier job may have leaked or corrupted memory, so only a fresh process counts.
        lost = not enforcer.finished and not enforcer.timed_out
        suspect = lost and (used or process.lost_its_keeper)
        worn = process.jobs >= MOST_JOBS or process.memory() > process.first_memory + MOST_GROWTH
        if worn or job.fresh_process or not enforcer.finished or record.status == "memory_limit":
            process.kill()
        else:
            self._waiting[owner] = process
        return Outcome(record, tuple(enforcer.warnings)), suspect, enforcer.snapshot()

    @contextmanager
    def _process(self, owner: str) -> Iterator[WorkerHandle]:
        """The owner's, or a new one. It is ended if an exception passes."""
        if owner not in self._waiting and len(self._waiting) >= MOST_OWNERS:
            self._waiting.pop(next(iter(self._waiting))).kill()
        known = self._waiting.pop(owner, None)
        process = known or WorkerHandle(self._carried)
        try:
            if not known:
                process.meet(
                    *self._next(process, START_LIMIT, "importing cutebench in a worker")[1]
                )
            yield process
        except BaseException:
            process.kill()
            raise

    def _next(self, process: WorkerHandle, limit: float, doing: str) -> tuple[str, Any]:
        """The next message. A process that gives none is a fault of the set-up."""
        deadline = monotonic() + limit
        while not self.cancelled.is_set():
            with suppress(Empty):
                return process.messages.get(timeout=POLL)
            if death := process.death():
                raise InputError(f"{doing} ended the process: it {death}.")
            if monotonic() > deadline:
                raise InputError(f"{doing} took over {limit:g} s.")
        raise Cancelled
