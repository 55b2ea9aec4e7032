"""Runs jobs in workers. Each user's file or plug-in, called an owner, gets a worker of its own."""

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
from cutebench.records.record import Record
from cutebench.running.isolation.in_command.handle import Terminal, WorkerHandle
from cutebench.running.isolation.in_command.limits import OUTPUT_WAIT, POLL, LimitEnforcer
from cutebench.running.isolation.messages import Job, Outcome, UserCodeCall
from cutebench.running.measuring.run import CrashSnapshot

START_LIMIT = 300.0  # seconds for a new process to import its libraries
MAX_JOBS = 500  # in one worker, since some memory, such as pycutest's modules, is never freed
MAX_GROWTH = 300 * 2**20  # bytes that a process may gain before it is replaced
MAX_IDLE = 4  # idle workers, each of a different owner


class Cancelled(Exception):
    pass


class Dispatcher:
    """Gives one record for each job, even if the job crashes or hangs.

    Only one thread may use a dispatcher, but any thread may cancel it.
    """

    def __init__(self, terminal: Terminal | None = None) -> None:
        self._terminal = terminal
        self._idle: dict[str, WorkerHandle] = {}  # by owner, with the longest idle first
        self._variables: dict[str, str] = {}
        self.cancelled = threading.Event()

    def set_environment(self, variables: dict[str, str]) -> None:
        """Later jobs get these environment variables, in processes that start with them."""
        if variables != self._variables:
            self.close()
            self._variables = variables

    def run(self, job: Job) -> Outcome:
        outcome, retry, snapshot = self._attempt(job)
        if retry:
            outcome, _, snapshot = self._attempt(job)
        if not snapshot:
            return outcome
        recovered, _, _ = self._attempt(
            dataclasses.replace(job, snapshot=snapshot, post_mortem=False)
        )
        if not recovered.record.history.f:  # the worker that was to complete the record died too
            return outcome
        ran = outcome.record
        record = replace(recovered.record, sources=ran.sources, versions=ran.versions)
        notes = tuple(dict.fromkeys(outcome.warnings + recovered.warnings))
        return Outcome(record, notes, outcome.log)

    def ask(self, call: UserCodeCall) -> Any:
        with self._process(call.owner) as process:
            process.send(call)
            doing = call.doing or f"importing {call.owner}"
            while (message := self._next(process, call.limit, doing))[0] == "warning":
                warnings.warn(message[1], stacklevel=1)
        self._idle[call.owner] = process
        if message[0] == "refused":
            raise InputError(message[1])
        return message[1]

    def close(self) -> None:
        while self._idle:
            self._idle.popitem()[1].kill()

    def _attempt(self, job: Job) -> tuple[Outcome, bool, CrashSnapshot | None]:
        """Returns the outcome, whether to try again, and the snapshot of a worker that died."""
        owner = job.owner or (job.blank.method if job.fresh_process else "")
        with self._process(owner) as process:
            used, enforcer = process.jobs > 0, LimitEnforcer(job, process)
            process.send(job)
            record = self._wait(enforcer, process)
        # An earlier job may have leaked or corrupted memory, so only a fresh process counts.
        lost = not enforcer.finished and not enforcer.timed_out
        retry = lost and (used or process.was_killed_from_outside)
        stack = "" if enforcer.finished else process.last_stack(is_alive=enforcer.timed_out)
        growth = process.memory() - process.initial_memory
        needs_replacing = process.jobs >= MAX_JOBS or growth > MAX_GROWTH
        failed = not enforcer.finished or record.status == "memory_limit"
        if needs_replacing or failed or job.fresh_process or enforcer.changed_its_process:
            process.kill()
        else:
            self._idle[owner] = process
        log = process.output.text(wait=OUTPUT_WAIT)
        if ending := enforcer.traceback + stack:
            log += f"\n{ending}" if log and not log.endswith("\n") else ending
        if self._terminal:
            self._terminal.write(stack)
        return Outcome(record, tuple(enforcer.warnings), log), retry, enforcer.snapshot()

    def _wait(self, enforcer: LimitEnforcer, process: WorkerHandle) -> Record:
        """At a terminal, Ctrl-C goes to the debugger, or else shows where the worker stood."""
        while not enforcer.has_quit:
            if self.cancelled.is_set():
                raise Cancelled
            try:
                if (record := enforcer.step()) is not None:
                    return record
            except KeyboardInterrupt:
                if not self._terminal:
                    raise
                self._terminal.write("\n")
                if not enforcer.pass_on_interrupt():
                    self._terminal.write(process.last_stack(is_alive=True))
                    raise
        raise KeyboardInterrupt

    @contextmanager
    def _process(self, owner: str) -> Iterator[WorkerHandle]:
        """The owner's idle worker, or a new one. It is killed if the block raises an exception."""
        if owner not in self._idle and len(self._idle) >= MAX_IDLE:
            self._idle.pop(next(iter(self._idle))).kill()
        process = self._idle.pop(owner, None) or self._start()
        try:
            yield process
        except BaseException:
            process.kill()
            raise

    def _start(self, warm_tries: int = 2) -> WorkerHandle:
        """A fork server that was killed or is out of date is replaced. The last try is cold."""
        process = WorkerHandle(self._variables, warm_tries > 0, self._terminal)
        try:
            topic, content = self._next(process, START_LIMIT, "importing cutebench in a worker")
            if topic == "refused":
                raise InputError(content)
            process.attach(*content)
        except BaseException as error:
            has_died = process.cause_of_death() is not None
            process.kill()
            if not (isinstance(error, InputError) and process.is_warm):
                raise
            return self._start(warm_tries - 1 if has_died else 0)
        return process

    def _next(self, process: WorkerHandle, limit: float, doing: str) -> tuple[str, Any]:
        """The worker's next message. Raises InputError if it dies or takes too long."""
        deadline = monotonic() + limit
        while not self.cancelled.is_set():
            with suppress(Empty):
                return process.messages.get(timeout=POLL)
            if death := process.cause_of_death():
                raise InputError(f"{doing} ended the process: it {death}.")
            if monotonic() > deadline:
                raise InputError(f"{doing} took over {limit:g} s.")
        raise Cancelled
