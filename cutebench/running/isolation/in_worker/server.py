"""A worker process: reads jobs from standard input, and answers on standard output."""

import faulthandler
import os
import pickle
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, NoReturn

from cutebench.problems.cache import scratch_folder
from cutebench.running.isolation.in_worker.jobs import JobRunner
from cutebench.running.isolation.messages import STACK_SIGNAL, send
from cutebench.running.measuring.shared_state import SIZE, SharedRunState


def serve() -> NoReturn:
    # The channel moves to descriptors of its own, so that nothing a solver prints can enter it.
    requests_in, channel = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: SimpleQueue[Any] = SimpleQueue()  # jobs, calls, and lines of input
    threading.Thread(target=_listen, args=[requests_in, requests], daemon=True).start()
    state, stack = scratch_folder() / "state", scratch_folder() / "stack"
    try:
        shared = SharedRunState(state)
    except OSError as error:  # the disk is full, or `ulimit -f` is low
        fault = f"cannot write {state}, a temporary file of {SIZE // 2**20} MB: {error.strerror}."
        send(channel, ("refused", fault))
        os._exit(1)
    dumps = os.open(stack, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
    faulthandler.enable(dumps, all_threads=False)
    if STACK_SIGNAL:
        faulthandler.register(STACK_SIGNAL, dumps, all_threads=False)
    server = JobRunner(channel, shared, requests.get)
    server.tell("ready", (os.getpid(), state, stack))
    while True:
        server.handle(requests.get())


def _listen(stream: IO[bytes], requests: "SimpleQueue[Any]") -> None:
    """The pipe closes when the command ends in any way, and the worker then exits."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(stream))
    os._exit(0)
