"""Problems that give values alone."""

import re
from pathlib import Path

import pytest

import cutebench
from cutebench import read_records
from cutebench.scoring.score import Criterion, score, score_together
from tests.support import invoke, run

SOURCE = """
import cutebench
def value(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2
def bowl():
    return cutebench.define([0, 0], value)
def on_a_line():  # the minimum is 2, at (0, 1)
    line = {"constraints": sum, "c_lower": 1, "c_upper": 1}
    return cutebench.define([1, 0], value, lambda x: 2 * (x - [1, 2]), **line)
"""


@pytest.fixture(autouse=True)
def file(own_folder):
    Path("values.py").write_text(SOURCE)


def stays(problem):
    return cutebench.Result(problem.x0, claimed=True)


def catches_everything(problem):
    try:
        return problem.x0 - problem.gradient(problem.x0)
    except BaseException:
        return [1, 2]


@pytest.mark.parametrize(
    ("spec", "method", "missing"),
    [
        *(
            ("bowl", each, "gradient")
            for each in ("ipopt-lbfgs", "scipy-lbfgsb", catches_everything)
        ),
        *(
            ("on_a_line", each, "jacobian")
            for each in ("scipy-slsqp", "gilbert-rbfgs", "uno:hessian_model=identity")
        ),
        ("on_a_line:as=least-squares", "scipy-least-squares", "residual_jacobian"),
    ],
)
def test_a_method_that_needs_one_is_unsupported(spec, method, missing):
    record = cutebench.solve(f"values.py:{spec}", method)
    assert record.status == "unsupported" and f"needs the {missing}" in record.message


@pytest.mark.parametrize(
    ("spec", "least"),
    [("bowl", 0), ("on_a_line", 2), ("bowl:perturb=0.1,scale_x=2,noise=1e-12", 0)],
)
def test_only_the_decrease_test_solves_a_run(spec, least):
    methods = {"cobyqa": "scipy-cobyqa", "stays": stays}
    records = {k: cutebench.solve(f"values.py:{spec}", m, budget=100) for k, m in methods.items()}
    assert records["cobyqa"].f == pytest.approx(least, abs=1e-5)
    for record in records.values():
        assert "--test decrease" in record.message
        assert all(score(record, Criterion(tol=tol)).undecided for tol in (None, 1e-2))
    scores = score_together(records, Criterion(tau=1e-5))
    assert {key: each.solved for key, each in scores.items()} == {"cobyqa": True, "stays": False}


def test_from_the_command():
    result = run(
        "-m", "scipy-cobyqa", "-m", "scipy-lbfgsb", "-p", "values.py:bowl", "--budget", 100
    )
    assert result.exit_code == 0
    assert [each.status for each in read_records("results.jsonl")] == ["unsolved", "unsupported"]
    table = invoke("table", "results.jsonl", "--test", "decrease").stdout
    assert re.search(r"(?m)^scipy-cobyqa +1 +1 ", table)
