"""The shipped best known values."""

import numpy as np
import pytest

from benchmarks.minimizers import violation
from cutebench.experiments.best_values.files import POINTS, read
from cutebench.judging.best import _table, beats, best_known, is_above
from cutebench.problems.collection.lists import shipped_lists
from cutebench.problems.collection.spelling import folded
from cutebench.records.record import Record
from tests.support import ROOT, invoke, load, specs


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


def shipped(spec):
    return _table()[folded(spec)][1]


@pytest.mark.parametrize(
    ("spec", "f"),
    [
        ("HS2", 0.0504261879),  # Hock and Schittkowski
        ("HS13", 1),
        ("BT1", -1),
        ("DIXCHLNG", 0),
        ("OSCIPATH:N=10,RHO=500", 0),
        ("GENHUMPS:N=10,ZETA=20", 0),
        ("MGH10LS", 87.945855171),  # NIST
        ("MGH09LS", 3.0750560385e-4),
        ("MGH17LS", 5.4648946975e-5),
        ("THURBERLS", 5642.7082397),
        ("HIMMELBH", -1),  # a local minimum, as f has no floor
        ("DJTL", -8951.54472),  # its SIF file
    ],
)
def test_a_value_is_neither_above_nor_below_the_optimum(spec, f):
    assert shipped(spec) == pytest.approx(f, rel=1e-8, abs=1e-15)


@pytest.mark.parametrize(
    ("spec", "f"), [("DMN15333LS", 130), ("TRIGON2:N=10", 2.655), ("OET7", 4.466e-5)]
)
def test_a_value_is_no_higher_than_published(spec, f):
    assert shipped(spec) <= f


def test_each_value_is_that_of_a_feasible_point(whole):
    kept = {folded(spec): state for spec, state in read(ROOT / POINTS).items()}
    assert kept.keys() == _table().keys()
    for spec, state in kept.items():
        assert shipped(spec) == pytest.approx(state.lowest.f, rel=1e-9, abs=0)
    for state in [each for each in kept.values() if each.n <= 10][:: 40 if whole else 120]:
        problem, x = load(state.spec), np.array(state.lowest.x)
        assert problem.objective(x) == pytest.approx(state.lowest.f, rel=1e-9, abs=1e-15)
        assert violation(problem, x) <= 1e-9


def test_a_fit_at_three_times_nists_value_is_not_at_the_best():
    nist = 3.0750560385e-04
    assert is_above(3 * nist, shipped("MGH09LS"), 1e-6)
    assert not is_above(nist, shipped("MGH09LS"), 1e-6)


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
        (1.2e-3, 3.075e-4, 1e-4, True),
        (3.2e-4, 3.075e-4, 1e-4, False),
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


def test_what_a_tiny_violation_buys_at_a_degenerate_point_beats_nothing():
    """On LUKVLE17, where Newton's steps to a violation of 1e-20 raise this f to 53.744."""
    names = {"format": 3, "problem": "P", "method": "m", "backend": "python"}
    run = Record(**names, status="iteration_limit", f=53.3008, infeasibility=9e-10, guard=2e-5)
    assert not beats(run, 53.7445) and beats(run, 60)
