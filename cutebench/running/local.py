"""Runs jobs on this machine, several at a time."""

import threading
from collections.abc import Callable, Generator, Iterator
from queue import SimpleQueue
from typing import Any

from cutebench.running.isolation.in_command.dispatcher import Cancelled, Dispatcher
from cutebench.running.isolation.messages import Outcome


def run_locally(
    jobs: Iterator[Any], count: int, work: Callable[[Dispatcher, Any], Outcome] = Dispatcher.run
) -> Generator[Outcome, None, None]:
    """Outcomes as they come. Closing the generator ends every worker."""
    outcomes: SimpleQueue[Outcome | BaseException | None] = SimpleQueue()
    turn = threading.Lock()

    def serve(dispatcher: Dispatcher) -> None:
        try:
            while not dispatcher.cancelled.is_set():
                with turn:
                    job = next(jobs, None)
                if job is None:
                    break
                outcomes.put(work(dispatcher, job))
        except Cancelled:
            pass
        except BaseException as error:
            outcomes.put(error)
        finally:
            dispatcher.close()
            outcomes.put(None)

    dispatchers = [Dispatcher() for _ in range(count)]
    threads = [
        threading.Thread(target=serve, args=[dispatcher], daemon=True) for dispatcher in dispatchers
    ]
    for thread in threads:
        thread.start()
    try:
        for _ in threads:
            while (outcome := outcomes.get()) is not None:
                if isinstance(outcome, BaseException):
                    raise outcome
                yield outcome
    finally:
        for dispatcher in dispatchers:
            dispatcher.cancelled.set()
        for thread in threads:
            thread.join()
