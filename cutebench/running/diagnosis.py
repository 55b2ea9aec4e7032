"""Finds what works on this machine by trying it."""

import os
from collections.abc import Iterator
from importlib.util import find_spec

from cutebench.errors import InputError
from cutebench.methods.registry import PEERS, resolve
from cutebench.problems.backends import BACKENDS, choose_backend, get_backend
from cutebench.problems.cache import cache_folder
from cutebench.records.record import Record, Settings
from cutebench.running.isolation.in_command.dispatcher import Dispatcher
from cutebench.running.isolation.messages import Job
from cutebench.running.measuring.blank import CheckedSpec, blank_record

TRIAL_SECONDS = 120.0


def diagnose() -> Iterator[tuple[str, bool, str]]:
    """For each part: its name, whether it works, and its version or what it needs."""
    dispatcher = Dispatcher()

    def trial(problem: str, method: str, backend: str) -> Record:
        blank = blank_record(
            CheckedSpec(problem, backend=backend),
            CheckedSpec.of(resolve(method)),
            Settings(time_limit=TRIAL_SECONDS),
        )
        return dispatcher.run(Job(blank, backend, TRIAL_SECONDS, ".")).record

    try:
        for name in BACKENDS:
            backend = get_backend(name)
            if need := backend.missing():
                yield f"back end {name}", False, need
                continue
            record = trial(
                "HS6" if "HS6" in backend.files() else "TEST1:N=4,M=2", "gilbert-rbfgs", name
            )
            versions = ", ".join(f"{k} {v}" for k, v in backend.versions().items() if ":" not in v)
            chosen = "; chosen by auto" if name in choose_backend("auto").split("+") else ""
            detail = f"{len(backend.files())} problems; {versions}{chosen}"
            yield f"back end {name}", *_outcome(record, detail)
        for name in PEERS:
            try:
                problem = (
                    "HS6" if "equalities" in resolve(name).traits.takes else "HS8:as=least-squares"
                )
                yield f"peer {name}", *_outcome(trial(problem, name, "s2mpj"), f"solved {problem}")
            except InputError as error:
                yield f"peer {name}", False, str(error)
    finally:
        dispatcher.close()
    has_dask = find_spec("distributed") is not None
    yield (
        "--scheduler",
        has_dask,
        "Dask is installed" if has_dask else "install the extra `cluster`",
    )
    folder = cache_folder()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    writable = nearest.is_dir() and os.access(nearest, os.W_OK)
    yield (
        "cache",
        writable,
        str(folder) if writable else f"{folder} is not writable; set CUTEBENCH_CACHE",
    )


def _outcome(record: Record, if_solved: str) -> tuple[bool, str]:
    solved = record.status == "solved"
    return solved, if_solved if solved else f"{record.status}: {record.message}"
