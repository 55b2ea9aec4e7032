"""cutebench.run, to_frame and profile."""

import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import casadi
import numpy as np
import pytest

import cutebench
from cutebench import read_records

CELL = """
import os, cutebench
def mine(problem):
    return os.abort() if problem.n == 3 else problem.x0 * 0 + END
records = cutebench.run([mine, "scipy-slsqp"], ["HS6", "HS26"], backend="s2mpj")
frame = cutebench.to_frame(records)
print(*frame[frame.method == "mine"].sort_values("n").status)
"""


@pytest.fixture
def cell():
    """Runs code in a real Jupyter kernel, and gives what it showed."""
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel()

    def execute(code):
        shown = []
        reply = client.execute_interactive(code, output_hook=lambda m: shown.append(m["content"]))
        assert reply["content"]["status"] == "ok", reply["content"]
        return shown

    yield execute
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.mark.slow
def test_a_notebooks_function_is_isolated_and_resumed(cell):
    def statuses(code):
        return "".join(each["text"] for each in cell(code) if each.get("name") == "stdout").split()

    first = cell("END = 1" + CELL)
    assert "0/4" in "".join(each["text"] for each in first if each.get("name") == "stderr")
    assert statuses("print(*frame[frame.method == 'mine'].status)") == ["solved", "crashed"]
    assert statuses("\n\nEND = 1" + CELL) == ["solved", "crashed"]
    assert len(read_records("results.jsonl")) == 4
    assert statuses("END = 2" + CELL) == ["unsolved", "crashed"]
    assert len(read_records("results.jsonl")) == 6
    assert any("image/png" in each.get("data", {}) for each in cell("cutebench.profile(records)"))


def test_a_problem_of_the_callers_takes_variations():
    bowl = cutebench.define([1.0, 2.0], lambda x: x @ x, lambda x: 2 * x)
    records = cutebench.run("scipy-lbfgsb", {"bowl": bowl}, perturb=0.5, draws=2)
    frame = cutebench.to_frame("results.jsonl")
    assert frame[["name", "perturb", "draw", "status"]].values.tolist() == [
        ["bowl", 0.5, draw, "solved"] for draw in (0, 1)
    ]
    assert len({5.0, *(each.history.f[0] for each in records)}) == 3  # f is 5 at the plain start


def test_a_method_needs_a_name():
    def stays(problem):
        return problem.x0

    for method, fault in [
        (lambda problem: problem.x0, "a lambda has no name"),
        (partial(stays), "a partial has no name"),
        ({"a:b": stays}, "'a:b' cannot be a name"),
    ]:
        with pytest.raises(cutebench.InputError, match=fault):
            cutebench.run(method, "HS6")


def test_a_problem_from_casadi_is_sent_and_is_run_again_only_if_it_differs():
    def problem(kind, radius):
        x = kind.sym("x", 2)
        c = [casadi.sumsqr(x) - radius**2, x[0]]
        return cutebench.from_casadi(x, [-1, 0], x[0] + x[1], c, c_upper=[0, 9], lower=[-1, -9])

    def study(radius):
        problems = {"sx": problem(casadi.SX, 2), "mx": problem(casadi.MX, radius)}
        return cutebench.run("scipy-slsqp", problems)

    for record in study(2):
        here = cutebench.solve(problem(casadi.SX, 2), "scipy-slsqp")
        assert record.x == pytest.approx([-1, -(3**0.5)], abs=1e-5)
        assert (record.n_f, record.n_g, record.kind) == (here.n_f, here.n_g, here.kind)
    assert study(3)[1].x == pytest.approx([-1, -(8**0.5)], abs=1e-5)
    assert [record.problem for record in read_records("results.jsonl")] == ["sx", "mx", "mx"]


def test_a_seed_that_does_not_reach_the_worker_is_explained():
    def guess(problem):
        return np.random.normal(size=2)

    with pytest.warns(UserWarning, match="guess uses a global random generator"):
        (record,) = cutebench.run(guess, "HS6", backend="s2mpj")
    assert list(record.x) == list(np.random.RandomState(0).normal(size=2))


def test_specs_take_names_and_a_loaded_problem_is_taken_with_its_changes():
    loaded = cutebench.load("HS6", "s2mpj")
    problems = {"HS6": loaded, "moved": replace(loaded, x0=loaded.x0 + 1), "seven": "HS7"}
    records = cutebench.run({"Gilbert (1991)": "gilbert-rbfgs:mu=10"}, problems, backend="s2mpj")
    assert [(r.method, r.problem, r.status) for r in records] == [
        ("Gilbert (1991)", name, "solved") for name in problems
    ]
    assert [r.history.f[0] for r in records[:2]] == pytest.approx([2.2**2, 1.2**2])  # (1 − x₁)²
    assert records[2].defaults["spec"] == {"problem": "HS7", "method": "gilbert-rbfgs:mu=10"}


def test_a_file_that_powershell_wrote_is_explained():
    Path("mine.py").write_text("def solve(problem): return problem.x0", "utf-16")
    with pytest.raises(cutebench.InputError, match="Save the file as UTF-8"):
        cutebench.solve("HS6", "mine.py")


def test_what_cannot_travel_is_named():
    lock = threading.Lock()

    def mine(problem):
        with lock:
            return problem.x0

    with pytest.raises(cutebench.InputError, match="it uses lock, which cannot be pickled"):
        cutebench.run(mine, "HS6")
