"""Sparse matrices whose pattern is fixed, and whose values change with every call."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array
from scipy.sparse._sparsetools import csc_matvec, csr_matvec

from cutebench.problems.arguments import Vector, as_vector

Indices = NDArray[np.integer]


@dataclass(frozen=True)
class Layout:
    """Where each of a list of (row, column) entries lands among a CSR matrix's stored values."""

    pattern: csr_array
    kept: Indices  # the entries that have a place: a row or column of -1 drops an entry
    slots: Indices  # their places; entries that share one are summed

    @classmethod
    def of(cls, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Self:
        kept = np.flatnonzero((rows >= 0) & (columns >= 0))
        width = max(shape[1], 1)
        keys = rows[kept].astype(np.int64) * width + columns[kept]
        cells, slots = np.unique(keys, return_inverse=True)
        starts = np.searchsorted(cells // width, np.arange(shape[0] + 1))
        compressed = (np.ones(cells.size), np.int32(cells % width), np.int32(starts))
        return cls(csr_array(compressed, shape=shape), kept, slots)

    @property
    def rows(self) -> Indices:
        """The row of each stored value."""
        return np.repeat(np.arange(self.pattern.shape[0]), np.diff(self.pattern.indptr))

    def assemble(self, entries: Vector) -> csr_array:
        values = np.bincount(self.slots, entries[self.kept], minlength=self.pattern.nnz)
        return with_values(self.pattern, values.astype(float, copy=False))


def with_values(pattern: csr_array, values: Vector) -> csr_array:
    """A new matrix on `pattern`, without the constructor's checks: they cost more than a call."""
    matrix = object.__new__(csr_array)
    vars(matrix).update(
        vars(pattern), data=values, indices=pattern.indices.copy(), indptr=pattern.indptr.copy()
    )
    return matrix


def transposed(matrix: csr_array) -> csc_array:
    """A view, as `.T` gives, and again without the checks."""
    view = object.__new__(csc_array)
    vars(view).update(vars(matrix), _shape=matrix.shape[::-1])
    return view


def times(matrix: csr_array, v: Vector) -> Vector:
    """`matrix @ v`, without the operator's dispatch, which costs 5 µs."""
    m, n = matrix.shape
    v, product = as_vector(v, n, "v"), np.zeros(m)
    csr_matvec(m, n, matrix.indptr, matrix.indices, matrix.data, v, product)
    return product


def transpose_times(matrix: csr_array, w: Vector) -> Vector:
    """`matrix.T @ w`, likewise."""
    m, n = matrix.shape
    w, product = as_vector(w, m, "w"), np.zeros(n)
    csc_matvec(n, m, matrix.indptr, matrix.indices, matrix.data, w, product)
    return product


def gram_size(pattern: csr_array) -> int:
    """A bound on the entries of AᵀA: each column meets at most those of its rows, or all n."""
    lengths, n = np.diff(pattern.indptr), pattern.shape[1]
    return int(np.minimum(np.bincount(pattern.indices, np.repeat(lengths, lengths), n), n).sum())


def free_positions(lower: Vector, upper: Vector) -> Indices:
    """Each variable's position among the free ones, or -1 if it is fixed (pycutest's rule).

    If all are fixed then all stay, since no method takes an empty x.
    """
    free = upper - lower > 1e-15
    free |= not free.any()
    return np.where(free, np.cumsum(free) - 1, -1)


def true_infinities(bounds: Vector) -> Vector:
    """SIF spells infinity as 1e20 or more."""
    return np.where(np.abs(bounds) >= 1e20, np.copysign(np.inf, bounds), bounds)


def removal(lower: Vector, upper: Vector) -> dict[str, Any]:
    """The Problem's fields that tell of the fixed variables, once they are removed."""
    places = np.flatnonzero(free_positions(lower, upper) < 0)
    values = dict(zip(places.tolist(), lower[places].tolist(), strict=True))
    return {"fixed": places.size, "removed": values}


def joined(parts: list[Indices]) -> Indices:
    return np.concatenate([np.empty(0, dtype=int), *parts])
