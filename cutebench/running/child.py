"""A worker process: reads jobs from standard input, and answers on standard output."""

import ctypes
import os
import pickle
import random
import signal
import sys
import threading
import warnings
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from queue import SimpleQueue
from time import monotonic
from typing import IO, Any

import numpy as np
from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.methods import registry
from cutebench.problems import loading
from cutebench.problems.problem import Problem
from cutebench.records.record import Record
from cutebench.running import solve
from cutebench.running.job import Job, Topic, send

REPORT_INTERVAL = 0.1  # seconds between reports of a run's cost
_PR_SET_PDEATHSIG = 1


def main() -> None:
    # The channel moves to descriptors of its own, so that nothing a solver prints can enter it.
    jobs_in, channel = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[Job] = SimpleQueue()
    _die_with_parent(jobs_in, jobs)
    send(channel, ("ready", None))
    while True:
        send(channel, ("done", _Run(jobs.get(), channel).record()))


def _die_with_parent(jobs_in: IO[bytes], jobs: "SimpleQueue[Job]") -> None:
    """The parent's end closes however it dies. Linux also ends code that holds the interpreter."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                jobs.put(pickle.load(jobs_in))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()


class _Run:
    def __init__(self, job: Job, channel: IO[bytes]) -> None:
        self._job, self._channel = job, channel
        self._reported = -np.inf
        self._running = False

    def _tell(self, topic: Topic, content: Any) -> None:
        send(self._channel, (topic, content))

    def record(self) -> Record:
        job, blank = self._job, self._job.blank
        try:
            if Path(job.folder).is_dir():  # on a cluster it may not be
                os.chdir(job.folder)
            with warnings.catch_warnings(record=True) as caught:
                problem = _load(blank.problem, job.backend)
            for warning in caught:
                self._tell("warning", str(warning.message))
            method = registry.resolve(blank.method)
            solve.prepare(problem, method)
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else solve.describe(error)
            return replace(blank, status="load_failed", message=cause)
        self._tell("loaded", solve.with_sizes(blank, problem))
        random.seed(0)  # so that a run does not depend on those before it in this worker
        np.random.seed(0)
        return solve.run(problem, method, blank, self._report, partial(self._tell, "judged"))

    def _report(self, spent: dict[str, Any], running: bool) -> None:
        """A pause is reported now and then, and the end of a reported pause always."""
        if running != self._running and (running or monotonic() - self._reported > REPORT_INTERVAL):
            self._tell("running" if running else "paused", spent)
            self._running = running
            self._reported = monotonic()


@lru_cache(maxsize=1)  # jobs come problem by problem
def _load(spec: str, backend: str) -> Problem:
    return loading.load(spec, backend)


if __name__ == "__main__":
    main()
