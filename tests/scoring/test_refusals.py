"""The record says which rule refused, and reports know which version of the test judged."""

from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import cutebench
from cutebench.scoring.outcome import Reason
from cutebench.scoring.score import Criterion, score
from tests.running.test_charging import newton
from tests.support import DATA, invoke, load, write_records

SLIPS = """
import numpy as np
import cutebench

def problem(slip="gradient"):
    late = lambda x: (slip == "late") * max(x[0] - 0.5, 0) ** 2
    return cutebench.define(
        [0.0, 0.0],
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2,
        lambda x: 2 * (x - [1, 2 + (slip == "gradient") + late(x)]),
        constraints=lambda x: [x[0] + x[1] - 3],
        jacobian=lambda x: [[1.0, 1.2 if slip == "jacobian" else 1.0]],
        hessian=(lambda x, y: np.diag([2.0, 3.0])) if slip == "hessian" else None,
    )
"""


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ("gradient", "at the start, gradient[1] is -6, but differences of the objective give -4"),
        ("jacobian", "at the start, jacobian[0, 1] is 1.2, but"),
        ("hessian", "at the start, hessian[1, 1] is 3, but"),
        ("late", "at x, gradient[1] is"),
    ],
)
def test_a_wrong_derivative_is_not_a_solution(slip, words):
    Path("slips.py").write_text(SLIPS)
    # Where each seems stationary. With the late slip, 2x − 2 + (x − ½)² = 0.
    x = {"gradient": 0.5, "jacobian": 1, "hessian": 1, "late": 2**0.5 - 0.5}[slip]
    run = cutebench.solve(f"slips.py:slip={slip}", lambda problem: [x, 3 - x])
    assert (run.status, run.refused_by, run.kind) == ("unsolved", "derivatives", None)
    assert run.message.startswith(words) and run.charged.n_g == run.n_g
    assert score(run, Criterion(tol=1e-3)).reason is score(run).reason is Reason.WRONG_DERIVATIVE
    assert words in " ".join(invoke("table", write_records("r.jsonl", [run])).stdout.split())


def test_nor_is_it_for_a_point_from_elsewhere():
    Path("slips.py").write_text(SLIPS)
    rows = 'slips.py:slip=none,ok,"[1,2]"\nslips.py:slip=gradient,ok,"[0.5,2.5]"\n'
    Path("theirs.csv").write_text("problem,status,x\n" + rows)
    invoke("judge", "theirs.csv", "--out", "r.jsonl")
    found = sorted((r.status, r.refused_by) for r in cutebench.read_records("r.jsonl"))
    assert found == [("solved", None), ("unsolved", "derivatives")]


@pytest.mark.parametrize(
    ("name", "x", "rule"),
    [("HS6", [0, 1], "feasibility"), ("HS6", [0, 0], "stationarity"), ("HS6", [1, 1], None)],
)
def test_the_rule_that_refused(name, x, rule):
    assert cutebench.solve(load(name), lambda problem: x).refused_by == rule


def shallow():
    """Its gradient is below tol everywhere on the way, and f falls by 4e-8."""
    return cutebench.define([3.0], lambda x: 1e-8 * (x[0] - 1) ** 2, lambda x: 2e-8 * (x - 1))


def halving(problem, steps=30):
    x = problem.x0
    for _ in range(steps):
        x = x - problem.gradient(x) / 4e-8
    return x


def test_a_veto_says_how_much_f_had_left():
    run = cutebench.solve(shallow(), halving, steps=0)
    assert (run.status, run.refused_by) == ("unsolved", "decrease")
    assert run.decrease_left == run.last_veto.decrease_left == pytest.approx(4e-8)
    assert "more to give: 1 for" in " ".join(
        invoke("table", write_records("r.jsonl", [run])).stdout.split()
    )


@pytest.mark.parametrize("tol", [1e-4, 3e-4, 0.05])
@pytest.mark.slow(sample=3)
def test_a_looser_tolerance_shows_no_pass_that_the_veto_would_refuse(tol):
    found = score(cutebench.solve(shallow(), halving), Criterion(tol=tol))
    real = cutebench.solve(shallow(), halving, tol=tol).charged
    assert real.n_g > 1
    assert found.cost.n_g == real.n_g or (found.cost_is_bound and found.cost.n_g > real.n_g)


def by_version_1(run, f=None, **counts):
    charged = replace(run.charged, f=run.charged.f if f is None else f, **counts)
    return replace(run, test_version=1, status="solved", charged=charged, last_veto=None)


def gate(old, new):
    return invoke("compare", write_records("old.jsonl", old), write_records("new.jsonl", new))


@pytest.mark.parametrize("steps", [2, 30])
def test_a_false_pass_in_an_old_baseline_is_no_regression(steps):
    new = replace(cutebench.solve(shallow(), halving, steps=steps), method="halving")
    result = gate([by_version_1(new, f=4e-8, n_g=1)], [new])
    assert result.exit_code == 0 and "versions 1 and 2" in result.stderr
    assert "pass of halving on" in result.stderr
    assert gate([by_version_1(new, f=0.0, n_g=1)], [new]).exit_code == 1  # a true pass


def test_nor_is_the_gradient_that_an_early_report_once_spared():
    new = cutebench.solve(load("ROSENBR"), newton, report="before")
    assert gate([by_version_1(new, n_f=6, n_g=6)], [new]).exit_code == 0
    assert gate([by_version_1(new, n_f=5, n_g=5)], [new]).exit_code == 1


def test_a_table_that_mixes_the_versions_says_so():
    new = write_records("new.jsonl", [cutebench.solve(shallow(), lambda problem: np.ones(1))])
    assert "versions 1 and 2" in invoke("table", DATA / "format-3.jsonl", new).stderr
    assert "versions" not in invoke("table", new).stderr
