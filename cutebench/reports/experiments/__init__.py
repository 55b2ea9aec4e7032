"""The papers' experiments. Each module has `tables(laboratory)`."""

from collections.abc import Callable
from dataclasses import dataclass

from cutebench.problems.loading import load
from cutebench.problems.problem import Problem
from cutebench.records.record import Record


@dataclass(frozen=True)
class Laboratory:
    """What an experiment needs from the layer above: a back end, and a way to make a record."""

    backend: str
    solve: Callable[..., Record]

    def load(self, spec: str) -> Problem:
        return load(spec, self.backend)
