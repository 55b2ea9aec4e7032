"""For comparing the two ways in which a compiled problem is evaluated."""

import math
from contextlib import contextmanager

import numpy as np
import pytest

from cutebench.problems.compiled import paths
from cutebench.problems.compiled.vectors import functions, linear, members, sums


@contextmanager
def forced(few):
    """Whole vectors for any problem, with each device of large ones from `few` entries on."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paths, "LEAST_WORK", -math.inf)
        for module, name in ((members, "FEW"), (members, "STENCIL"), (sums, "LONG")):
            patch.setattr(module, name, few)
        patch.setattr(linear, "CALL", few * 1000)
        patch.setattr(functions, "RUN", 1 + few * 1000)
        yield


@contextmanager
def never():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paths, "LEAST_WORK", math.inf)
        yield


@np.errstate(all="ignore")
def assert_alike(problem, usual, x):
    """Entry by entry: on the same pattern, undefined at the same places, and else to rounding."""
    y, v = np.cos(np.arange(usual.m)), np.cos(3.0 * np.arange(usual.n))
    gradient, jacobian, hessian = usual.gradient(x), usual.jacobian(x), usual.hessian(x, y, 0.5)
    for ours, theirs in ((problem.jacobian(x), jacobian), (problem.hessian(x, y, 0.5), hessian)):
        assert np.array_equal(ours.indptr, theirs.indptr)
        assert np.array_equal(ours.indices, theirs.indices)
        _assert_close(ours.data, theirs.data, theirs.data)
    _assert_close(problem.objective(x), usual.objective(x), gradient * x)
    _assert_close(problem.gradient(x), gradient, gradient)
    _assert_close(problem.constraints(x), usual.constraints(x), abs(jacobian) @ np.abs(x))
    _assert_close(problem.hessian_product(x, y, v, 0.5), hessian @ v, hessian.data)


def _assert_close(ours, theirs, terms):
    defined = np.isfinite(theirs)
    np.testing.assert_array_equal(np.isfinite(ours), defined)
    size = np.abs(terms[np.isfinite(terms)]).max(initial=1.0)
    ours, theirs = np.where(defined, ours, 0), np.where(defined, theirs, 0)
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-10 * size)
