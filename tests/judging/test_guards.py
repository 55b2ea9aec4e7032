"""A true solution passes at any size and conditioning, and a pass means that f is right."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import cutebench
from cutebench.judging.kkt import augmented, multiplier_fit
from cutebench.judging.kkt.common_test import Judge, verify
from tests.judging.problems import differenced, idle, simplex, written
from tests.judging.programs import program
from tests.support import invoke, load, study, write_records

PROGRAMS = st.builds(
    program,
    seed=st.integers(0, 10**6),
    n=st.sampled_from([2, 5, 20, 70]),
    convex=st.booleans(),
    degenerate=st.booleans(),
    spread=st.sampled_from([0, 2, 5]),
    dense=st.booleans(),
)


@given(PROGRAMS)
@pytest.mark.slow
def test_a_programs_solution_passes(known):
    record = cutebench.solve(known.problem, lambda problem: known.solution)
    assert (record.status, record.kind) == ("solved", "minimizer")


@given(PROGRAMS)
def test_a_pass_has_the_right_f_and_a_refusal_has_a_proof(known):
    judge = Judge(known.problem, 1e-6)
    for share in (1, 1e-2, 1e-3, 1e-4, -1e-3):
        x = known.solution + share * (known.inside - known.solution)
        quick = judge(judge.point(x), multiplier_fit.DECISION)
        assert not quick.undecided
        assert not quick.solved or quick.f == pytest.approx(known.optimum, abs=2e-4)
    assert quick.solved == verify(known.problem, x, 1e-6).solved


@pytest.mark.parametrize("degenerate", [False, True])
def test_larger_programs(degenerate):
    known = program(1, 320, convex=True, degenerate=degenerate, spread=2)
    assert verify(known.problem, known.solution, 1e-6).solved
    assert not verify(known.problem, known.inside, 1e-6).solved


@pytest.mark.parametrize(
    ("n", "order"), [(200, 4), (201, 4), (201, 8), (2000, 4), study(10_000, 4)]
)
@pytest.mark.slow(sample=3)
def test_ill_conditioning_neither_refuses_nor_passes(n, order):
    assert cutebench.solve(differenced(n, order), idle).status == "solved"
    tilted = cutebench.solve(differenced(n, order, tilt=3e-6), idle)
    assert (tilted.status, tilted.undecided) == ("unsolved", False)


def test_a_judge_that_cannot_decide_says_so(monkeypatch):
    monkeypatch.setattr(augmented, "DELTAS", augmented.DELTAS[:1])
    record = cutebench.solve(differenced(1000, 4), lambda p: cutebench.Result(p.x0, True))
    assert (record.status, record.undecided) == ("unsolved", True) and "neither" in record.message
    assert "unsolved (undecided)" in invoke("table", write_records("r.jsonl", [record])).stdout


def test_a_zero_pivot_in_a_reused_order_is_not_passed_over(monkeypatch):
    monkeypatch.setattr(augmented, "DELTAS", (0.0, 1e-10))
    system = augmented.Augmented()
    system.factor(csr_array(([1.0, 1, 1, -1], [0, 1, 0, 1], [0, 2, 4])), ridge=1.0)
    system.factor(csr_array(([1.0, 0, 1, 0], [0, 1, 0, 1], [0, 2, 4])))
    assert system.level == 1
    assert system.project(np.array([3.0, 4.0]))[0] == pytest.approx([0, 4])


def steep():
    return written([0, 0], lambda x, y: 1e7 * x + (y - 3) ** 2, lower=[0, -np.inf])


@pytest.mark.parametrize(
    "problem",
    [
        steep,
        # the hidden gradient is of a variable in a constraint
        lambda: written(
            [0, 0, 0], lambda x, y, z: 1e7 * x + (y - 3) ** 2, lambda x, y, z: [x, y - z]
        ),
        # x ≥ −5 in small units: a slack of 5 looks active, and a violation of 5 looks like none
        lambda: written([0], lambda x: x, lambda x: [1e-7 * x], c_lower=-5e-7),
        lambda: written([-10], lambda x: (x + 10) ** 2, lambda x: [1e-7 * x], c_lower=-5e-7),
        # a violation within tol, at a price of 1e6
        lambda: written([-9e-7], lambda x: 1e6 * x, lambda x: [x]),
        # many products of multiplier and slack, each within tol
        lambda: written([5e-7] * 1000, lambda *x: sum(x), lower=0),
    ],
)
def test_a_wrong_f_is_refused(problem):
    record = cutebench.solve(problem(), idle)
    assert record.status == "unsolved" and record.stationarity <= 1e-6 < record.guard


def test_multipliers_that_fail_a_guard_give_way_to_ones_that_do_not():
    """The shortest multipliers lean on the second side, which is slack in its small units."""
    problem = written([0], lambda x: x, lambda x: [x, 1e-7 * x], c_lower=[0, -5e-7])
    assert cutebench.solve(problem, idle).status == "solved"


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [(steep, 0), (lambda: load("DEGENLPA"), 3.06039), (lambda: load("HS13"), 1)],
)
@pytest.mark.slow(sample=3)
def test_ipopt_is_not_stopped_short(problem, optimum):
    record = cutebench.solve(problem(), "ipopt")
    assert record.status == "solved" and record.f == pytest.approx(optimum, abs=3e-4)


@pytest.mark.study
def test_ipopt_solves_a_large_ill_conditioned_qp():
    record = cutebench.solve(load("LISWET1:N=10000,K=2"), "ipopt", max_iter=40)
    assert (record.status, record.kind) == ("solved", "minimizer")


def test_memory_grows_with_the_nonzeros():
    def peak(n):
        problem = simplex(n)
        tracemalloc.start()
        assert verify(problem, problem.x0, 1e-6).stationarity > 1e-6
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(4000) < 6 * peak(1000)


def test_most_iterates_cost_no_factorization_and_the_history_stays_useful(monkeypatch):
    problem, calls = load("DTOC6:N=501"), []
    factor = augmented.Augmented._factor
    monkeypatch.setattr(augmented.Augmented, "_factor", lambda self: calls.append(factor(self)))

    def crawl(problem):
        for step in range(100):
            x = problem.x0 + 1 + step / 100
            problem.gradient(x), problem.jacobian(x), problem.should_stop(x)
        return problem.x0

    history = cutebench.solve(replace(problem, hessian=None), crawl, max_iter=100).history
    assert None not in history.f + history.infeasibility and len(history.f) > 100
    assert 10 < sum(each is not None for each in history.stationarity) <= len(calls) < 30
