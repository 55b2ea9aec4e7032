"""Names and small operations that the numerics share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

# The dtype is left open because NumPy's stubs would otherwise type u @ v as an array.
Vector = NDArray[Any]
Matrix = NDArray[Any]
AnyMatrix = Any  # a Matrix, or a csr_array

EPSILON = float(np.finfo(float).eps)

# Dense factorizations serve up to this many variables, and for Jacobians this full at any size.
MOST_DENSE_VARIABLES = 300
DENSE_FILL = 0.1


class Breakdown(Exception):
    """The method cannot go on. The message says why, and ends up in the record."""


class NoRoom(Exception):
    """A dense path's matrices would not fit in memory."""


def check_room(numbers: float, room: float) -> None:
    if 8 * numbers > room:
        raise NoRoom(
            f"its dense matrices need over {8 * numbers / 2**30:.3g} GB, "
            f"and there are {room / 2**30:.3g} GB"
        )


def norm(vector: Vector) -> float:
    """A NumPy float, with which overflow and division by zero give inf and do not raise."""
    return np.sqrt(vector @ vector)


def largest(vector: Vector) -> float:
    return float(np.abs(vector).max(initial=0.0))


def solved(matrix: Matrix, right: Vector, name: str) -> Vector:
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError as error:
        raise Breakdown(f"{name} is singular") from error


def row_norms(matrix: AnyMatrix) -> Vector:
    if isinstance(matrix, np.ndarray):
        return np.sqrt((matrix * matrix).sum(axis=1))
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.sqrt(np.bincount(rows, matrix.data**2, minlength=matrix.shape[0]))


def scale_rows(matrix: AnyMatrix, factors: Vector) -> AnyMatrix:
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, None]
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def reciprocals(norms: Vector) -> Vector:
    """Factors that bring rows to length 1, and leave zero rows alone."""
    return 1 / np.where(norms > 0, norms, 1.0)


def is_large_and_sparse(matrix: csr_array, most_dense: int = MOST_DENSE_VARIABLES) -> bool:
    m, n = matrix.shape
    return bool(n > most_dense and matrix.nnz <= DENSE_FILL * m * n)


def takes_sparse_path(path: str, jacobian: csr_array) -> bool:
    """A few full rows do no harm, where a dense null space would have n² entries."""
    m, n = jacobian.shape
    fits = n > MOST_DENSE_VARIABLES and jacobian.nnz <= DENSE_FILL * n * max(m, n)
    return fits if path == "auto" else path == "sparse"
