"""Runs jobs on a Dask cluster. Each of its threads keeps a Dispatcher, so the same limits hold."""

import socket
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.problems.backends import BACKENDS, get_backend
from cutebench.running.isolation.in_command.dispatcher import Cancelled, Dispatcher
from cutebench.running.isolation.in_command.handle import worker_environment
from cutebench.running.isolation.messages import Job, Outcome
from cutebench.running.measuring import provenance
from cutebench.specs import Spec
from cutebench.user_code import environment

CONNECT_SECONDS = 10
MAX_QUEUED = 2000  # jobs that the scheduler holds at a time
LEASE_SECONDS = 20  # if the command does not renew its lease in this time, its runs are ended
ANSWER_SECONDS = 3  # the longest wait for all workers to answer, since a frozen one never does
SILENT_SECONDS = 15  # a worker that the scheduler has not heard for so long loses its runs


@dataclass
class _Run:
    dispatchers: dict[int, Dispatcher] = field(default_factory=dict)  # one for each thread
    renewed: float = field(default_factory=time.monotonic)
    forwarded: dict[str, str] = field(default_factory=dict)  # the command's environment variables


@dataclass(frozen=True)
class _Move:
    silent: str | None  # the worker that a run is taken from
    workers: list[str] | None  # those that may take it; None for any


# These are used only in the process of a Dask worker.
_runs: dict[str, _Run] = {}
_busy: set[Dispatcher] = set()
_lock = threading.Lock()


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
    sent: dict[Any, tuple[Job, dict[str, str]]] = {}
    here = worker_environment({})
    forwarded: dict[str, str] = {}  # the variables of `here` that some run has read
    finished = distributed.as_completed(loop=client.loop)

    moved: dict[str, _Move] = {}  # by the key of a task that is cancelled, to be sent again
    named: set[str] = set()  # the silent workers that a warning has named

    def submit(some: Iterable[Job], workers: list[str] | None = None) -> None:
        for job in some:
            arguments = run, job, provenance.own_code(), LEASE_SECONDS, (given := dict(forwarded))
            future = client.submit(_run_job, *arguments, pure=False, workers=workers)
            sent[future] = job, given
            finished.add(future)

    def send_again(job: Job, move: _Move) -> None:
        if move.silent and move.silent not in named:
            named.add(move.silent)
            message = f"the Dask worker {move.silent} does not answer, so the others do its runs."
            warnings.warn(message, stacklevel=1)
        submit([job], move.workers)

    def keep_watch() -> None:
        while not over.wait(LEASE_SECONDS / 5):
            with suppress(Exception):  # a lost scheduler shows in the results
                _on_workers(client, _renew, run, dict(forwarded))
                futures = {future.key: future for future in list(sent)}
                stuck = client.run_on_scheduler(_stuck_tasks, list(futures), SILENT_SECONDS)
                moved.update({key: _Move(*move) for key, move in stuck.items()})
                if stuck:
                    client.cancel([futures[key] for key in stuck])

    with client:
        _check_cluster(client)
        over = threading.Event()
        threading.Thread(target=keep_watch, daemon=True).start()
        try:
            submit(islice(jobs, MAX_QUEUED))
            for future in finished:
                job, given = sent.pop(future)
                try:
                    differing = _differing_variables(outcome := future.result(), here)
                    if missing := {n: here[n] for n in differing if n in here and n not in given}:
                        forwarded |= missing
                        submit([job])
                        continue
                    yield _with_remote_variables(outcome, differing, here)
                except distributed.KilledWorker:
                    cause = "each Dask worker that took this run was lost"
                    yield Outcome(replace(job.blank, status="crashed", message=cause))
                except Cancelled as error:  # the command may have been suspended
                    raise InputError(
                        f"the cluster had no word from this command for {LEASE_SECONDS} s, and "
                        "ended its runs. The same command resumes."
                    ) from error
                except (OSError, distributed.CancelledError) as error:
                    if future.key in moved:
                        send_again(job, moved.pop(future.key))
                        continue
                    raise InputError(
                        f"lost the scheduler at {address}. The same command resumes."
                    ) from error
                except (ImportError, RuntimeError) as error:  # from a machine that joined late
                    raise InputError(f"the Dask cluster cannot run cutebench: {error}") from error
                submit(islice(jobs, 1))
        finally:
            over.set()
            if client.status == "running":
                client.cancel(list(sent))
                _on_workers(client, _end_run, run)


def _on_workers(client: Any, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """Calls it on each worker that is awake. Gives their answers, or none if one is late."""
    try:
        return dict(
            client.run(function, *arguments, on_error="ignore", callback_timeout=ANSWER_SECONDS)
        )
    except TimeoutError:
        return {}


def _stuck_tasks(
    keys: list[str], seconds: float, dask_scheduler: Any = None
) -> dict[str, tuple[str | None, list[str] | None]]:
    """In the scheduler: the tasks that wait for a silent worker, each with the fields of a _Move.

    Dask itself waits five minutes, and then closes the worker. Here it is only passed over,
    since it may be busy with another user's task.
    """
    workers, now = dask_scheduler.workers, time.time()
    heard = {address for address, each in workers.items() if now - each.last_seen < seconds}
    stuck: dict[str, tuple[str | None, list[str] | None]] = {}
    for task in filter(None, map(dask_scheduler.tasks.get, keys)):
        if heard and task.processing_on and task.processing_on.address not in heard:
            stuck[task.key] = task.processing_on.address, sorted(heard)
        elif task.state == "no-worker" and task.worker_restrictions:  # moved, to workers now lost
            stuck[task.key] = None, None
    return stuck


def _differing_variables(outcome: Outcome, here: dict[str, str]) -> list[str]:
    """The environment variables that the run read, and that were not as they are here."""
    sources = outcome.record.sources
    ours = environment.states(environment.names_in(sources), here)
    return environment.names_in({key: each for key, each in ours.items() if each != sources[key]})


def _with_remote_variables(outcome: Outcome, names: list[str], here: dict[str, str]) -> Outcome:
    """Variables set only on the worker, such as SLURM's, are recorded as unset, for resuming."""
    record = outcome.record
    notes = (
        f"{record.method} read the environment variable {name}, which is set on a Dask worker "
        "and not here. It got the worker's value, which is not watched."
        for name in names
    )
    sources = record.sources | environment.states(names, here)
    return Outcome(replace(record, sources=sources), (*outcome.warnings, *notes), outcome.log)


def _check_cluster(client: Any) -> None:
    """The probe is a local function, which Dask sends by value, so it runs without cutebench."""

    def probe() -> tuple[str, bool]:
        import importlib.util
        import socket

        return socket.gethostname(), importlib.util.find_spec("cutebench") is not None

    machines = {"the Dask scheduler": client.run_on_scheduler(probe)}
    machines |= {f"the Dask worker {at}": each for at, each in _on_workers(client, probe).items()}
    for role, (host, installed) in machines.items():
        if not installed:
            raise InputError(f"{role} on {host} lacks cutebench. Install it there too.")


def _run_job(run: str, job: Job, code: str, lease: float, forwarded: dict[str, str]) -> Outcome:
    _check_machine(job, code)
    with _lock:
        if run not in _runs:
            _runs[run] = _Run()
            threading.Thread(target=_end_when_abandoned, args=[run, lease], daemon=True).start()
        dispatcher = _runs[run].dispatchers.setdefault(threading.get_ident(), Dispatcher())
        _busy.add(dispatcher)
        forwarded = _runs[run].forwarded = _runs[run].forwarded | forwarded
    try:
        dispatcher.set_environment(forwarded)
        outcome = dispatcher.run(job)
    except InputError as error:
        raise InputError(f"on the Dask worker on {socket.gethostname()}, {error}") from error
    finally:
        _busy.discard(dispatcher)
        if dispatcher.cancelled.is_set():
            dispatcher.close()
    record = replace(outcome.record, machine=provenance.machine())
    return Outcome(record, outcome.warnings, outcome.log)


def _check_machine(job: Job, code: str) -> None:
    blank, machine = job.blank, f"the Dask worker on {socket.gethostname()}"
    own_file = blank.backend == "sif" and "." in Spec.parse(blank.problem).name
    if (
        blank.backend in BACKENDS
        and not own_file
        and (need := get_backend(blank.backend).missing())
    ):
        raise InputError(f"{machine} lacks the {blank.backend} back end: {need}")
    there = provenance.versions(blank.backend)
    if not job.owner:  # what users' code imports there is recorded, and may differ
        there = {name: there.get(name) or provenance.installed(name) for name in blank.versions}
    differences = [
        f"{name} {theirs} there, and {blank.versions.get(name)} here"
        for name, theirs in there.items()
        if theirs != blank.versions.get(name)
    ]
    if provenance.own_code() != code:
        differences.append("cutebench's code differs")
    if differences:
        raise InputError(f"{machine} has other versions: {'; '.join(differences)}.")


def _renew(run: str, forwarded: dict[str, str]) -> None:
    """Renews the lease, and forwards variables to the jobs that are already queued."""
    if found := _runs.get(run):
        found.renewed, found.forwarded = time.monotonic(), found.forwarded | forwarded


def _end_when_abandoned(run: str, lease: float) -> None:
    """Ends a run whose command has stopped renewing its lease, as a killed command has."""
    while (found := _runs.get(run)) and time.monotonic() - found.renewed < lease:
        time.sleep(1)
    _end_run(run)


def _end_run(run: str) -> None:
    with _lock:
        for dispatcher in _runs.pop(run, _Run()).dispatchers.values():
            dispatcher.cancelled.set()  # a busy one is closed when its job returns
            if dispatcher not in _busy:
                dispatcher.close()
