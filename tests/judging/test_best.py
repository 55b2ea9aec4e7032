"""The shipped best known values."""

import pytest

from cutebench.judging.best import _table, best_known
from cutebench.problems.collection.lists import shipped_lists
from cutebench.problems.collection.spelling import folded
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
