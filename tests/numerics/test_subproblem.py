import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cutebench.numerics.subproblem import Subproblem


@pytest.mark.parametrize("convex", [True, False])
@given(seed=st.integers(0, 10**6), sigma=st.floats(1e-3, 10))
def test_the_solution_satisfies_system_7(convex, seed, sigma):
    random = np.random.default_rng(seed)
    root, skew = random.normal(size=(2, 3, 3))
    matrix = root @ root.T + np.eye(3) + (0 if convex else skew - skew.T)
    normals, values, field = (
        random.normal(size=(5, 3)),
        random.normal(size=5),
        random.normal(size=3),
    )
    equal, old = np.arange(5) == 0, np.maximum(random.normal(size=5), 0)
    step, new = Subproblem(field, matrix, values, normals, equal, old, np.full(5, sigma)).solve(
        convex
    )
    slack = values + normals @ step - sigma * (new - old)
    np.testing.assert_allclose(field + matrix @ step + new @ normals, 0, atol=1e-7)
    np.testing.assert_allclose(np.where(equal, slack, np.minimum(-slack, new)), 0, atol=1e-7)
