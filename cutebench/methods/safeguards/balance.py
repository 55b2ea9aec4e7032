"""When Coleman and Yuan's μ may be cut before (2.10 a) holds."""

from cutebench.numerics.arrays import norm
from cutebench.numerics.equality import Iterate

PATIENCE = 15  # iterations with one μ


def is_overdue(at: Iterate, iterations: int) -> bool:
    """(2.10 a) depends on the units of f, and can ask for a full solution at each μ."""
    stationarity = norm(at.reduced_gradient) / max(1.0, norm(at.gradient))
    return iterations >= PATIENCE and stationarity < norm(at.c)
