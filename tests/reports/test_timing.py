"""When a difference in time is called clear."""

import re

import numpy as np
import pytest
from msgspec.structs import replace

from cutebench.records.record import Timing
from cutebench.reports.selection.metrics import METRICS
from cutebench.reports.timing import beyond_spread
from cutebench.scoring.score import score
from tests.support import invoke, record, write_records


def timed(problem, method, times):
    repeats = [Timing(status="solved", time=float(t), charged_time=float(t)) for t in times]
    return record(
        problem, method, time=float(np.median(times)), repeats=repeats if len(times) > 1 else []
    )


def study(method, rounds):
    return [timed(f"P{k}", method, np.multiply(rounds, k + 1)) for k in range(20)]


@pytest.mark.parametrize(
    ("old", "new", "reading", "status"),
    [
        ([1, 1.05, 0.95], [2, 2.1, 1.9], "costs more", 1),
        ([2, 2.1, 1.9], [1, 1.05, 0.95], "costs less", 0),
        ([1, 2.5, 0.95], [2, 2.1, 1.9], "within the spread", 0),
        ([1, 1.4], [2, 2.8], "within the spread", 0),  # two rounds lie apart in 1 study of 3
        ([1], [2], "one timing cannot tell", 0),
        ([1], [2, 2.1, 1.9], "one timing cannot tell", 0),
    ],
)
def test_the_table_and_the_gate_follow_one_rule(old, new, reading, status):
    write_records("r.jsonl", study("a", old) + study("b", new))
    for metric in ("time", "2*time"):
        shown = invoke("table", "r.jsonl", "--summary", "--metric", metric).stdout
        assert reading in re.search(r"(?m)^b +(2\*)?time.*", shown)[0]
    gate = invoke("compare", "r.jsonl", "-m", "a", "-m", "b", "--time-tolerance", 0.2)
    assert gate.exit_code == status
    assert ("time changed" in gate.stdout) == reading.startswith("costs")
    assert ("one timing" in gate.stderr) == reading.startswith("one")


def test_the_gate_finds_one_slow_problem_and_keeps_its_tolerance():
    old = study("a", [1, 1.02, 0.98])
    write_records("old.jsonl", old)
    write_records("new.jsonl", [timed("P0", "a", [3, 3.1, 2.9]), *old[1:]])
    result = invoke("compare", "old.jsonl", "new.jsonl", "--time-tolerance", 0.2)
    assert result.exit_code == 1 and re.search("P0 +time was 1 and is 3", result.stdout)
    assert invoke("compare", "old.jsonl", "new.jsonl", "--time-tolerance", 2.5).exit_code == 0


@pytest.mark.parametrize("repeats", [2, 3, 5])
def test_equal_times_are_seldom_called_different_when_whole_rounds_are_slow(repeats):
    random, called = np.random.default_rng(repeats), 0
    for _ in range(200):
        noise = random.exponential(0.3, (2, 1, repeats)) + random.normal(0, 0.1, (2, 5, repeats))
        old, new = ([score(timed("P", "a", np.exp(each))) for each in side] for side in noise)
        called += beyond_spread(list(zip(old, new, strict=True)), METRICS["time"])
    assert called <= 10


def test_a_repeat_that_ended_otherwise_is_no_timing():
    run = timed("P", "a", [1, 1.1])
    run = replace(run, repeats=[replace(run.repeats[0], status="crashed"), run.repeats[1]])
    assert not beyond_spread([(score(run), score(timed("P", "b", [9, 9])))], METRICS["time"])
