"""The search that `make best` runs."""

from pathlib import Path

import msgspec
import numpy as np
import pytest

from cutebench.experiments.best_values.files import resumed, write
from cutebench.experiments.best_values.polish import polished
from cutebench.experiments.best_values.search import Found, State, searched
from cutebench.judging.kkt.common_test import Judge
from tests.judging.problems import written
from tests.support import load


def state_at(spec, f, x, **more):
    return State(spec, len(x), 0, Found(f, "mine", "", True, x), **more)


@pytest.mark.parametrize(("spec", "x", "f"), [("BT1", [1 - 4e-7, 0], -1), ("HS13", [1.001, 0], 1)])
def test_polishing_takes_away_what_a_violation_gained(spec, x, f):
    at = Judge(load(spec), 1e-6).point(np.array(x))
    assert at.f < f - 1e-5 and polished(at).f == pytest.approx(f, rel=1e-9)


def test_polishing_goes_on_at_a_fourfold_root():
    """The constraints hold only where x = 0, but a violation of 1e-10 buys x = 0.003."""
    x = [3e-3, 9e-6]
    problem = written(x, lambda x, y: -x, lambda x, y: [y - x**2, y**2])
    assert polished(Judge(problem, 1e-6).start).f > -1e-4


def test_a_point_that_cannot_be_made_feasible_has_no_value():
    problem = written([1e-3], lambda x: x, lambda x: [x**2 + 1e-7])
    assert polished(Judge(problem, 1e-6).start) is None


def test_other_starts_find_the_lower_of_two_minima():
    assert searched(State("HS2")).best.f == pytest.approx(0.0504261879)


def test_a_kept_point_is_measured_afresh_and_not_lost():
    minimizer = [1.2243707487, 1.5]
    best = searched(state_at("HS2", -7.0, minimizer)).best
    assert (best.method, best.f) == ("mine", pytest.approx(0.0504261879))


def test_a_problem_with_no_floor_keeps_its_solved_value():
    table, points = Path("best.csv"), Path("points.jsonl.xz")
    solved = Found(-1.0, "mine", "", True, [0.0])
    write([State("A", 1, 0, Found(-1e30, "", "", False, [9.0]), solved, True)], table, points)
    assert resumed(points, Path("none"))["A"].best == solved


def test_a_search_resumes_from_its_log_unless_a_kept_point_is_better():
    table, points, log = Path("best.csv"), Path("points.jsonl.xz"), Path("log.jsonl")
    write([state_at("A", 1.0, [0.0]), state_at("B", 1.0, [0.0]), State("C")], table, points)
    logged = [state_at("A", 0.5, [1.0], rounds=2), state_at("B", 2.0, [1.0], rounds=2)]
    log.write_bytes(b"\n".join(map(msgspec.json.encode, logged)) + b'\n{"spec":')
    found = {spec: (each.best.f, each.rounds) for spec, each in resumed(points, log).items()}
    assert found == {"A": (0.5, 2), "B": (1.0, 0)}
    assert table.read_text().splitlines()[1:] == ["A,1,0,1,mine,,solved", "B,1,0,1,mine,,solved"]
