import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import eigvalsh, inv
from numpy.testing import assert_allclose

from cutebench.methods.safeguards.hessians import GuardedHessian
from cutebench.numerics import secant
from cutebench.numerics.low_rank import LowRank
from cutebench.numerics.reduced_hessian import LimitedMemoryHessian


@st.composite
def cases(draw):
    """A positive definite matrix, and a step and change with positive curvature."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.integers(2, 6))
    matrix, true = (a @ a.T + 0.5 * np.eye(n) for a in random.normal(size=(2, n, n)))
    step = random.normal(size=n)
    return matrix, step, true @ step


def is_positive_definite(matrix):
    return np.allclose(matrix, matrix.T) and eigvalsh(matrix)[0] > 0


def product_form(matrix, u, v):
    """DFP for (B, y, s), and the inverse of BFGS for (B⁻¹, s, y)."""
    factor = np.eye(u.size) - np.outer(u, v) / (u @ v)
    return factor @ matrix @ factor.T + np.outer(u, u) / (u @ v)


@given(cases(), st.floats(0, 3))
def test_the_family_keeps_the_secant_equation_and_definiteness(case, phi):
    updated = secant.broyden_family(*case, phi)
    assert_allclose(updated @ case[1], case[2], atol=1e-8)
    assert is_positive_definite(updated)


@given(cases())
def test_phi_0_is_bfgs_and_phi_1_is_dfp(case):
    matrix, step, change = case
    assert_allclose(
        inv(secant.broyden_family(*case, 0)), product_form(inv(matrix), step, change), atol=1e-8
    )
    assert_allclose(secant.broyden_family(*case, 1), product_form(matrix, change, step), atol=1e-8)


@given(cases())
def test_definiteness_ends_at_the_bound_of_section_6(case):
    bound = secant.singular_phi(*case)
    assert is_positive_definite(secant.broyden_family(*case, 0.99 * bound))
    assert not is_positive_definite(secant.broyden_family(*case, 1.01 * bound))


@given(cases())
def test_psb_and_broyden_change_only_what_they_must(case):
    matrix, step, change = case
    across = np.eye(step.size) - np.outer(step, step) / (step @ step)
    psb, broyden = secant.powell_symmetric(*case), secant.broyden_rank_one(*case)
    assert_allclose([psb @ step, broyden @ step], [change, change], atol=1e-9)
    assert_allclose(psb, psb.T)
    assert_allclose(across @ (psb - matrix) @ across, 0, atol=1e-9)
    assert_allclose((broyden - matrix) @ across, 0, atol=1e-9)


@given(cases(), st.floats(-0.01, 1))
def test_the_structured_update_fits_the_unknown_part(case, phi):
    known, step, change = case
    rest = secant.structured(known, np.eye(step.size), step, change, phi, safeguards=False)
    assert_allclose(rest @ step, change, atol=1e-8)


@given(cases(), st.floats(-100, 1))
def test_safeguards_keep_definiteness_whatever_the_curvature(case, phi):
    matrix, step, change = case
    assert is_positive_definite(
        matrix + secant.structured(matrix, -2 * matrix, step, -9 * change, phi, True)
    )
    hessian = GuardedHessian(scaled=True)
    hessian.update(step, -change)
    assert is_positive_definite(hessian.matrix)


@given(cases())
def test_limited_memory_is_bfgs_from_a_scaled_identity(case):
    true, vector, _ = case
    hessian, steps = (
        LimitedMemoryHessian(memory=2),
        np.cos(np.outer([1, 2, 3], np.arange(vector.size) + 0.5)),
    )
    for step in steps:
        hessian.update(step, true @ step)
    last = true @ steps[-1]
    inverse = np.eye(vector.size) * (steps[-1] @ last) / (last @ last)
    for step in steps[1:]:
        inverse = product_form(inverse, step, true @ step)
    assert_allclose(hessian.solve(vector), inverse @ vector, atol=1e-8)


@given(cases(), st.sampled_from([0.0, 0.4, 1.0]))
def test_a_low_rank_matrix_is_the_structured_update(case, phi):
    true, vector, _ = case
    size = vector.size
    known, rest = np.ones((size, size)), 2 * np.eye(size)
    steps = np.cos(np.outer([1, 2, 3], np.arange(size) + 0.5))
    for step in steps:
        rest = secant.structured(known, rest, step, true @ step, phi, False)
    ours = LowRank.from_pairs(2.0, size, [(s, known @ s, true @ s) for s in steps], phi)
    assert_allclose(ours @ vector, rest @ vector, atol=1e-7)
    assert_allclose(ours @ ours.solve(vector), vector, atol=1e-6)
