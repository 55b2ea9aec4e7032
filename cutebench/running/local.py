"""Runs jobs on this machine, several at a time."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from queue import SimpleQueue
from typing import Any

from cutebench.running.isolation.in_command.dispatcher import Cancelled, Dispatcher
from cutebench.running.isolation.messages import Outcome


def run_locally(
    jobs: Iterator[Any], count: int, work: Callable[[Dispatcher, Any], Outcome] = Dispatcher.run
) -> Generator[Outcome, None, None]:
    """Each of `count` workers takes the next job."""
    return run_shares([jobs] * count, work)


def run_shares(
    shares: Sequence[Iterator[Any]], work: Callable[[Dispatcher, Any], Outcome] = Dispatcher.run
) -> Generator[Outcome, None, None]:
    """Runs each share in a worker, and yields outcomes. Closing the generator ends the workers."""
    outcomes: SimpleQueue[Outcome | BaseException | None] = SimpleQueue()
    jobs_lock = threading.Lock()

    def serve(dispatcher: Dispatcher, jobs: Iterator[Any]) -> None:
        try:
            while not dispatcher.cancelled.is_set():
                with jobs_lock:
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

    dispatchers = [Dispatcher() for _ in shares]
    threads = [
        threading.Thread(target=serve, args=each, daemon=True)
        for each in zip(dispatchers, shares, strict=True)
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
