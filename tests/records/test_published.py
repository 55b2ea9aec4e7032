"""Tables in the forms in which other tools publish them."""

from pathlib import Path

import pytest

import cutebench
from cutebench.records.imported import read_runs
from cutebench.scoring.outcome import Reason
from cutebench.scoring.score import Criterion, score
from tests.support import invoke, load, write_records


def saved(text, name="theirs.csv"):
    Path(name).write_text(text)
    return Path(name)


@pytest.mark.parametrize(
    ("word", "status", "kind"),
    [
        ("Solve_Succeeded", "solved", None),
        ("first_order", "solved", None),
        ("LOCALLY_SOLVED", "solved", None),
        ("Maximum_Iterations_Exceeded", "iteration_limit", None),
        ("max_time", "time_limit", None),
        ("primal_infeasible", "unsolved", "infeasible"),
        ("unbounded", "unsolved", "unbounded"),
    ],
)
def test_other_tools_statuses(word, status, kind):
    (row,) = read_runs(saved(f"name,status,elapsed_time\nHS6,{word},2\n"))
    assert (row.problem, row.method, row.time) == ("HS6", "theirs", 2)
    assert (row.status, row.kind) == (status, kind)


def test_marks_for_numbers_and_for_their_absence():
    text = "problem,status,time,f\nA,solved,1.5D+00,--\nB,failed,-1,-\n"
    assert [(row.time, row.f) for row in read_runs(saved(text))] == [(1.5, None), (None, None)]


def test_a_column_that_is_left_out_is_named():
    with pytest.warns(UserWarning, match="left out: colour"):
        read_runs(saved("problem,status,time,colour\nA,solved,1,red\n"))


def test_a_table_of_perprof():
    text = "---\nalgname: Mine\nsuccess: fine\n---\nHS6 fine 0.5 1e-3\nHS7 stuck 2 4\n"
    rows = [(r.method, r.status, r.time, r.f) for r in read_runs(saved(text, "mine.table"))]
    assert rows == [("Mine", "solved", 0.5, 1e-3), ("Mine", "unsolved", 2, 4)]


def test_an_infeasible_success_is_refuted_unless_tol_allows_it():
    path = saved("problem,method,status,time,con\nP,a,optimal,1,0.005\nP,b,optimal,2,0\n")
    strict, loose = invoke("table", path), invoke("table", path, "--tol", "0.01")
    assert "claimed" in strict.stdout and "2*" in strict.stdout and "--tol" in strict.stderr
    assert "1*" in loose.stdout and not loose.stderr


def test_a_tighter_tol_refutes_more():
    rows = [f"P{k},solved,1,{each}" for k, each in enumerate((1e-3, 1e-5, 5e-8, 1e-8, ""))]
    runs = read_runs(saved("\n".join(["problem,status,time,infeasibility", *rows])))
    for tol, refuted in ((1e-2, 0), (1e-4, 1), (1e-6, 2), (1e-8, 3)):
        found = [score(each, Criterion(tol=tol)).reason is Reason.REFUTED for each in runs]
        assert found == [True] * refuted + [False] * (5 - refuted)


def beside_our_run(name, text):
    ours = write_records("ours.jsonl", [cutebench.solve(load(name), "ipopt")])
    result = invoke("table", ours, saved(text))
    return [line for line in result.stdout.splitlines() if line.startswith(name)], result.stderr


def test_an_unknown_size_warns_only_where_there_are_many():
    assert "size is unknown" in beside_our_run("LUKVLE1", "name,status,it\nLUKVLE1,ok,5\n")[1]
    assert not beside_our_run("HS6", "name,status,it\nHS6,ok,5\n")[1]


@pytest.mark.parametrize(("n", "problems"), [(2, 1), (3, 1), (4, 2)])
def test_a_published_n_may_count_fixed_variables(n, problems):
    rows, _ = beside_our_run("HS35MOD", f"name,status,it,n,m\nHS35MOD,ok,5,{n},1\n")
    assert len(rows) == problems
