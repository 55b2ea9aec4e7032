"""The shipped best known values."""

import pytest

from cutebench.judging.best import _table, beats, best_known, is_above
from cutebench.problems.collection.lists import shipped_lists
from cutebench.problems.collection.spelling import folded
from cutebench.records.record import Record
from tests.support import invoke, load, specs


@pytest.mark.parametrize(
    ("spec", "f"),
    [
        ("HS71", 17.0140173),  # Hock and Schittkowski
        ("HS108", -(3**0.5) / 2),
        ("MEYER3", 87.9458),  # Moré, Garbow and Hillstrom
        ("ORTHREGA:LEVELS=4", 1414.0559),  # below the saddle at which most methods stop
        ("HS6:draw=2,perturb=0.1", 0),
    ],
)
def test_values_known_from_elsewhere(spec, f):
    problem = load(spec)
    assert best_known(spec, problem.n, problem.m) == pytest.approx(f, rel=1e-5, abs=1e-6)
    assert best_known(spec, problem.n + 1, problem.m) is None


def test_the_shipped_lists_are_covered():
    listed = {spec for name in shipped_lists() for spec in specs(name)}
    assert {spec for spec in listed if folded(spec) not in _table()} <= {"JUNKTURN:N=5"}


def test_the_problems_command_shows_the_value():
    assert "17.01401" in invoke("problems", "HS71", "--backend", "s2mpj").stdout


@pytest.mark.parametrize(
    ("f", "best", "tol", "worse"),
    [
        (1.03e-3, 3.075e-4, 1e-6, True),  # MGH09LS
        (3.076e-4, 3.075e-4, 1e-6, False),
        (4e-6, 0, 1e-6, False),
        (4e-6, 0, 1e-8, True),
        (4e-4, 0, 1e-4, False),
        (2e-3, 0, 1e-2, True),
        (-99.95, -100, 1e-6, False),
        (-99.8, -100, 1e-6, True),
    ],
)
def test_which_values_are_above_the_best(f, best, tol, worse):
    assert is_above(f, best, tol) == worse


@pytest.mark.parametrize(
    ("status", "f", "violation", "beaten"),
    [
        ("solved", 0.9, 1e-7, True),
        ("iteration_limit", 0.9, 0.0, True),
        ("iteration_limit", 0.9, 1e-7, False),
        ("solved", 0.9997, 1e-7, False),
        ("unsolved", 0.0, 0.1, False),
        ("solved", 0.9, None, False),  # another's word, with no point
    ],
)
def test_which_runs_beat_the_best(status, f, violation, beaten):
    names = {"format": 3, "problem": "P", "method": "m", "backend": "python"}
    assert beats(Record(**names, status=status, f=f, infeasibility=violation), 1.0) == beaten
