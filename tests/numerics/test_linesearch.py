import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cutebench.numerics.linesearch import Descent, NoDescent, backtrack, wolfe


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_an_undefined_trial_shortens_the_step(bad):
    step = backtrack(lambda a: a, lambda a: -a if a < 0.05 else bad, Descent(0.0, -1.0, 1e-4))
    assert 0.005 <= step.size < 0.05


def test_an_uphill_direction_fails():
    with pytest.raises(NoDescent):
        backtrack(lambda a: a, lambda a: 1 + a, Descent(1.0, -1.0, 1e-4))


@given(st.floats(1e-3, 1e3))
def test_wolfe_meets_both_conditions(minimizer):
    descent = Descent(minimizer**2, -2 * minimizer, 1e-4)
    step = wolfe(
        lambda a: a,
        lambda a: (a - minimizer) ** 2,
        descent,
        lambda a, _: (2 * (a - minimizer), a),
        0.9,
    )
    assert 0.1 * minimizer * (1 - 1e-9) <= step.size < 2 * minimizer


def test_wolfe_never_goes_back_to_a_rejected_step():
    """The merit falls steadily up to a wall, so that no step meets the curvature condition."""
    tried = []

    def merit(size):
        tried.append(size)
        return -size if size < 0.7 else 0.0

    wolfe(lambda a: a, merit, Descent(0.0, -1.0, 1e-4), lambda a, _: (-1.0, a), 0.9)
    rejected = [size for size in tried if size >= 0.7]
    assert len(rejected) > 2 and rejected == sorted(set(rejected), reverse=True)
