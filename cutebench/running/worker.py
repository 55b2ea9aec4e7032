"""Runs jobs in a child process, and enforces the limits from outside it."""

import threading
from contextlib import suppress
from queue import Empty
from time import monotonic
from typing import Any

from msgspec.structs import replace

from cutebench.records.record import Record, Status
from cutebench.running.job import Job, Outcome
from cutebench.running.process import Process

POLL = 0.02  # seconds between looks at the clock and at memory
GRACE = 0.5  # seconds past its limit in which a method may still stop by itself, and keep its x
START_LIMIT = 300.0  # seconds for a new process to import its libraries
MOST_JOBS = 500  # in one process: pycutest's modules, for one, are never freed
MOST_GROWTH = 300 * 2**20  # bytes that a process may gain before it is replaced


class Cancelled(Exception):
    pass


class Worker:
    """Whatever a job does, it costs one record. One thread uses a worker; any may cancel it."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self.cancelled = threading.Event()

    def run(self, job: Job) -> Outcome:
        if job.fresh_process:
            self.close()
        used = self._process is not None
        outcome, died = self._attempt(job)
        if used and died and outcome.record.status != "time_limit":
            # An earlier job may have leaked or corrupted memory, so only a fresh process counts.
            outcome, _ = self._attempt(job)
        return outcome

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()

    def _attempt(self, job: Job) -> tuple[Outcome, bool]:
        """The outcome, and whether the process was lost over it."""
        process = self._process = self._process or Process()
        watch = _Watch(job, process)
        try:
            process.give(job)
            while (record := watch.step()) is None:
                if self.cancelled.is_set():
                    raise Cancelled
        except BaseException:
            self.close()
            raise
        worn = process.jobs >= MOST_JOBS or process.memory() > process.first_memory + MOST_GROWTH
        if worn or not watch.finished or record.status == "memory_limit":
            self.close()
        return Outcome(record, tuple(watch.warnings)), not watch.finished


class _Watch:
    """Follows one job. Each phase has its own deadline, so loading is not the method's time."""

    def __init__(self, job: Job, process: Process) -> None:
        self._job, self._process = job, process
        self._record = job.blank
        self._phase = "loading"
        self._since = self._looked = monotonic()
        self._allowed = job.load_limit if process.jobs else START_LIMIT
        self.warnings: list[str] = []
        self.finished = False

    def step(self) -> Record | None:
        """Wait a moment, and give the record if the job has ended."""
        with suppress(Empty):
            topic, content = self._process.messages.get(timeout=POLL)
            if topic == "done":
                over = self._over_memory(with_children=False)
                self.finished = over is None
                return over or content
            self._hear(topic, content)
            if monotonic() - self._looked < POLL:
                return None
        self._looked = monotonic()
        if death := self._process.death():
            return self._failure("crashed", death) if self._process.messages.empty() else None
        if monotonic() - self._since > self._allowed:
            return self._over_time()
        return self._over_memory(with_children=True)

    def _hear(self, topic: str, content: Any) -> None:
        if topic == "warning":
            self.warnings.append(content)
            return
        self._since, self._allowed = monotonic(), self._job.load_limit
        if topic == "ready":
            self._process.first_memory = self._process.memory()
        elif topic == "loaded":
            self._record, self._phase = content, "verifying"
        elif topic == "judged":
            self._record, self._phase = content, "classifying"
        else:
            self._record = replace(self._record, **content)
            self._phase = "solving" if topic == "running" else "verifying"
            if topic == "running":
                limit = self._record.settings.time_limit or float("inf")
                self._allowed = limit - content["time"] + GRACE

    def _over_time(self) -> Record:
        if self._phase == "solving":
            limit = self._record.settings.time_limit
            return self._failure("time_limit", f"killed past the time limit of {limit:g} s")
        return self._failure("time_limit", f"{self._phase} took over {self._allowed:g} s")

    def _over_memory(self, with_children: bool) -> Record | None:
        limit = self._record.settings.memory_limit
        if not limit or (used := self._process.memory(with_children)) <= limit:
            return None
        sizes = f"{used / 2**20:.0f} MB, past the memory limit of {limit / 2**20:.0f} MB"
        return self._failure("memory_limit", f"killed while {self._phase} at {sizes}")

    def _failure(self, status: Status, message: str) -> Record:
        """Counts are those last reported, and so may fall a little short."""
        if self._phase == "classifying":  # the run itself is over, and stands
            notes = [self._record.message, f"its kind was not found: {message}"]
            return replace(self._record, message="; ".join(filter(None, notes)))
        record = replace(self._record, message=message)
        if self._phase == "loading":
            return replace(record, status="load_failed")
        if self._phase == "solving":
            record = replace(record, time=(record.time or 0) + monotonic() - self._since)
        return replace(record, status=status)
