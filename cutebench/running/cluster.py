"""Runs jobs on a Dask cluster. Each of its threads keeps a Worker, so the same limits hold."""

import threading
import uuid
from collections.abc import Generator, Iterator
from itertools import islice
from typing import Any

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.running import provenance
from cutebench.running.job import Job, Outcome
from cutebench.running.worker import Worker

CONNECT_SECONDS = 10
MOST_WAITING = 2000  # jobs that the scheduler holds at a time

# On a Dask worker: for each run, the Worker of each thread.
_workers: dict[str, dict[int, Worker]] = {}
_busy: set[Worker] = set()


def run_on_cluster(jobs: Iterator[Job], address: str) -> Generator[Outcome, None, None]:
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask: install cutebench's extra `cluster`.") from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error

    run = uuid.uuid4().hex
    sent: dict[Any, Job] = {}
    finished = distributed.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for job in islice(jobs, count):
            future = client.submit(_run_job, run, job, pure=False)
            sent[future] = job
            finished.add(future)

    with client:
        try:
            submit(MOST_WAITING)
            for future in finished:
                job = sent.pop(future)
                try:
                    yield future.result()
                except distributed.KilledWorker:
                    cause = "each Dask worker that took this run was lost"
                    yield Outcome(replace(job.blank, status="crashed", message=cause))
                except (OSError, distributed.CancelledError) as error:
                    raise InputError(
                        f"lost the scheduler at {address}. The same command resumes."
                    ) from error
                submit(1)
        finally:
            if client.status == "running":
                client.cancel(list(sent))
                client.run(_end_run, run, on_error="ignore")


def _run_job(run: str, job: Job) -> Outcome:
    blank = job.blank
    differences = [
        f"{name} {theirs} there, and {blank.versions.get(name)} here"
        for name, theirs in provenance.versions(blank.backend).items()
        if theirs != blank.versions.get(name)
    ]
    if differences:
        raise InputError(f"a Dask worker has other versions: {'; '.join(differences)}.")
    worker = _workers.setdefault(run, {}).setdefault(threading.get_ident(), Worker())
    _busy.add(worker)
    try:
        outcome = worker.run(job)
    finally:
        _busy.discard(worker)
    return Outcome(replace(outcome.record, machine=provenance.machine()), outcome.warnings)


def _end_run(run: str) -> None:
    for worker in _workers.pop(run, {}).values():
        worker.cancelled.set()  # a busy one closes itself
        if worker not in _busy:
            worker.close()
