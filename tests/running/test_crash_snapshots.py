"""What a run keeps when its worker dies, or when it calls the problem from other processes."""

from pathlib import Path

import pytest

from cutebench import read_records
from tests.support import run

METHODS = '''
import ctypes, multiprocessing
import numpy as np
import cutebench

def problem(n=2):
    return cutebench.define(np.full(n, 2.0), lambda x: x @ x / 2, lambda x: x)

def solve(problem, steps=0, then=""):
    """Each step halves the gradient, and the 22nd gradient is at most 1e-6."""
    x = problem.x0
    for _ in range(steps):
        problem.objective(x)
        x = x - problem.gradient(x) / 2
    ctypes.PyDLL(None).sleep(3600) if then == "hang" else ctypes.string_at(0)

def value(x):
    return shared.objective(x)

def forks(problem):
    global shared
    shared = problem
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pool.map(value, [problem.x0])
    return 0 * problem.x0
'''


@pytest.fixture(autouse=True)
def methods():
    Path("own.py").write_text(METHODS)


def test_a_killed_run_keeps_its_counts_its_history_and_its_last_point():
    run("-m", "own.py:steps=10,then=hang", "-p", "own.py", "--time-limit", 1)
    (record,) = read_records("results.jsonl")
    assert (record.status, record.n_f, record.n_g, record.iterations) == (
        "time_limit",
        10,
        10,
        None,
    )
    assert record.x.tolist() == [2.0**-8] * 2 and record.time > 1
    assert "own.py" in " ".join(record.sources)
    assert record.history.n_g == list(range(11)) and record.improvements.n_f == list(range(1, 11))


def test_a_run_that_passed_is_solved_though_it_crashes_many_pages_later():
    run("-m", "own.py:steps=30", "-p", "own.py:n=40000")
    (record,) = read_records("results.jsonl")
    assert (record.status, record.after_passing) == ("solved", "crashed")
    assert (record.charged.n_g, record.n_g, record.x[0]) == (22, 30, 2.0**-20)
    assert "signal 11" in record.message and record.improvements.n_f == list(range(1, 31))


def test_calls_from_a_fork_are_never_cheap_in_silence():
    run("-m", "own.py:forks", "-p", "own.py")
    (record,) = read_records("results.jsonl")
    assert (record.status, record.n_f) == ("unsupported", None) and "processes" in record.message
