"""Runs jobs on this machine, several at a time."""

import threading
from collections.abc import Generator, Iterator
from queue import SimpleQueue

from cutebench.running.job import Job, Outcome
from cutebench.running.worker import Cancelled, Worker


def run_locally(jobs: Iterator[Job], count: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come. Closing the generator ends every worker."""
    outcomes: SimpleQueue[Outcome | BaseException | None] = SimpleQueue()
    turn = threading.Lock()

    def serve(worker: Worker) -> None:
        try:
            while not worker.cancelled.is_set():
                with turn:
                    job = next(jobs, None)
                if job is None:
                    break
                outcomes.put(worker.run(job))
        except Cancelled:
            pass
        except BaseException as error:
            outcomes.put(error)
        finally:
            worker.close()
            outcomes.put(None)

    workers = [Worker() for _ in range(count)]
    threads = [threading.Thread(target=serve, args=[worker], daemon=True) for worker in workers]
    for thread in threads:
        thread.start()
    try:
        for _ in threads:
            while (outcome := outcomes.get()) is not None:
                if isinstance(outcome, BaseException):
                    raise outcome
                yield outcome
    finally:
        for worker in workers:
            worker.cancelled.set()
        for thread in threads:
            thread.join()
