"""Methods without derivatives: their budget, and each improvement of f."""

from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

import cutebench
from tests.support import load


def line(**bounds):
    return cutebench.define([1.0], lambda x: x @ x, lambda x: 2 * x, **bounds)


def asking(*values):
    def method(problem):
        for value in values:
            problem.objective([value])
        return [values[-1]]

    return method


def test_each_improvement_of_the_feasible_f_has_its_exact_cost():
    found = cutebench.solve(line(lower=0.25), asking(1, 2, 0.5, 0.1, 0.75, np.nan, 0.25))
    assert (found.improvements.n_f, found.improvements.f) == ([1, 3, 7], [1, 0.25, 0.0625])


def test_reporting_changes_no_improvement():
    def simplex(problem, tell=False):
        report = (lambda x: problem.should_stop(x) and None) if tell else None
        return minimize(problem.objective, problem.x0, method="Nelder-Mead", callback=report)

    silent, told = (cutebench.solve(load("BEALE"), simplex, tell=t) for t in (False, True))
    assert silent.improvements.n_f == told.improvements.n_f and len(told.improvements.f) > 20


def test_under_noise_the_improvements_are_of_the_exact_f():
    def method(problem):
        return [problem.objective(x) for x in ([0, 0], [0, 0], [1, 1])] and [1, 1]

    found = cutebench.solve(load("ROSENBR:noise=10"), method).improvements
    assert (found.n_f, found.f) == ([1, 3], [1, 0])


def test_a_long_run_keeps_the_improvements_that_matter():
    values = np.linspace(1, 0, 10_001)[:-1] ** 0.5  # so that f falls by 1/10,000 each time
    found = cutebench.solve(line(), asking(*values, 0.0)).improvements
    assert len(found.f) < 2000 and found.n_f[-1] == 10_001
    for tau in (0.1, 1e-3):
        first = next(cost for cost, f in zip(found.n_f, found.f, strict=True) if f <= tau)
        assert first == 1 + np.argmax(values**2 <= tau)


@pytest.mark.parametrize("swallows", [False, True])
def test_a_method_is_ended_when_its_budget_is_spent_and_keeps_its_best_point(swallows):
    def method(problem):
        assert problem.budget == 4
        with suppress(BaseException if swallows else Exception):
            asking(3, 0.5, 2, 1, 0)(problem)
        return [9.0]

    record = cutebench.solve(line(), method, budget=2)
    assert (record.status, record.n_f, record.x.tolist()) == ("evaluation_limit", 4, [0.5])


@pytest.mark.parametrize("stop", ["common", "own"])
def test_the_best_point_within_the_budget_may_be_a_solution(stop):
    record = cutebench.solve(line(), asking(3, 0, 2), budget=1, stop=stop)
    assert (record.status, record.after_passing, record.charged.n_f) == ("solved", None, 2)


def test_cobyqa_takes_constraints_fixed_variables_and_no_derivatives():
    problem = cutebench.define(
        [2.0, 0.0, 1.0],
        lambda x: x @ x,
        lambda x: 2 * x,
        constraints=lambda x: [x.sum() - 3],
        jacobian=lambda x: [np.ones(3)],
        lower=[-9, -9, 1],
        upper=[9, 9, 1],
    )
    record = cutebench.solve(problem, "scipy-cobyqa", budget=15)
    assert record.f == pytest.approx(3) and record.n_f <= 60 and record.n_g == record.n_jac == 0


@pytest.mark.parametrize(("noise", "calls"), [(0, 9), (1e-3, 3)])
def test_asking_again_for_c_at_an_old_point_is_counted_and_spends_no_budget(noise, calls):
    def method(problem):
        for x in [1, 2, 3] * 3 + [4]:
            problem.constraints([x, x])

    record = cutebench.solve(load(f"HS6:noise={noise}"), method, budget=1)
    assert (record.status, record.n_c) == ("evaluation_limit", calls)


def test_an_answer_may_be_any_object_with_an_x():
    answer = SimpleNamespace(x=[0.0], msg="small radius", nf=1)
    record = cutebench.solve(line(), lambda problem: answer)
    assert (record.status, record.message) == ("solved", "small radius")


def test_cobyqa_is_given_linear_constraints_as_a_matrix():
    def solved(**known):
        functions = {"objective": lambda x: x @ x, "constraints": lambda x: [x.sum() - 2]}
        return cutebench.solve(cutebench.define([3.0, 0.0], **functions, **known), "scipy-cobyqa")

    told = solved(linear=True, jacobian=lambda x: [np.ones(2)])
    assert told.f == pytest.approx(2) and told.n_c == told.n_jac == 1
    with_no_matrix = solved(linear=True)
    assert with_no_matrix.f == pytest.approx(2) and with_no_matrix.n_jac == 0
