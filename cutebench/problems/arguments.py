"""What callers give a problem's functions, as the plain vectors that evaluators read."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


def as_vector(given: Any, size: int, name: str = "x") -> Vector:
    """Contiguous floats, from a list, a row, a column or any view. It may be `given` itself."""
    vector = np.ascontiguousarray(given, float)
    if vector.shape == (size,):
        return vector
    if vector.size != size or size not in vector.shape:
        found = vector.size if vector.ndim == 1 else f"shape {vector.shape}"
        raise ValueError(f"expected {size} values, got {found}, for {name}")
    return vector.reshape(size)


def as_multipliers(given: Any, m: int) -> Vector:
    """None stands for zeros. With no constraints there is nothing for them to multiply."""
    return np.zeros(m) if given is None or not m else as_vector(given, m, "the multipliers")
