"""Many runs into one results file, redoing only what is missing or stale."""

import warnings
from collections.abc import Callable
from contextlib import closing

from cutebench.records.record import Record
from cutebench.running.cluster import run_on_cluster
from cutebench.running.local import run_locally
from cutebench.running.planning.plan import Plan


class Batch(Plan):
    """A plan that can be carried out."""

    def run(self, on_record: Callable[[Record], None] = lambda record: None) -> list[Record]:
        """The batch's records, without their histories and points, in the order asked for."""
        if self.missing:
            execution = self.execution
            if execution.scheduler:
                outcomes = run_on_cluster(self.jobs(), execution.scheduler)
            else:
                outcomes = run_locally(self.jobs(), min(execution.jobs, len(self.missing)))
            with closing(outcomes):
                for outcome in outcomes:
                    self.store(outcome.record)
                    for message in outcome.warnings:
                        warnings.warn(message, stacklevel=1)
                    on_record(outcome.record)
        return self.records()
