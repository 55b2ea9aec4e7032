"""`cutebench judge`. The optima are those of Hock and Schittkowski, and of the SIF files."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import cutebench
from benchmarks.nl_loading import model
from cutebench.records.file import read_records
from cutebench.records.record import Settings
from cutebench.running.points import matching, sizes
from cutebench.scoring.outcome import Reason
from cutebench.scoring.score import score
from tests.support import invoke, load, record, write_records

TROUBLE = """
import os, time
import cutebench

def dies():
    return cutebench.define([0], lambda x: os._exit(9) if x[0] == 1 else 0.0, lambda x: [0.0])

def hangs():
    return cutebench.define([0], lambda x: time.sleep(600 * x[0]) or 0.0, lambda x: [0.0])
"""


def row(problem, x, f=None, status="Optimal", solver="theirs", **more):
    return dict(name=problem, solver=solver, status=status, objective=f, x=x, iter=7, **more)


def judge(rows, *options):
    Path("runs.json").write_text(json.dumps(rows))
    return invoke("judge", "runs.json", "--backend", "s2mpj", *options)


def test_verdicts_and_resuming():
    expected = {
        "true": (row("HS6", [1, 1], 0), "solved"),
        "modest": (row("HS6", [1, 1], 0, "Timeout"), "solved"),
        "false": (row("HS6", [0, 0], 1), "unsolved"),
        "honest": (row("HS6", [0, 0], 1, "MaxIterations"), "iteration_limit"),
        "nan": (row("HS6", [1, None]), "unsolved"),
        "silent": (row("HS6", [], 0), "unsolved"),
        "other f": (row("HS6", [0, 0], 0.5), "another_problem"),
        "near f": (row("HS6", [1, 1], 3e-7), "solved"),
        "near f, false": (row("HS6", [0, 0], 1 + 3e-7), "another_problem"),
        "other n": (row("HS6", [1, 1, 1], 0), "another_problem"),
        "other m": (row("HS6", [1, 1], 0, m=2), "another_problem"),
        "known": (row("MATRIX2", [0] * 6, 0), "another_problem"),
        "s2mpj": (row("MATRIX2", [0] * 6, 0, backend="s2mpj"), "solved"),
        "whole": (row("HS35MOD", [1.5, 0.5, 0.5], 0.25, n=3), "solved"),
        "free": (row("HS35MOD", [1.5, 0.5], 0.25, n=3), "solved"),
        "moved": (row("HS35MOD", [1.5, 0.75, 0.5]), "unsolved"),
        "sized": (row("arwhead", [1, 1, 1, 0], 0), "solved"),
        "sizeless": (row("arwhead", None, None, "Timeout"), "time_limit"),
        "lacking": (row("NOSUCH", [1], 0), "load_failed"),
    }
    rows = [given | {"solver": name} for name, (given, _) in expected.items()]
    ours = Path(write_records("judged.jsonl", [record("HS6", "true", n=2)])).read_bytes()
    result = judge(rows)
    assert result.exit_code == 0 and "Refuted claims: 3" in result.stderr
    assert Path("judged.jsonl").read_bytes().startswith(ours)
    found = {each.method: each for each in read_records("judged.jsonl")[1:]}
    assert {k: each.status for k, each in found.items()} == {k: v[1] for k, v in expected.items()}
    assert all(each.elsewhere and each.iterations == 7 for each in found.values())
    assert [name for name, each in found.items() if each.undecided] == ["silent"]
    assert (found["true"].kind, found["modest"].after_passing) == ("minimizer", "time_limit")
    assert (found["whole"].point, found["moved"].infeasibility) == ([1.5, 0.5], 0.25)
    assert found["sized"].problem == found["sizeless"].problem == "ARWHEAD:N=4"
    assert "true (own counts)" in invoke("table", "judged.jsonl").stdout

    assert "0 to judge, 18 already" in judge(rows[:-1]).stderr
    assert "1 to judge, 1 already" in judge([rows[0], rows[1] | {"iter": 8}]).stderr


def test_nan_is_padding_only_beyond_n_or_where_f_confirms_the_size():
    expected = {
        "DQRTIC,,solved,NaN,1,2,NaN,NaN": ("DQRTIC:N=4", "unsolved"),
        "DQRTIC,4,solved,NaN,1,2,NaN,NaN": ("DQRTIC:N=4", "unsolved"),
        "DQRTIC,4,solved,0,1,2,NaN,NaN": ("DQRTIC:N=4", "unsolved"),
        "DQRTIC,,solved,0,1,2,-Inf,NaN": ("DQRTIC:N=3", "unsolved"),
        "DQRTIC,,solved,0,1,2,NaN,NaN": ("DQRTIC:N=2", "solved"),
        "DQRTIC,2,solved,NaN,1,2,NaN,NaN": ("DQRTIC:N=2", "solved"),
        "DQRTIC,,solved,NaN,1,2,,": ("DQRTIC:N=2", "solved"),
        "HS35MOD,3,solved,0.25,1.5,0.5,NaN,NaN": ("HS35MOD", "solved"),
        "ROSENBR,2,solved,NaN,NaN,NaN,,": ("ROSENBR", "unsolved"),
        "ROSENBR,,solved,NaN,NaN,NaN,NaN,NaN": ("ROSENBR", "unsolved"),
        "ROSENBR,,solved,NaN,1,NaN,NaN,NaN": ("ROSENBR", "unsolved"),
        "ROSENBR,,solved,NaN,1,1,NaN,NaN": ("ROSENBR", "another_problem"),
    }
    lines = [f"m{k},{line}" for k, line in enumerate(expected)]
    Path("runs.csv").write_text("\n".join(["method,problem,n,status,f,x_1,x_2,x_3,x_4", *lines]))
    invoke("judge", "runs.csv", "--backend", "s2mpj")
    found = {each.method: each for each in read_records("judged.jsonl")}
    for k, (line, verdict) in enumerate(expected.items()):
        each = found[f"m{k}"]
        assert (each.problem, each.status) == verdict, line
        assert (score(each).reason is Reason.REFUTED) == (each.status == "unsolved"), line


def test_a_moved_fixed_variable_refutes_a_claim_whatever_its_f():
    Path("own.nl").write_text(model(2, "o0 v0 v1").removesuffix("2 0\n") + "4 0\n")
    judge([row("HS35MOD", [4 / 3, 7 / 9, 4 / 9], 1 / 9), row("own.nl", [0, -1], -1)])
    found = read_records("judged.jsonl")
    assert [
        score(r).reason is Reason.REFUTED and "a fixed variable is" in r.message for r in found
    ] == [True] * 2


def test_a_sif_folder_leaves_the_embedded_problems_rows_as_judged(monkeypatch):
    judge([row("HS6", [1, 1], 0), row("NEWONE", [1], 0)])
    Path("NEWONE.SIF").write_text("NAME          NEWONE\nENDATA\n")
    monkeypatch.setenv("MASTSIF", str(Path.cwd()))
    monkeypatch.setattr("cutebench.problems.cutest.missing", lambda: "CUTEst")
    assert "1 to judge, 1 already" in invoke("judge", "runs.json").stderr


def test_our_own_points_get_the_same_verdicts():
    runs = [
        cutebench.solve(load(spec), method, max_iter=limit)
        for spec, method, limit in [
            ("HS71", "ipopt", 100),
            ("HS71", "scipy-slsqp", 2),
            ("BOX2", "scipy-lbfgsb", 100),
            ("BROWNDEN", "scipy-lbfgsb", 100),
            ("GENHS28:N=20", "gilbert-rbfgs", 100),
            ("HS6:perturb=0.1", "ipopt", 100),
        ]
    ]
    names = (each.problem.removesuffix(":N=20") for each in runs)
    judge(
        [row(name, r.point, r.f, r.status, r.method) for name, r in zip(names, runs, strict=True)]
    )

    def verdicts(records):
        return {(r.problem, r.method): (r.status, r.rule, r.f, r.kind, r.n) for r in records}

    assert verdicts(read_records("judged.jsonl")) == verdicts(runs)


def test_a_crash_or_a_hang_costs_its_row_alone():
    Path("trouble.py").write_text(TROUBLE)
    judge([row("trouble.py:hangs", [1])], "--load-limit", 1)
    judge([row("trouble.py:dies", [1], solver="a"), row("trouble.py:dies", [0], solver="b")])
    hung, dead, sound = read_records("judged.jsonl")
    assert "took over 1 s" in hung.message and "status 9" in dead.message
    assert score(hung).reason is Reason.UNDECIDED and dead.undecided and sound.status == "solved"


@pytest.mark.parametrize(("name", "status"), [("CONCON", "another_problem"), ("HS71", "solved")])
def test_a_violation_that_single_precision_explains_refutes_nothing(name, status):
    """CONCON has the exponent 0.8539 in an element. A fault of 1e-4 is beyond any rounding."""
    ours = cutebench.solve(load(name), "ipopt")
    fits = [{"problem": name}]
    for error, expected in ((2e-9, status), (1e-4, "solved")):
        x = np.clip(ours.x * (1 + error), load(name).lower, load(name).upper)
        given = record(name, f=None, point=x.tolist(), settings=Settings(tol=1e-8))
        found = matching.matched(replace(given, backend=""), fits, "s2mpj")
        assert found.status == expected


@pytest.mark.parametrize("out", ["runs.json", "notes.txt"])
def test_no_other_file_is_written_to(out):
    Path("notes.txt").write_text("mine")
    rows = [row("HS6", [1, 1])]
    assert judge(rows, "--out", out).exit_code == 2
    assert (Path("notes.txt").read_text(), Path("runs.json").read_text()) == (
        "mine",
        json.dumps(rows),
    )


@pytest.mark.parametrize(
    ("length", "value"),
    [
        (lambda v: 3 * v - 1, 1500),
        (lambda v: (v + 2) ** 2, 37),
        (lambda v: 2 * 4**v + 5, 7),
        (abs, 1),
    ],
)
def test_a_size_is_found_in_few_loads_and_none_much_larger(length, value):
    tried = set()
    assert sizes._solved(lambda v: tried.add(v) or length(v), 3, length(value)) == value
    assert len(tried) <= 6 and length(max(tried)) <= max(20 * length(value), length(3))


@pytest.mark.parametrize(
    ("f", "digits", "status"),
    [
        (17.0140173, 17, "solved"),
        (17.014, 17, "solved"),
        (17.0140173, 4, "solved"),
        (17.0145, 17, "another_problem"),
    ],
)
def test_rounding_makes_no_other_problem(f, digits, status):
    x = [round(each, digits) for each in (1.0, 4.74299963, 3.82114998, 1.37940829)]
    found = matching.matched(record("HS71", f=f, point=x), [{"problem": "HS71"}], "s2mpj")
    assert found.status == status


@pytest.mark.parametrize(("sense", "status"), [(1, "solved"), (0, "another_problem")])
@pytest.mark.parametrize("suffix", ["mps", "nl"])
def test_f_has_either_sign_only_if_the_file_is_to_be_maximized(suffix, sense, status):
    """Either way our f is −x, and x ≤ 3."""
    slope, name = 2 * sense - 1, f"sense{sense}.{suffix}"
    texts = {
        "mps": f"NAME\nOBJSENSE {['MIN', 'MAX'][sense]}\nROWS\n N f\nCOLUMNS\n x f {slope}\n"
        "BOUNDS\n UP b x 3\nENDATA\n",
        "nl": model(1, f"o2 n{slope} v0").replace("O0 0", f"O0 {sense}").replace("2 0", "1 3"),
    }
    Path(name).write_text(texts[suffix])
    with warnings.catch_warnings(action="ignore"):
        found = [
            matching.matched(record(name, f=f, point=[3.0]), [{"problem": name}], "s2mpj").status
            for f in (3.0, -3.0, 2.0)
        ]
    assert found == [status, "solved", "another_problem"]


def test_rows_with_one_cause_are_explained_together_and_with_the_way_out():
    points = {"NOSUCH": [1], "NOTEITHER": [1], "MATRIX2": [0] * 6, "HS88": [1, 1]}
    told = judge([row(name, x, solver=s) for name, x in points.items() for s in "ab"]).stderr
    assert "Not loaded: 4\n  2 unknown problems: NOSUCH, NOTEITHER." in told
    assert re.search("a, b on MATRIX2: .*--backend sif can judge it", told)
    assert re.search("a, b on HS88: .*--backend pycutest can judge it", told)
