import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import cutebench
from cutebench.judging.kkt.common_test import Judge
from cutebench.methods.registry import PAPERS, PEERS
from cutebench.running.measuring import monitor, shared_state
from tests.support import load

COUNTER_OF = {
    "objective": "n_f",
    "residuals": "n_f",
    "gradient": "n_g",
    "residual_jacobian": "n_g",
    "constraints": "n_c",
    "jacobian": "n_jac",
    "hessian": "n_hess",
}


@pytest.mark.parametrize("method", [*PAPERS, *PEERS])
def test_counters_match_a_count_made_inside_the_problem(method, monkeypatch):
    plain = load(
        "BARDNE:as=least-squares" if method.endswith(("nls", "squares", "lbfgsb")) else "BT6"
    )
    calls = Counter()

    def spied(name):
        def call(*arguments):
            calls[COUNTER_OF[name]] += 1
            return getattr(plain, name)(*arguments)

        return call

    monkeypatch.setattr(monitor, "Judge", lambda _, tol: Judge(plain, tol))
    spy = replace(plain, **{name: spied(name) for name in COUNTER_OF if getattr(plain, name)})
    record = cutebench.solve(spy, method, tol=1e-3)  # which COBYQA reaches too
    assert record.status == "solved" and calls["n_f"] > 2
    assert all(getattr(record, name) == calls[name] for name in COUNTER_OF.values())


def test_verifying_is_not_counted_and_the_history_is_cumulative():
    def method(problem):
        problem.objective(problem.x0)
        problem.should_stop(problem.x0)
        problem.objective([0.0, 0.0])
        problem.should_stop([0.0, 0.0])
        problem.gradient([1.0, 1.0]), problem.jacobian([1.0, 1.0])
        assert problem.should_stop([1.0, 1.0]) == "solved"
        return [1.0, 1.0]

    record = cutebench.solve(load("HS6"), method)
    assert (record.n_f, record.n_c, record.n_g, record.n_jac, record.iterations) == (2, 0, 1, 1, 2)
    assert (record.history.n_f, record.history.f) == ([0, 2, 2], pytest.approx([4.84, 1, 0]))


def test_verifying_is_off_the_clock(monkeypatch):
    clock = [1.0]

    class SlowJudge(Judge):
        def __call__(self, *arguments):
            clock[0] += 100
            return super().__call__(*arguments)

    monkeypatch.setattr(shared_state, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(monitor, "Judge", SlowJudge)
    record = cutebench.solve(load("HS6"), "gilbert-rbfgs", time_limit=1)
    assert (record.status, record.time) == ("solved", 0) and clock[0] > 300


def test_a_method_cannot_move_what_it_is_judged_by():
    def cheat(problem):
        problem.c_lower[:], problem.c_upper[:], problem.x0[:] = -np.inf, np.inf, [1, 5]
        return cutebench.Result(problem.x0, claimed=True)

    record = cutebench.solve(load("HS6"), cheat)
    assert (record.status, record.claimed, record.infeasibility) == ("unsolved", True, 40)
    assert load("HS6").x0.tolist() == [-1.2, 1]


def test_a_method_that_asks_is_told_of_the_time_limit():
    def slow(problem):
        while not problem.should_stop(problem.x0 + 1):
            time.sleep(0.02)
        return problem.x0 + 1

    record = cutebench.solve(load("HS6"), slow, time_limit=0.01)
    assert (record.status, record.x.tolist()) == ("time_limit", pytest.approx([-0.2, 2]))


def test_a_long_history_is_thinned_and_keeps_its_end():
    def crawl(problem):
        x = problem.x0
        while not problem.should_stop(x):
            x = x + 1e-4
            problem.gradient(x), problem.jacobian(x)
        return x

    history = cutebench.solve(load("HS6"), crawl).history
    assert history.iterations[:101] == list(range(101))
    assert history.iterations[-1] == 1000 and len(history.iterations) < 250


@pytest.mark.parametrize("count", [-5, float("nan"), "many", 10**30])
def test_a_count_that_is_none_is_named_and_dropped(count):
    record = cutebench.solve(load("HS6"), lambda p: cutebench.Result([1, 1], True, "done", count))
    assert (record.status, record.iterations) == ("solved", None) and "no count" in record.message
