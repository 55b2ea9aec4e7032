"""Many runs into one results file, redoing only what is missing or stale."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import fields
from typing import Any, Self

from cutebench import progress
from cutebench.problems.backends import choose_backend
from cutebench.records.logs import store_log
from cutebench.records.record import Record, Settings
from cutebench.running.cluster import run_on_cluster
from cutebench.running.isolation.messages import Job
from cutebench.running.local import run_shares
from cutebench.running.planning.objects import Given
from cutebench.running.planning.order import Key, dealt
from cutebench.running.planning.plan import Execution, Plan
from cutebench.running.planning.sharing import Claims, not_within_itself
from cutebench.running.planning.variation_grid import VariationGrid

WAIT = 0.2  # seconds between checks of the runs that another command has claimed


class Batch(Plan):
    """A plan that can be carried out, alone or beside other commands that want the same runs."""

    @classmethod
    def of(
        cls, problems: Sequence[str | Given], methods: Sequence[str | Given], **options: Any
    ) -> Self:
        """From the options of `run`, once they have been through `arguments.checked`."""
        backend, path = choose_backend(str(options.pop("backend"))), options.pop("out")
        more = {name: options.pop(name) for name in ("sizes", "exclude", "vary", "tag", "repeat")}
        settings = Settings(**{name: options.pop(name) for name in Settings.__struct_fields__})
        grid = VariationGrid(**{f.name: options.pop(f.name) for f in fields(VariationGrid)})
        return cls(problems, methods, backend, settings, Execution(**options), path, grid, **more)

    def run_with_progress(self) -> list[Record]:
        total = self.repeat * len(self)
        with progress.bar(total, total - self.count_to_run()) as advance:
            return self.run(lambda record: advance(f"{record.problem}: {record.status}"))

    def run(self, on_record: Callable[[Record], None] = lambda record: None) -> list[Record]:
        """The batch's records, without their histories and points, in the order asked for."""
        if not self.missing:
            return self.records()
        with not_within_itself(self.study), closing(Claims(self.path)) as claims, self.inspector:
            for repeats in range(1, self.repeat + 1):
                keys = self.in_order(repeats)
                while keys and (keys := self._run_unclaimed(keys, repeats, claims, on_record)):
                    while not claims.take(self._claim_name(keys[0])):
                        time.sleep(WAIT)
                    claims.release(self._claim_name(keys[0]))
        return self.records()

    def _run_unclaimed(
        self, keys: list[Key], repeats: int, claims: Claims, on_record: Callable[[Record], None]
    ) -> list[Key]:
        """Runs what it can claim, and returns the runs that another command had claimed."""
        claimed_elsewhere: list[Key] = []
        force = self.execution.force

        def jobs(share: Iterable[Key]) -> Iterator[Job]:
            for key in share:
                if not claims.take(self._claim_name(key)) and not force:
                    claimed_elsewhere.append(key)
                elif not force and (record := self.stored_meanwhile(key, repeats)):
                    claims.release(self._claim_name(key))
                    on_record(record)
                else:
                    yield self.job(key)

        if scheduler := self.execution.scheduler:
            outcomes = run_on_cluster(jobs(keys), scheduler)
        else:
            shares = dealt(keys, min(self.execution.jobs, len(keys)))
            outcomes = run_shares([jobs(share) for share in shares])
        with closing(outcomes):
            for outcome in outcomes:
                self.store(record := store_log(outcome.record, outcome.log, self.path))
                claims.release(self._claim_name((record.problem, record.method)))
                for message in outcome.warnings:
                    warnings.warn(message, stacklevel=1)
                on_record(record)
        return claimed_elsewhere

    def _claim_name(self, key: Key) -> str:
        blank = self._blanks[key]
        return repr((key, blank.fingerprint, blank.settings))
