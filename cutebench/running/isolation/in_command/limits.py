"""Monitors one job from outside its worker, and enforces its time and memory limits."""

import math
from contextlib import suppress
from queue import Empty
from time import monotonic
from typing import Any

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.records.record import Charged, Record, Status
from cutebench.running.isolation.in_command.handle import WorkerHandle
from cutebench.running.isolation.messages import Job
from cutebench.running.measuring.answers import joined
from cutebench.running.measuring.conclusion import Termination
from cutebench.running.measuring.run import CrashSnapshot

POLL = 0.02  # seconds between checks of time and memory
OUTPUT_WAIT = 2.0  # seconds for the last of a job's output to arrive
GRACE = 0.5  # seconds past its limit after which a method is killed


class LimitEnforcer:
    """Each phase has its own deadline, so that loading and judging are not the method's time."""

    def __init__(self, job: Job, process: WorkerHandle) -> None:
        self._job, self._process, self._state = job, process, process.state
        self._record = job.blank
        self._sources: dict[str, str] = {}
        self._variables: dict[str, str] = {}
        self._versions = dict(job.blank.versions)
        self._trace = 0, b""  # a page number of the shared memory, and the trace before it
        self._phase = "loading"
        self._failure: tuple[Termination, float] | None = None  # and the time on the method's clock
        self._phase_start = self._last_check = monotonic()
        self.warnings: list[str] = []
        self.traceback = ""
        self.finished = self.timed_out = self.changed_its_process = self.has_quit = False
        self._takes_interrupt = job.post_mortem

    def step(self) -> Record | None:
        """Wait up to POLL seconds. Returns the record if the job has ended."""
        record = self._poll()
        sources = self._sources | self._variables
        return record and replace(record, sources=sources, versions=self._versions)

    def pass_on_interrupt(self) -> bool:
        """Whether a debugger takes Ctrl-C. A worker gets no second one before its next prompt."""
        takes, self._takes_interrupt = self._takes_interrupt, False
        return takes and self._process.interrupt()

    def snapshot(self) -> CrashSnapshot | None:
        """After the worker's death: the state from which another worker completes the record."""
        if not self._failure or self._record.outside:
            return None
        for topic, content in self._process.last_messages():
            if topic == "trace":
                self._trace = content
        page, trace = self._trace
        if page != self._state.page:  # it sent this page's events, and died before clearing them
            self._state.turn_page()
        return CrashSnapshot(*self._failure, self._state.contents(), trace)

    def _poll(self) -> Record | None:
        with suppress(Empty):
            topic, content = self._process.messages.get(timeout=POLL)
            if topic == "done":
                over = self._over_memory(with_children=False)
                self.finished = over is None
                return over or content
            if topic == "refused":
                output = self._process.output.text(wait=OUTPUT_WAIT)
                raise InputError(f"{content}\n{output}".strip())
            self._receive(topic, content)
            if monotonic() - self._last_check < POLL:
                return None
        self._last_check = monotonic()
        if death := self._process.cause_of_death():
            return self._failed("crashed", f"the worker {death}")
        return self._over_time() or self._over_memory(with_children=True)

    def _receive(self, topic: str, content: Any) -> None:
        if topic == "warning":
            self.warnings.append(content)
        elif topic == "traceback":
            self.traceback += content
        elif topic == "quit":
            self.has_quit = True
        elif topic == "input":
            self._takes_interrupt = True
            try:
                self._process.pass_on_input()
            finally:
                self._phase_start = monotonic()  # the time at a prompt counts towards no limit
            self._takes_interrupt = self._job.post_mortem
        elif topic == "changed":
            self.changed_its_process = True
        elif topic == "sources":
            self._sources = content
        elif topic == "variables":
            self._variables |= content
        elif topic == "versions":
            self._versions |= content
        elif topic == "trace":
            self._trace = content
        else:
            self._record, self._phase = content, _PHASES[topic]
            self._phase_start = monotonic()

    def _activity(self) -> str:
        solving = self._state.has_started and self._state.stalled_for() is None
        return "solving" if self._phase == "verifying" and solving else self._phase

    def _over_time(self) -> Record | None:
        if (activity := self._activity()) == "solving":
            limit = self._record.settings.time_limit or math.inf
            if self._state.seconds() <= limit + GRACE:
                return None
            return self._failed("time_limit", f"killed past the time limit of {limit:g} s")
        if activity == "starting":  # the worker holds the program to the load limit
            return None
        waited = monotonic() - self._phase_start
        if activity == "verifying" and self._state.has_started:
            waited = min(waited, self._state.stalled_for() or 0.0)
        if waited <= self._job.load_limit:
            return None
        return self._failed("time_limit", f"{activity} took over {self._job.load_limit:g} s")

    def _over_memory(self, with_children: bool) -> Record | None:
        limit = self._record.settings.memory_limit
        if not limit or (used := self._process.memory(with_children)) <= limit:
            return None
        sizes = f"{used / 2**20:.0f} MB, past the memory limit of {limit / 2**20:.0f} MB"
        return self._failed("memory_limit", f"killed while {self._activity()} at {sizes}")

    def _failed(self, status: Status, message: str) -> Record:
        """The record has the counts. Another worker adds the points, from `snapshot`."""
        record, self.timed_out = self._record, status == "time_limit"
        if self._phase == "classifying":  # the run has ended, so its status is kept
            note = f"its kind was not found: {message}"
            return replace(record, message=joined(record.message, note))
        if self._phase in ("loading", "starting"):
            return replace(record, status="load_failed", message=message)
        if self._state.has_started:
            cost = self._state.cost().as_fields()
            del cost["cpu_time"]  # it is known only up to the last call
            self._failure = Termination(status=status, message=message), cost["time"]
            known = {"time": cost["time"]} if record.outside else cost
            record = replace(record, **known, charged=Charged(**known))
        return replace(record, status=status, message=message)


_PHASES = {"starting": "starting", "loaded": "verifying", "judged": "classifying"}
