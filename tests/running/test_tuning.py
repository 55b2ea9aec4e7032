"""--vary and --half."""

import hashlib
from pathlib import Path

import pytest

import cutebench
from cutebench.problems.collection.catalog import table
from cutebench.problems.collection.halves import half_of
from tests.support import ROOT, invoke, python_blocks, run

STEPS = """
def solve(problem, values, gradients=1):
    for step in range(values):
        problem.objective(problem.x0 + step)
    for step in range(gradients):
        problem.gradient(problem.x0 + step)
    return problem.x0
"""


def test_each_point_of_the_grid_is_the_method_that_its_spec_names():
    Path("steps.py").write_text(STEPS)
    grid = ("--vary", "values=2,3", "--vary", "gradients=4,5")
    result = run("-m", "steps.py", "-m", "scipy-slsqp", "-p", "ROSENBR", *grid)
    assert "--vary values does not apply to scipy-slsqp" in result.stderr
    *varied, peer = cutebench.read_records("results.jsonl")
    assert [(each.n_f, each.n_g) for each in varied] == [(2, 4), (2, 5), (3, 4), (3, 5)]
    assert peer.method == "scipy-slsqp"
    assert (
        "0 to run, 1 already" in run("-m", "steps.py:values=3,gradients=4", "-p", "ROSENBR").stderr
    )


def test_a_function_and_a_named_spec_are_varied_too():
    Path("steps.py").write_text(STEPS)
    exec(STEPS, names := {"__name__": "__main__"})
    methods = {"sent": names["solve"], "named": "steps.py"}
    records = cutebench.run(methods, "ROSENBR", backend="s2mpj", vary={"values": range(2, 4)})
    assert {each.method: each.n_f for each in records} == {
        f"{name}:values={count}": count for name in methods for count in (2, 3)
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-m coleman-conn --vary restart=1,2", "Did you mean restarts?"),
        ("-m coleman-conn --vary restarts=x,2", "must be a number"),
        ("-m coleman-conn --vary restarts=2,x", "must be a number"),
        ("-m coleman-conn --vary restarts", "one option and its values"),
        ("-m coleman-conn --vary restarts=1,a=2", "one option and its values"),
        ("-m coleman-conn --vary restarts=1 --vary restarts=2", "twice"),
        ("-m coleman-conn:restarts=1 --vary restarts=2", "has its own restarts"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_runs(arguments, message):
    result = run("-p", "HS6", *arguments.split())
    assert result.exit_code == 2 and message in result.stderr
    assert not Path("results.jsonl").exists()


def test_the_halves_partition_a_list():
    whole, tune, test = (
        invoke("problems", "eq.txt", "--backend", "s2mpj", *half, "-o", "list.txt")
        and Path("list.txt").read_text().split()
        for half in ((), ("--half", "tune"), ("--half", "test"))
    )
    assert sorted(tune + test) == sorted(whole) and min(len(tune), len(test)) > 5


def test_the_split_is_by_a_published_digest_and_about_even():
    for name in ("HS6", "HS7", "HS71", "BT1", "BT2", "BARD"):
        odd = int(hashlib.sha256(name.encode()).hexdigest()[1], 16) % 2
        assert half_of(name) == ("test" if odd else "tune")
    sides = [half_of(entry.spec) for entry in table("small").values()]
    assert 0.42 < sides.count("tune") / len(sides) < 0.58


def test_all_forms_of_a_problem_are_on_one_side():
    names = table("cutest").keys() | table("small").keys()
    for name in names:
        forms = [f"{name}:N=5", f"{name}:as=least-squares,draw=1", name.lower(), f"a/{name}.SIF"]
        forms += [name + ending for ending in ("NE", "LS", "B") if name + ending in names]
        assert {half_of(each) for each in forms} == {half_of(name)}, name
    assert half_of("RSNBRNE") == half_of("ROSENBR")
    assert all(half_of(f"a/lp{k}.mps.gz") == half_of(f"b\\lp{k}.mps") for k in range(20))


def test_the_readmes_solver_is_not_led_to_more_equalities_than_variables():
    exec(python_blocks(ROOT / "README.md")[0], names := {})
    assert cutebench.solve("BARDNE", names["solve"]).status == "unsupported"
