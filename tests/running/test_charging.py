"""A score follows from a method's calls, whether or not it calls `should_stop`."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import asdict

import cutebench
from cutebench.problems.variations import varied
from cutebench.reports.selection.results import Results
from tests.support import load


def bowl(**variations):
    """From x0 each step of 0.5 halves the gradient, which is at most 1e-6 after 21 of them."""
    made = cutebench.define(
        [3.0, 1.0], lambda x: (x - 1) @ (x - 1) / 2, lambda x: x - 1, hessian=lambda *_: np.eye(2)
    )
    return varied(made, "bowl", variations)


def descent(problem, tell=False, steps=40, then="count"):
    x = problem.x0
    for k in range(steps):  # noqa: B007
        gradient = problem.gradient(x)
        if tell and problem.should_stop(x):
            break
        x = x - gradient / 2
    else:
        k = steps
    if then == "raise":
        raise KeyError("my bug")
    endings = {"count": cutebench.Result(x, iterations=k), "x": x, "nothing": None}
    return endings[then] if then in endings else x * float(then)


def test_a_method_is_charged_up_to_the_first_point_that_passes():
    told, silent = (cutebench.solve(bowl(), descent, tell=tell) for tell in (True, False))
    assert (told.n_g, silent.n_g) == (22, 40) and told.charged.n_g == silent.charged.n_g == 22
    assert (told.charged.iterations, told.charged.iterations_past) == (21, False)
    assert (silent.charged.iterations, silent.charged.iterations_past) == (40, True)
    assert silent.x.tolist() == [1 + 2.0**-39, 1] and silent.after_passing is None
    assert silent.charged.f == told.f == 2.0**-41 and silent.charged.time < silent.time
    assert silent.history.n_g[:23] == told.history.n_g == list(range(23))


def test_a_point_is_paid_for_only_by_both_derivatives():
    def method(problem):
        problem.gradient([1, 1])
        problem.gradient([2, 2])
        problem.objective([1, 1])
        problem.jacobian([1, 1])
        problem.jacobian([2, 2])
        return [1, 1]

    charged = cutebench.solve(load("HS6"), method).charged
    assert (charged.n_f, charged.n_g, charged.n_jac) == (1, 2, 1)


@pytest.mark.parametrize("stop", ["common", "own"])
@pytest.mark.slow(sample=2)
def test_under_noise_the_same_iterates_score_alike(stop):
    def scores(tell):
        draws = (bowl(noise=1e-2, noisy="gradient", draw=draw) for draw in range(4))
        records = [
            cutebench.solve(each, descent, tol=2e-3, stop=stop, tell=tell, steps=150)
            for each in draws
        ]
        return [(record.status, record.charged.n_g) for record in records]

    assert scores(True) == scores(False)
    assert all(status == "solved" for status, _ in scores(False)) == (stop == "common")


def test_under_its_own_rule_a_method_is_told_nothing_and_pays_for_all():
    record = cutebench.solve(bowl(), descent, stop="own", tell=True)
    assert (record.status, record.charged.n_g, record.charged.iterations) == ("solved", 40, 40)
    assert cutebench.solve(bowl(), descent, stop="own", then="2").status == "unsolved"
    assert cutebench.solve(bowl(), descent, stop="own", then="raise").status == "crashed"


@pytest.mark.parametrize("how", [{"tell": True}, {"then": "count"}, {"then": "x"}])
@pytest.mark.parametrize(("limit", "status"), [(20, "iteration_limit"), (21, "solved")])
def test_the_iteration_limit_binds_every_method(how, limit, status):
    record = cutebench.solve(bowl(), descent, max_iter=limit, **how)
    assert record.status == status and max(record.improvements.iterations) == limit


@pytest.mark.parametrize("how", [{"tell": True}, {"then": "count"}, {"then": "x"}, {"then": "2"}])
@pytest.mark.parametrize("steps", [15, 40])
def test_a_limit_that_rests_on_an_inferred_count_says_so(how, steps):
    record = cutebench.solve(bowl(), descent, max_iter=10, steps=steps, **how)
    inferred, late = how.get("then") in ("x", "2"), steps > 21 and "tell" not in how
    assert record.status == "iteration_limit"
    assert ("only beyond the iteration limit" in record.message) == late
    assert ("inferred from the points at which it asked for deriv" in record.message) == inferred
    assert ("Result(x, iterations=...)" in record.message) == inferred


@pytest.mark.parametrize(
    "number", [lambda k: k % 3, lambda k: k if k < 3 else (k - 1) % 2 + 1, lambda k: k % 2]
)
@pytest.mark.parametrize(("limit", "status"), [(20, "iteration_limit"), (21, "solved")])
def test_iterations_add_up_when_a_method_restarts_its_count(number, limit, status):
    def restarting(problem):
        x = problem.x0
        for k in range(200):
            gradient = problem.gradient(x)
            if problem.should_stop(x, number(k)):
                return cutebench.Result(x, iterations=number(k))
            x = x - gradient / 2

    record = cutebench.solve(bowl(), restarting, max_iter=limit)
    assert (record.status, record.iterations, record.charged.iterations) == (status, limit, limit)


def test_words_given_as_bytes_are_decoded():
    answer = {"x": [1, 1], "message": "Terminé".encode() + b" \xff", "stats": {b"steps": 2}}
    record = cutebench.solve(bowl(), lambda problem: answer)
    assert (record.message, record.stats) == ("Terminé \ufffd", {"steps": 2})


def test_iterations_that_take_no_derivatives_are_not_charged_to_earlier_points():
    def idling(problem):
        return cutebench.Result(descent(problem, then="x"), iterations=500)

    assert cutebench.solve(bowl(), idling, max_iter=21).status == "solved"


@pytest.mark.parametrize(("second", "status"), [(0.01, "solved"), (0.5, "iteration_limit")])
def test_moving_the_start_inside_its_bounds_is_no_iteration(second, status):
    def method(problem):
        return [problem.gradient([x]) for x in (0, second, 1)] and [1]

    problem = cutebench.define([0], lambda x: (x[0] - 1) ** 2, lambda x: 2 * (x - 1), lower=0)
    assert cutebench.solve(problem, method, max_iter=1).status == status


@pytest.mark.parametrize(("limit", "status"), [(9, "iteration_limit"), (10, "solved")])
def test_with_no_derivatives_and_no_count_an_iteration_is_n_plus_one_values(limit, status):
    def method(problem):
        return [problem.objective([k, k]) for k in range(30)] and [1, 1]

    record = cutebench.solve(bowl(), method, max_iter=limit)
    assert (record.status, record.iterations, record.charged.iterations) == (status, None, None)
    assert ("inferred from its values of f" in record.message) == (status == "iteration_limit")


def test_trial_points_are_no_iterations_where_the_method_counts():
    def searching(problem):
        return cutebench.Result(descent(problem, then="x"), iterations=10)

    assert cutebench.solve(bowl(), searching, max_iter=10).status == "solved"


@pytest.mark.parametrize(
    ("then", "after", "words"),
    [
        ("raise", "crashed", "KeyError: 'my bug'"),
        ("nothing", "crashed", "NoneType"),
        ("2", "worse_point", "returned a worse point"),
        ("nan", "worse_point", "NaN"),
    ],
)
def test_a_method_that_passed_stays_solved_and_the_record_says_what_followed(then, after, words):
    record = cutebench.solve(bowl(), lambda problem: descent(problem, then=then))
    assert (record.status, record.after_passing, record.kind) == ("solved", after, "minimizer")
    assert words in record.message and record.x.tolist() == [1 + 2.0**-20, 1]
    assert (record.returned is not None) == (after == "worse_point")
    assert then != "2" or record.returned.x == pytest.approx([2, 2])


def test_a_higher_stationary_point_is_a_worse_one():
    def wanders(problem):
        problem.gradient([1.0])
        return [0.0]

    well = cutebench.define([2.0], lambda x: (x @ x - 1) ** 2, lambda x: 4 * x * (x @ x - 1))
    record = cutebench.solve(well, wanders)
    assert (record.after_passing, record.f, record.returned.f) == ("worse_point", 0, 1)


def test_a_repeated_call_is_free_but_under_noise():
    def twice(problem):
        first = problem.gradient(problem.x0)
        kept, first[:] = first.copy(), 7
        same = np.array_equal(problem.gradient(list(problem.x0)), kept)
        problem.objective(problem.x0), problem.objective(x=problem.x0)
        return cutebench.Result(problem.x0, stats={"same": same})

    exact, noisy = (cutebench.solve(bowl(noise=s, noisy="gradient"), twice) for s in (0, 0.1))
    assert (exact.n_g, exact.n_f, exact.stats) == (1, 1, {"same": 1})
    assert (noisy.n_g, noisy.n_f, noisy.stats) == (2, 1, {"same": 0})


def test_a_constant_derivative_is_charged_once_unless_it_is_not_constant():
    def asks(problem):
        values = [problem.gradient(problem.x0 + k)[0] for k in range(3)]
        return cutebench.Result(problem.x0, stats={"last": values[-1]})

    flat = cutebench.define([0.0], lambda x: x[0], lambda x: [1.0], linear_objective=True)
    assert cutebench.solve(flat, asks).n_g == 1
    wrong = cutebench.solve(replace(bowl(), linear_objective=True), asks)
    assert (wrong.n_g, wrong.stats["last"]) == (3, 4)


@pytest.mark.parametrize("spec", ["BT6", "HS71"])
@pytest.mark.parametrize("method", ["scipy-slsqp", "ipopt"])
def test_the_history_shows_where_a_run_at_a_looser_tolerance_ends(spec, method):
    history = cutebench.solve(load(spec), method).history
    for tol in (1e-2, 1e-4):
        row = next(k for k, passes in enumerate(history.passes) if passes and passes <= tol)
        real = cutebench.solve(load(spec), method, tol=tol).charged
        for name in ("iterations", "n_f", "n_c", "n_g", "n_jac", "n_hess"):
            assert getattr(history, name)[row] == getattr(real, name)


def test_calls_from_threads_give_right_values_and_are_counted():
    plain = load("ROSENBR")
    points = [np.array([k / 100, 1.0]) for k in range(600)]

    def pooled(problem):
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(problem.objective, points)) == list(map(plain.objective, points))
        return [1, 1]

    record = cutebench.solve(plain, pooled)
    assert (record.status, record.n_f) == ("solved", 600)


def test_a_copy_of_a_function_is_counted_and_a_pickle_is_refused():
    def copies(problem):
        copy.deepcopy(problem).objective(problem.x0)
        return problem.x0

    assert cutebench.solve(bowl(), copies).n_f == 1
    record = cutebench.solve(bowl(), lambda problem: pickle.dumps(problem.objective))
    assert record.status == "unsupported" and "other processes" in record.message


def test_a_method_that_never_asks_is_ended_at_the_time_limit():
    def endless(problem):
        descent(problem)
        while True:
            try:
                problem.objective(problem.x0)
            except Exception:
                continue

    record = cutebench.solve(bowl(), endless, time_limit=0.2)
    assert (record.status, record.after_passing, record.charged.n_g) == ("solved", "time_limit", 22)


def test_products_and_a_methods_own_figures_are_recorded():
    def method(problem):
        for v in np.eye(2):
            problem.hessian_product(problem.x0, None, v)
        problem.jacobian_pattern(), problem.hessian_pattern()
        return {"x": [1, 1], "stats": {"factorizations": np.int64(3), "mode": "fast"}}

    record = cutebench.solve(load("ROSENBR"), method)
    counts = {name: count for name, count in asdict(record.charged).items() if name[:2] == "n_"}
    assert counts == dict.fromkeys(counts, 0) | {"n_hprod": 2}
    assert record.stats == {"factorizations": 3} and "dropped: mode" in record.message


def test_on_a_huge_problem_an_infeasible_point_costs_no_factorization(monkeypatch):
    monkeypatch.setattr("cutebench.running.measuring.tracker.HUGE", 5)
    assert cutebench.solve(load("BT6"), "gilbert-rbfgs").status == "solved"
    monkeypatch.setattr(
        "cutebench.judging.kkt.multiplier_fit.solve", lambda *_: pytest.fail("a fit")
    )
    monkeypatch.setattr("cutebench.running.measuring.run.kind_of", lambda *_: None)
    record = cutebench.solve(load("BT6"), "gilbert-rbfgs", max_iter=2)
    assert record.status == "iteration_limit" and record.infeasibility > 1e-6
    assert set(record.history.stationarity) == {None} and None not in record.history.f


def newton(problem, report):
    x = problem.x0
    for _ in range(30):
        if report == "before" and problem.should_stop(x):
            break
        problem.objective(x)
        gradient = problem.gradient(x)
        if (report == "after" and problem.should_stop(x)) or np.abs(gradient).max() < 1e-12:
            break
        x = x - np.linalg.solve(problem.hessian(x).toarray(), gradient)
    return x


@pytest.mark.parametrize("report", ["before", "after", "never"])
@pytest.mark.parametrize(("start", "steps"), [([-1.2, 1], 6), ([1, 1], 0)])
def test_the_same_calls_get_the_same_charge_whenever_they_are_reported(report, start, steps):
    problem = replace(load("ROSENBR"), x0=np.array(start, dtype=float))
    record = cutebench.solve(problem, newton, report=report)
    charged = record.charged
    assert (charged.n_f, charged.n_g, charged.n_hess) == (steps + 1, steps + 1, steps)
    assert record.status == "solved" and record.history.n_g[: steps + 2] == [*range(steps + 2)]


def guesses(problem, values=0, gradients=0):
    """The solution is its fifth guess."""
    for k in range(max(values, gradients)):
        (problem.objective if values else problem.gradient)([9.0, k])
    return next((x for x in ([k, 1.0] for k in range(-3, 4)) if problem.should_stop(x)), problem.x0)


@pytest.mark.parametrize(
    ("paid", "status"),
    [
        ({}, "unsolved"),
        ({"values": 4}, "unsolved"),
        ({"values": 5}, "solved"),
        ({"gradients": 9}, "unsolved"),
    ],
)
def test_no_verdict_is_given_for_nothing(paid, status):
    record = cutebench.solve(bowl(), guesses, **paid)
    assert record.status == status
    assert (0.0 in record.improvements.f) == (status == "solved")  # nor by the decrease test


def test_a_solver_without_derivatives_is_charged_up_to_the_point_that_it_reports():
    def halving(problem):
        x = problem.x0
        while not problem.should_stop(x):
            problem.objective(x := (x + 1) / 2)
        return x

    record = cutebench.solve(bowl(), halving)
    assert (record.charged.n_f, record.n_f, record.charged.iterations) == (21, 21, 21)


def test_a_method_that_needs_no_jacobian_pays_with_its_gradients():
    def projected(problem):
        x = problem.x0
        while True:
            gradient = problem.gradient(x)
            if problem.should_stop(x):
                return x
            x = (x - gradient / 2) / np.linalg.norm(x - gradient / 2)

    circle = cutebench.define(
        [1.0, 0.0], lambda x: (x - 2) @ (x - 2) / 2, lambda x: x - 2,
        constraints=lambda x: [x @ x - 1], jacobian=lambda x: [2 * x],
    )  # fmt: skip
    record = cutebench.solve(circle, projected)
    assert record.x == pytest.approx([0.5**0.5] * 2, abs=1e-5)
    assert record.charged.n_g == record.n_g == record.iterations + 1 < 20


def test_the_matrix_of_the_linear_constraints_leaves_a_solver_one_without_derivatives():
    def halving(problem):
        x, _ = problem.x0, problem.jacobian(problem.x0)
        while not problem.should_stop(x):
            problem.objective(x := (x + 1) / 2)
        return x

    record = cutebench.solve(load("HS6"), halving)
    assert record.status == "solved" and record.n_f == record.iterations < 30
    results = Results([cutebench.solve(load("HS28"), "scipy-cobyqa", budget=10)])
    assert results.runs()[0].cost.n_jac == 1 and results.default_metric() == "values"
