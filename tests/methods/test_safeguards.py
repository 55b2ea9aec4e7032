"""Each of these problems needs one safeguard."""

import numpy as np
import pytest

import cutebench
from cutebench.experiments.safeguards import TRIALS
from cutebench.methods import coleman_yuan, fernandez, gilbert, yabe_yamaki_nls
from tests.support import load, study

EXACT_PENALTY = ["gilbert-rbfgs", "coleman-conn", "yabe-yamaki-sqp"]


@pytest.mark.parametrize(
    ("spec", "method", "safeguard", "status"),
    [
        ("HS61", "gilbert-rbfgs:restarts=0", "rank", "unsolved"),
        ("ORTHRDS2:NPTS=10,perturb=0.1", "gilbert-rbfgs:restarts=0", "elastic", "iteration_limit"),
        ("HS72", "fernandez-ssqp:restarts=0", "steering", "iteration_limit"),
    ],
)
@pytest.mark.slow(sample=3)
def test_a_safeguard_can_be_left_out_by_name(spec, method, safeguard, status):
    whole, less = (
        cutebench.solve(load(spec), method, without=names, max_iter=300)
        for names in ("none", safeguard)
    )
    assert (whole.status, less.status) == ("solved", status)


def test_allowing_for_rounding_spares_the_last_steps_from_being_refused():
    whole, less = (
        cutebench.solve(load("MISRA1C:as=least-squares"), "yabe-yamaki-nls", without=names)
        for names in ("none", "rounding")
    )
    assert whole.status == "solved" and whole.n_f < less.n_f


@pytest.mark.parametrize("spec", ["gilbert-rbfgs:without=luck", "coleman-yuan:without=elastic"])
def test_a_safeguard_that_the_method_lacks_is_refused(spec):
    with pytest.raises(cutebench.InputError, match="safeguard"):
        cutebench.solve(load("HS61"), spec)


def test_a_safeguard_that_is_gone_can_still_be_left_out():
    whole, less = (
        cutebench.solve(load("BT6"), f"gilbert-rbfgs:without={names}")
        for names in ("none", "extension")
    )
    assert less.status == "solved" and (less.n_f, less.n_c) == (whole.n_f, whole.n_c)


@pytest.mark.parametrize("method", EXACT_PENALTY)
def test_linear_constraints_cost_one_value_of_c_for_each_of_f(method):
    """The printed steps of Gilbert, and of Coleman and Conn, would ask for two."""
    record = cutebench.solve(load("DTOC1L:N=10,NX=2,NY=4"), method)
    assert record.status == "solved" and record.n_c == record.n_f


@pytest.mark.parametrize("path", ["dense", "sparse"])
@pytest.mark.parametrize("method", [EXACT_PENALTY[0], *map(study, EXACT_PENALTY[1:])])
def test_a_minimizer_with_no_multipliers_is_approached(method, path):
    """x₁² + x₂² = 0 holds on the third axis alone, where its gradient vanishes."""
    target = np.array([1.0, 2.0, 3.0])
    problem = cutebench.define(
        [2.0, -1.0, 0.0],
        lambda x: (x - target) @ (x - target),
        lambda x: 2 * (x - target),
        constraints=lambda x: x[0] ** 2 + x[1] ** 2,
        jacobian=lambda x: [2 * x[0], 2 * x[1], 0],
    )
    record = cutebench.solve(problem, method, restarts=0, path=path)
    assert record.status == "solved" and record.x == pytest.approx([0, 0, 3], abs=1e-3)


@pytest.mark.study
def test_a_restart_does_not_cut_short_an_elastic_stage():
    assert cutebench.solve(load("SSINE:perturb=0.1"), "gilbert-rbfgs").status == "solved"


@pytest.mark.study
def test_slow_restoration_is_not_taken_for_dependent_constraints():
    record = cutebench.solve(
        load("HS92:as=equalities,perturb=0.1"), "gilbert-rbfgs:restarts=0", max_iter=100
    )
    assert record.status == "solved" and record.f == pytest.approx(1.36265681, rel=1e-3)


def test_a_start_far_from_nearly_linear_constraints_costs_no_more_than_slsqp():
    problem = load("DTOC4:N=10")
    ours, slsqp = (cutebench.solve(problem, each) for each in ("gilbert-rbfgs", "scipy-slsqp"))
    assert ours.status == "solved" and ours.n_jac <= slsqp.n_jac


@pytest.mark.parametrize("module", [gilbert, coleman_yuan, fernandez, yabe_yamaki_nls])
def test_the_worth_of_every_safeguard_is_measured(module):
    tried = {name for trials in TRIALS.values() for names in trials.values() for name in names}
    assert set(module.Options.SAFEGUARDS) <= tried
