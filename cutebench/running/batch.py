"""Many runs into one results file, redoing only what is missing or stale."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.methods.registry import Method
from cutebench.problems.loading import ResolvedProblem
from cutebench.records.file import Appender, stream_records
from cutebench.records.record import Record, Settings
from cutebench.running.cluster import run_on_cluster
from cutebench.running.job import Job
from cutebench.running.pool import run_locally
from cutebench.running.solve import blank_record, check_settings


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how runs take place. None of it changes a result."""

    jobs: int = 1
    scheduler: str | None = None
    load_limit: float = 600.0
    force: bool = False


class Batch:
    """Every method on every problem. The file is read, and found writable, before anything runs."""

    def __init__(
        self,
        problems: Sequence[ResolvedProblem],
        methods: Sequence[Method],
        backend: str,
        settings: Settings,
        execution: Execution,
        path: Path,
    ) -> None:
        check_settings(settings)
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file, so it cannot hold results.")
        self._backend, self._execution = backend, execution
        self._fresh = {method.spec for method in methods if method.traits.fresh_process}
        method_codes = [method.fingerprint() for method in methods]
        self._blanks = {
            (problem.spec, method.spec): blank_record(
                problem.spec, problem.source.backend, method, settings, problem_code + method_code
            )
            for problem in problems
            for problem_code in [problem.fingerprint()]
            for method, method_code in zip(methods, method_codes, strict=True)
        }
        self._latest: dict[tuple[str, str], Record] = {}
        for record in stream_records(path) if path.exists() else ():
            self._keep(record)
        self._appender = Appender(path)
        self.missing = [key for key in self._blanks if execution.force or not self._is_current(key)]

    def __len__(self) -> int:
        return len(self._blanks)

    def _keep(self, record: Record) -> None:
        """Only what a table needs stays in memory."""
        key = record.problem, record.method
        if blank := self._blanks.get(key):
            shared = {
                "versions": blank.versions,
                "machine": blank.machine,
                "citation": blank.citation,
            }
            self._latest[key] = replace(record, history=blank.history, point=None, **shared)

    def _is_current(self, key: tuple[str, str]) -> bool:
        """A failure to load says nothing about the method, and is tried again."""
        stored, wanted = self._latest.get(key), self._blanks[key]
        return (
            stored is not None
            and stored.status != "load_failed"
            and (stored.backend, stored.settings, stored.fingerprint)
            == (wanted.backend, wanted.settings, wanted.fingerprint)
        )

    def run(self, on_record: Callable[[Record], None] = lambda record: None) -> list[Record]:
        """The batch's records, without their histories and points, in the order asked for."""
        if self.missing:
            execution = self._execution
            if execution.scheduler:
                outcomes = run_on_cluster(self._jobs(), execution.scheduler)
            else:
                outcomes = run_locally(self._jobs(), min(execution.jobs, len(self.missing)))
            with closing(outcomes):
                for outcome in outcomes:
                    self._appender.append(outcome.record)
                    self._keep(outcome.record)
                    for message in outcome.warnings:
                        warnings.warn(message, stacklevel=1)
                    on_record(outcome.record)
        return [self._latest[key] for key in self._blanks]

    def _jobs(self) -> Iterator[Job]:
        folder = str(Path.cwd())
        for key in self.missing:
            yield Job(
                self._blanks[key],
                self._backend,
                self._execution.load_limit,
                folder,
                key[1] in self._fresh,
            )
