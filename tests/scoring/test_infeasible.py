"""A right claim of infeasibility is shown apart from the failures."""

import csv
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import cutebench
from cutebench.scoring.outcome import Reason
from cutebench.scoring.score import Criterion, score
from tests.reports.test_table import rows
from tests.support import invoke, write_records

LEAST_VIOLATED = [0.75 ** (1 / 3)] * 2  # of the sum of squares: 8t³ = 6 on the diagonal


def contradictory():
    """No point has x² + y² = 1 and x + y = 3."""
    return cutebench.define(
        [0.3, 0.1],
        lambda x: x @ x,
        lambda x: 2 * x,
        constraints=lambda x: [x @ x - 1, x.sum() - 3],
        jacobian=lambda x: [2 * x, np.ones(2)],
        hessian=lambda x, y: 2 * (1 + y[0]) * np.eye(2),
    )


def answer(x, infeasible, method="a"):
    result = cutebench.Result(x, infeasible=infeasible)
    return replace(cutebench.solve(contradictory(), lambda problem: result), method=method)


@pytest.mark.parametrize(
    ("method", "stop"), [("ipopt", "common"), ("ipopt-lbfgs", "common"), ("uno", "own")]
)
def test_the_peers_claim_it(method, stop):
    run = cutebench.solve(contradictory(), method, stop=stop)
    assert run.status == "unsolved" and run.claimed_infeasible
    for criterion in (Criterion(), Criterion(tol=1e-3), Criterion(tau=1e-3)):
        assert score(run, criterion).reason is Reason.INFEASIBLE


def test_it_takes_the_claim_and_the_point():
    runs = [
        answer(LEAST_VIOLATED, True),
        answer(LEAST_VIOLATED, False, "b"),
        answer([0, 1], True, "c"),
    ]
    assert [score(run).summary for run in runs] == ["infeasible", "unsolved", "unsolved"]
    shown = rows(write_records("r.jsonl", runs), "--summary")
    assert [line[:9] for line in shown if line[:2] in ("a ", "b ")][:2] == [
        "a 0 1 1 0",
        "b 0 1 0 0",
    ]


def test_csv_shows_it_apart_from_a_failure():
    path = write_records("r.jsonl", [answer(LEAST_VIOLATED, True), answer([0, 1], True, "b")])
    assert invoke("table", path, "-o", "r.csv").exit_code == 0
    with Path("r.csv").open(encoding="utf-8") as file:
        assert [row["outcome"] for row in csv.DictReader(file)] == ["infeasible", "unsolved"]


def test_a_feasible_point_of_any_run_refutes_it():
    feasible = replace(answer([0, 1], False, "b"), infeasibility=0.0)
    shown = rows(write_records("r.jsonl", [answer(LEAST_VIOLATED, True), feasible]), "-c", "status")
    assert any(line.endswith("2 2 unsolved unsolved") for line in shown)


def test_the_gate_keeps_it():
    right = write_records("right.jsonl", [answer(LEAST_VIOLATED, True)])
    lost = write_records("lost.jsonl", [answer([0, 1], True)])
    assert invoke("compare", right, right).exit_code == 0
    result = invoke("compare", right, lost)
    assert result.exit_code == 1 and "was rightly called infeasible" in result.stdout
