"""J·v and Jᵀ·w, on every kind of problem, and what a method is charged for them."""

from dataclasses import replace

import numpy as np
import pytest

import cutebench
from cutebench import read_records
from cutebench.reports.selection.results import Results
from tests.support import differences, invoke, load, record, write_records


@pytest.mark.parametrize(
    "spec",
    [
        "HS114",
        "ROSENBR",
        "DTOC4:N=5",
        "HS71:scale_x=10,scale_f=100",
        "BT6:rotate=on,permute=on",
        "BT6:as=least-squares",
        "HS43:as=equalities",
    ],
)
def test_products_are_the_slopes_of_the_constraints(spec):
    problem = load(spec)
    v, w = np.sin(np.arange(problem.n) + 1), np.cos(np.arange(problem.m))
    x = problem.x0.copy()
    for _ in range(2):
        x += 0.01  # in place, as solvers do
        slopes = differences(problem.constraints, x)
        assert problem.jacobian_product(x, v) == pytest.approx(slopes @ v, rel=1e-5, abs=1e-5)
        found = problem.jacobian_transpose_product(x, w)
        assert found == pytest.approx(w @ slopes, rel=1e-5, abs=1e-5)


def test_one_jacobian_serves_a_point_and_a_changed_problem_has_its_own():
    problem, points = load("HS6"), []
    x, v = problem.x0, np.array([1.0, 0.0])
    assert problem.jacobian_product(x, v) == [24]  # c = 10(x₂ − x₁²), at x₁ = −1.2
    doubled = replace(problem, jacobian=lambda x: points.append(x) or 2 * problem.jacobian(x))
    assert doubled.jacobian_product(x, v) == [48]
    assert list(doubled.jacobian_transpose_product(x, [1])) == [48, 20] and len(points) == 1


@pytest.mark.parametrize(("noisy", "counted"), [("derivatives", 3), ("values", 1)])
def test_under_noise_each_product_is_a_fresh_sample(noisy, counted):
    found = []

    def method(problem):
        found.extend(problem.jacobian_product(problem.x0, [1, 0])[0] for _ in range(3))
        return problem.x0

    run = cutebench.solve(load(f"HS6:noise=0.01,noisy={noisy}"), method)
    assert found == pytest.approx([24] * 3, abs=0.1)
    assert (run.n_jprod, len(set(found)), run.n_jac) == (counted, counted, 0)


def test_a_method_that_takes_no_bounds_gets_the_products_of_the_free_variables():
    problem = cutebench.define(
        [1.0, 2.0, 3.0],
        lambda x: x @ x,
        lambda x: 2 * x,
        constraints=lambda x: [x.prod()],
        jacobian=lambda x: [x.prod() / x],
        lower=[-np.inf, 2, -np.inf],
        upper=[np.inf, 2, np.inf],
    )

    @cutebench.method(takes=["equalities"])
    def method(free):
        assert free.jacobian_product(free.x0, [1, 10]) == [26]
        assert list(free.jacobian_transpose_product(free.x0, [2])) == [12, 4]
        return free.x0

    run = cutebench.solve(problem, method)
    assert (run.status, run.n_jprod, run.n_jac) == ("unsolved", 2, 0)


def test_a_problem_with_no_jacobian_has_no_products():
    problem = cutebench.define([1.0], lambda x: x @ x, lambda x: 2 * x, constraints=lambda x: x)
    run = cutebench.solve(problem, lambda p: p.jacobian_product(p.x0, p.x0))
    assert run.status == "unsupported" and "needs the jacobian" in run.message


@pytest.mark.parametrize("reports", [False, True])
@pytest.mark.parametrize("product_first", [False, True])
def test_a_point_is_tried_once_it_has_the_gradient_and_a_product(product_first, reports):
    """HS6 is solved at (1, 1), which is the third point, and not the answer."""

    def method(problem):
        for x in ([0.0, 0.0], [2.0, 4.0], [1.0, 1.0], [3.0, 9.0]):
            calls = [(problem.gradient, x), (problem.jacobian_transpose_product, x, [1.0])]
            for function, *arguments in calls[:: -1 if product_first else 1]:
                function(*arguments)
            problem.jacobian_product(x, [1.0, 0.0])
            if reports and problem.should_stop(x):
                break
        return x

    run = cutebench.solve(load("HS6"), method)
    assert (run.status, run.charged.n_g, run.charged.n_jprod) == ("solved", 3, 5)
    assert (run.n_jprod, run.history.n_jprod[:4]) == (6 if reports else 8, [0, 1, 3, 5])


def test_calls_include_products_and_an_old_record_has_none():
    new = record(method="new", cost=1, n_hprod=0, n_jprod=100)
    path = write_records("both.jsonl", [record(method="old", cost=1), new])
    table = invoke("table", path, "--format", "csv", "--columns", "n_jprod,calls").stdout
    assert [line.split(",")[-2:] for line in table.split()[1:]] == [["0", "4"], ["100", "104"]]
    assert Results(read_records(path)).default_metric() == "calls"
