"""What the peers written in C++ and Fortran have in common."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csc_array, csr_array

from cutebench.methods.interface import MonitoredProblem, Result
from cutebench.methods.peers.log import Log
from cutebench.problems.problem import Problem, Vector


class Pattern:
    """A fixed list of a matrix's entries, column by column."""

    def __init__(self, pattern: Any) -> None:
        by_column = csc_array(pattern)
        by_column.sum_duplicates()
        self.shape = by_column.shape
        self.rows, self.columns = by_column.tocoo().coords

    def values(self, matrix: csr_array) -> Vector:
        return matrix[self.rows, self.columns] if self.rows.size else np.zeros(0)


def jacobian_pattern(problem: Problem) -> Pattern:
    return Pattern(problem.jacobian_pattern())


def upper_hessian_pattern(problem: Problem) -> Pattern:
    return Pattern(sparse.triu(problem.hessian_pattern()))


class Supervisor:
    """Stops the solver at the common test, and carries exceptions past code that swallows them."""

    def __init__(self, problem: MonitoredProblem) -> None:
        self._problem = problem
        self._error: BaseException | None = None
        self._stopped_at: Vector | None = None

    def guarded(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except BaseException as error:
                self._error = self._error or error
                return np.nan

        return call

    def report(self, x: Vector, iteration: int) -> bool:
        """Whether the solver is to stop at this iterate."""
        going = self._stopped_at is None and self._error is None
        if going and self.guarded(self._problem.should_stop)(x, iteration):
            self._stopped_at = np.array(x)
        return self._stopped_at is not None or self._error is not None

    def result(self, own: Result) -> Result:
        if self._error:
            raise self._error
        return (
            own if self._stopped_at is None else Result(self._stopped_at, iterations=own.iterations)
        )


@contextmanager
def silence() -> Iterator[Log]:
    """CasADi prints through Python's streams, and Fortran past them."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        with redirect_stdout(Log()) as log, redirect_stderr(StringIO()):
            yield log
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)
