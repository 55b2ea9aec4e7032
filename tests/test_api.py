"""cutebench.run, to_frame and profile."""

import threading
from dataclasses import replace

import pytest
from jupyter_client.manager import start_new_kernel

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
    manager, client = start_new_kernel()

    def execute(code):
        shown = []
        reply = client.execute_interactive(code, output_hook=lambda m: shown.append(m["content"]))
        assert reply["content"]["status"] == "ok", reply["content"]
        return shown

    yield execute
    client.stop_channels()
    manager.shutdown_kernel(now=True)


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
    assert records[0].history.f[0] != records[1].history.f[0]


def test_a_method_needs_a_name():
    with pytest.raises(cutebench.InputError, match="cannot be a name"):
        cutebench.run(lambda problem: problem.x0, "HS6")


def test_specs_take_names_and_a_loaded_problem_is_taken_with_its_changes():
    loaded = cutebench.load("HS6", "s2mpj")
    problems = {"HS6": loaded, "moved": replace(loaded, x0=loaded.x0 + 1), "seven": "HS7"}
    records = cutebench.run({"Gilbert (1991)": "gilbert-rbfgs:mu=10"}, problems, backend="s2mpj")
    assert [(r.method, r.problem, r.status) for r in records] == [
        ("Gilbert (1991)", name, "solved") for name in problems
    ]
    assert [r.history.f[0] for r in records[:2]] == pytest.approx([2.2**2, 1.2**2])  # (1 − x₁)²
    assert records[2].defaults["spec"] == {"problem": "HS7", "method": "gilbert-rbfgs:mu=10"}


def test_what_cannot_travel_is_named():
    lock = threading.Lock()

    def mine(problem):
        with lock:
            return problem.x0

    with pytest.raises(cutebench.InputError, match="it uses lock, which cannot be pickled"):
        cutebench.run(mine, "HS6")
