"""Many runs into one results file, redoing only what is missing or stale."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import fields
from typing import Any, Self

from cutebench.problems.backends import choose_backend
from cutebench.records.record import Record, Settings
from cutebench.running.cluster import run_on_cluster
from cutebench.running.local import run_locally
from cutebench.running.measuring.blank import CheckedSpec
from cutebench.running.planning.plan import Execution, Plan
from cutebench.running.planning.variation_grid import VariationGrid


class Batch(Plan):
    """A plan that can be carried out."""

    @classmethod
    def of(
        cls,
        problems: Sequence[str | CheckedSpec],
        methods: Sequence[str | CheckedSpec],
        **options: Any,
    ) -> Self:
        """From the options of `run`, once they have been through `arguments.checked`."""
        backend, path = choose_backend(str(options.pop("backend"))), options.pop("out")
        settings = Settings(**{name: options.pop(name) for name in Settings.__struct_fields__})
        grid = VariationGrid(
            **{each.name: options.pop(each.name) for each in fields(VariationGrid)}
        )
        return cls(problems, methods, backend, settings, Execution(**options), path, grid)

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
