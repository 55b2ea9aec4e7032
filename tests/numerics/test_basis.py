import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from cutebench.methods.safeguards.radius import Radius
from cutebench.numerics.arrays import Breakdown
from cutebench.numerics.basis import OrthogonalBasis
from cutebench.numerics.projection import Projection

KINDS = [lambda a: OrthogonalBasis(a, None, any_rank=True), lambda a: Projection(csr_array(a))]


@pytest.mark.parametrize("make", KINDS)
@given(seed=st.integers(0, 10**6), m=st.integers(0, 7), rank=st.integers(1, 5))
def test_both_paths_agree_with_the_pseudoinverse_at_any_rank(make, seed, m, rank):
    random = np.random.default_rng(seed)
    jacobian = random.normal(size=(m, rank)) @ random.normal(size=(rank, 6))
    gradient, inverse = random.normal(size=6), np.linalg.pinv(jacobian, 1e-10)
    basis, projected = make(jacobian), gradient - inverse @ jacobian @ gradient
    reduced, multipliers = basis.split(gradient)
    assert_allclose(basis.expand(reduced), projected, atol=1e-7)
    assert_allclose(gradient + multipliers @ jacobian, projected, atol=1e-7)
    assert_allclose(basis.restore(jacobian @ gradient), projected - gradient, atol=1e-7)


def test_a_projection_may_reuse_an_ordering_only_for_the_same_pattern():
    random = np.random.default_rng(0)
    first, second = (random.random((2, 5, 12)) < 0.4) | np.eye(5, 12, dtype=bool)
    basis = None
    for pattern in (first, first, first, second, second):
        jacobian, gradient = pattern * random.normal(size=(5, 12)), random.normal(size=12)
        basis = Projection(csr_array(jacobian), basis)
        expected = gradient - np.linalg.pinv(jacobian) @ jacobian @ gradient
        assert_allclose(basis.reduce(gradient), expected, atol=1e-9)


def test_the_basis_is_continuous_where_a_fresh_factorization_jumps():
    angles = np.linspace(0, 2 * np.pi, 200)
    jacobians = [np.array([[np.cos(a), np.sin(a), 0.3, 0.0]]) for a in angles]

    def greatest_jump(following):
        bases = []
        for jacobian in jacobians:
            bases.append(
                OrthogonalBasis(jacobian, bases[-1] if bases and following else None, False)
            )
        return np.abs(np.diff([basis.null_space for basis in bases], axis=0)).max()

    assert greatest_jump(following=True) < 0.05 < 0.5 < greatest_jump(following=False)


def test_the_printed_algorithms_stop_at_a_deficient_rank():
    with pytest.raises(Breakdown, match="rank 1"):
        OrthogonalBasis(np.array([[1.0, 2, 3], [2, 4, 6]]), None, any_rank=False)


def test_the_dogleg_makes_progress_where_a_shortened_newton_step_makes_none():
    jacobian, values = np.diag([1.0, 1e-9]), np.ones(2)
    step = Radius(np.zeros(2), enabled=True).dogleg(-values / jacobian.diagonal(), jacobian, values)
    assert np.linalg.norm(step) <= np.sqrt(2) * (1 + 1e-12)
    assert np.linalg.norm(values + jacobian @ step) < 1.001


def test_a_jacobian_that_has_not_changed_is_not_factored_again():
    jacobian = csr_array([[1.0, 2.0, 0.0]])
    first = Projection.of(jacobian, None)
    assert Projection.of(jacobian.copy(), first) is first
    assert Projection.of(2 * jacobian, first).restore(np.array([10.0])) == pytest.approx(
        [-1, -2, 0]
    )
