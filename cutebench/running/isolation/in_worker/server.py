"""A worker process: reads jobs from standard input, and answers on standard output."""

import os
import pickle
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, NoReturn

from cutebench.problems.cache import scratch_folder
from cutebench.running.isolation.in_worker.jobs import JobRunner
from cutebench.running.isolation.messages import Job, UserCodeCall
from cutebench.running.measuring.shared_state import SharedRunState


def serve() -> NoReturn:
    # The channel moves to descriptors of its own, so that nothing a solver prints can enter it.
    requests_in, channel = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: SimpleQueue[Job | UserCodeCall] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests_in, requests], daemon=True).start()
    state = scratch_folder() / "state"
    server = JobRunner(channel, SharedRunState(state))
    server.tell("ready", (os.getpid(), state))
    while True:
        server.handle(requests.get())


def _listen(stream: IO[bytes], requests: "SimpleQueue[Job | UserCodeCall]") -> None:
    """The pipe closes when the command ends in any way, and the worker then exits."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(stream))
    os._exit(0)
