"""Every printed interval and band covers the truth, by simulation."""

import math

import numpy as np
import pytest
from scipy import stats

from cutebench.reports.intervals import mean_interval, share_interval
from cutebench.reports.profiles.curves import Profile
from tests.reports.test_table import rows
from tests.support import invoke, record, write_records

TRIALS, ENOUGH = 400, 0.93
sizes = pytest.mark.parametrize("problems", [5, 9, 22, 96])
draws = pytest.mark.parametrize("draws", [1, 10])


def coverage(interval, totals, counts, truth):
    """`totals` has a row for each trial, and a column for each problem."""
    counts = np.broadcast_to(counts, totals.shape)
    ends = (
        interval(list(zip(*each, strict=True)))[1:3]
        for each in zip(totals.tolist(), counts.tolist(), strict=True)
    )
    return np.mean([low <= truth <= high for low, high in ends])


def solved(random, problems, draws, shared, alone):
    """A share of the problems fail in all their draws, and a share of the other draws by chance."""
    holds = random.random((TRIALS, problems)) >= shared
    return holds * random.binomial(draws, 1 - alone, holds.shape), (1 - shared) * (1 - alone)


@sizes
@draws
@pytest.mark.slow(sample=3)
def test_bands_and_differences_in_solved_share(problems, draws):
    random = np.random.default_rng(problems)
    for failures in ((0.01, 0), (0.05, 0), (0.05, 0.1), (0, 0.02), (0.3, 0.3)):
        ours, share = solved(random, problems, draws, *failures)
        assert coverage(share_interval, ours, draws, share) >= ENOUGH
        for others in ((0, 0), (0.1, 0.1)):
            theirs, other = solved(random, problems, draws, *others)
            found = coverage(lambda s: share_interval(s, -1), ours - theirs, draws, share - other)
            assert found >= ENOUGH


@sizes
@draws
def test_ratios(problems, draws):
    """Normal, skewed, heavy-tailed and mostly tied logarithms, from uneven numbers of draws."""
    random, shape = np.random.default_rng(problems), (TRIALS, problems)
    for logs, truth in (
        (random.normal(0.3, 2, shape), 0.3),
        (random.exponential(1, shape), 1),
        (random.standard_t(3, shape), 0),
        (math.log(4) * (random.random(shape) < 0.1), math.log(4) / 10),
    ):
        counts = random.integers(1, draws + 1, shape)
        totals = counts * logs + (draws > 1) * random.normal(0, 0.3 * np.sqrt(counts))
        assert coverage(mean_interval, totals, counts, truth) >= ENOUGH


@pytest.mark.parametrize(("count", "of"), [(0, 5), (4, 5), (21, 22), (48, 96), (96, 96)])
def test_with_one_draw_a_band_is_clopper_and_pearsons(count, of):
    exact = stats.binomtest(count, of).proportion_ci()
    found = share_interval([(int(place < count), 1) for place in range(of)])
    assert found[1:3] == pytest.approx(tuple(exact), abs=0.005)


def test_a_ratios_interval_is_not_much_wider_than_students():
    logs = np.random.default_rng(0).normal(0, 1, 96)
    plain = stats.ttest_1samp(logs, 0).confidence_interval()
    _, low, high, _ = mean_interval([(each, 1) for each in logs])
    assert 1 < (high - low) / (plain.high - plain.low) < 1.25


@pytest.mark.parametrize("interval", [mean_interval, share_interval])
def test_copies_of_a_run_do_not_narrow_it(interval):
    once = [(1, 1), (0, 1), (1, 1), (1, 1), (0, 1), (1, 1)]
    assert interval([(10 * a, 10 * b) for a, b in once]) == pytest.approx(interval(once))


def test_a_thinned_band_holds_the_whole_one():
    values = list(np.random.default_rng(0).uniform(1, 9, 300))
    profile = Profile({"a": values}, [place // 3 for place in range(300)], "", "", 1, 10)
    thinned = profile.band("a", 20)
    for x, low, high in profile.band("a", None):
        _, drawn_low, drawn_high = [each for each in thinned if each[0] <= x][-1]
        assert drawn_low <= low + 1e-9 and high <= drawn_high + 1e-9


@pytest.mark.parametrize(
    ("problems", "ending"), [(4, "– 4 too few problems to tell"), (5, "5 costs more")]
)
def test_too_few_problems_get_no_interval_and_no_verdict(problems, ending):
    records = [
        record(f"P{p}:draw={draw}", method, cost=cost)
        for p in range(problems)
        for draw in range(9)
        for method, cost in (("a", 10), ("b", 100))
    ]
    shown = rows(write_records("r.jsonl", records), "--summary")
    (line,) = (each for each in shown if each.startswith("b derivatives 10.00"))
    assert line.endswith(ending)


def test_a_methods_figures_do_not_depend_on_a_third():
    two = [record(f"P{p}", m, cost=c * (p + 1)) for p in range(6) for m, c in (("a", 9), ("b", 7))]
    weak = [record(f"P{p}", "c", "unsolved" if p else "solved") for p in range(6)]
    without, beside = (
        [
            line
            for line in rows(write_records("r.jsonl", each), "--summary")
            if line[:2] in ("a ", "b ")
        ]
        for each in (two, two + weak)
    )
    assert len(without) == 5 and without == beside


@pytest.mark.parametrize("copy", ["ORTHREGC:NPTS=10", "ORTHREGC:bounds=drop", "orthregc:draw=3"])
def test_a_problem_under_another_spec_counts_once(copy):
    records = [
        record(spec, method, cost=cost)
        for spec in ("P1", "P2", "P3", "ORTHREGC", copy)
        for method, cost in (("a", 10), ("b", 100))
    ]
    printed = invoke("table", write_records("runs.jsonl", records), "--summary").stdout
    assert "too few problems to tell" in printed and "costs more" not in printed
