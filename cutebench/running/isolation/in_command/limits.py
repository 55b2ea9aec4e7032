"""Follows one job in a worker, and holds it to its limits from outside."""

import math
from contextlib import suppress
from queue import Empty
from time import monotonic
from typing import Any

from msgspec.structs import replace

from cutebench.records.record import Record, Status
from cutebench.running.isolation.in_command.handle import WorkerHandle
from cutebench.running.isolation.messages import Job

POLL = 0.02  # seconds between looks at the clock and at memory
GRACE = 0.5  # seconds past its limit in which a method may still stop by itself, and keep its x


class LimitEnforcer:
    """Each phase has its own deadline, so that loading and judging are not the method's time."""

    def __init__(self, job: Job, process: WorkerHandle) -> None:
        self._job, self._process = job, process
        self._record = job.blank
        self._sources: dict[str, str] = {}
        self._phase = "loading"
        self._since = self._looked = monotonic()
        self._allowed = job.load_limit
        self.warnings: list[str] = []
        self.finished = False

    def step(self) -> Record | None:
        """Wait a moment, and give the record if the job has ended."""
        record = self._ending()
        return record and replace(record, sources=self._sources)

    def _ending(self) -> Record | None:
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
            return self._failure("crashed", f"the worker {death}")
        if monotonic() - self._since > self._allowed:
            return self._over_time()
        return self._over_memory(with_children=True)

    def _hear(self, topic: str, content: Any) -> None:
        if topic == "warning":
            self.warnings.append(content)
        elif topic == "sources":
            self._sources = content
        else:
            self._since, self._allowed = monotonic(), self._job.load_limit
            self._phase = _PHASES[topic]
            whole = isinstance(content, Record)
            self._record = content if whole else replace(self._record, **content)
            if topic == "running":
                limit = self._record.settings.time_limit or math.inf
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


_PHASES = {
    "loaded": "verifying",
    "running": "solving",
    "paused": "verifying",
    "judged": "classifying",
}
