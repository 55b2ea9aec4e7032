import csv
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from perfprof import perfprof

from cutebench.records.record import Charged, History
from cutebench.reports.profiles.charts import Chart
from cutebench.reports.profiles.styles import style
from cutebench.reports.selection.view import View
from tests.support import invoke, record, write_records

INF = float("inf")


def records_of(costs, methods="abc"):
    return [
        record(
            f"P{p}", method, "solved" if cost < INF else "unsolved", int(cost) if cost < INF else 1
        )
        for p, row in enumerate(costs)
        for method, cost in zip(methods, row, strict=False)
    ]


def profile_of(records, kind="performance", missing="error", tau=0.1):
    return Chart(kind=kind, metric="n_f", missing=missing).panels(View(tau=tau).of(records))[0]


def test_a_case_worked_by_hand():
    """A win, a tie, a failure, a problem that nobody solves, and costs of zero."""
    found = profile_of(records_of([[10, 40], [5, 5], [INF, 7], [INF, INF], [0, 1], [0, 0]]))
    assert found.corners("a") == [(1, 4 / 6), (found.right, 4 / 6)]
    assert found.corners("b") == [(1, 3 / 6), (2, 4 / 6), (4, 5 / 6), (found.right, 5 / 6)]
    assert found.right > 4 and found.share("b", 3.999) == 4 / 6


def test_against_perfprof():
    matplotlib.use("Agg")
    random = np.random.default_rng(0)
    costs = np.where(random.random((60, 3)) < 0.25, INF, random.integers(1, 30, (60, 3)))
    ours = profile_of(records_of(costs))
    for method, (line,) in zip("abc", perfprof(costs, ["-"] * 3)[1], strict=True):
        ratios, shares = line.get_data()
        assert len(ratios) > 10
        assert [ours.share(method, ratio) for ratio in ratios] == pytest.approx(shares)


def test_a_data_profile_worked_by_hand():
    """f falls from 100 to 0 at best, so τ = 0.1 asks for a feasible f ≤ 10; n + 1 is 4."""

    def run(method, values, violations):
        return record(
            method=method, history=History(n_f=[0, 8, 16, 32], f=values, infeasibility=violations)
        )

    runs = [
        run("a", [100, 9, 1, 0], [0, 0, 0, 0]),
        run("b", [100, -50, 11, 10], [0, 1, 0, 0]),
        run("c", [100, 50, 40, 30], [0, 0, 0, 0]),
    ]
    assert profile_of(runs, "data").values == {"a": [2], "b": [8], "c": [INF]}


@pytest.mark.parametrize("odd", [record("Q", "b"), record("P0", "b", n=99)])
def test_different_problem_sets_are_never_mixed_in_silence(odd):
    records = [*records_of([[1, 2]]), odd]
    result = invoke("profile", write_records("r.jsonl", records))
    assert result.exit_code == 2 and "did not run on the same problems" in result.stderr
    assert profile_of(records, missing="fail").values["a"] == [1, INF]
    with pytest.warns(UserWarning, match="left out 1 of 2"):
        assert profile_of(records, missing="drop").values["a"] == [1]


def test_pairwise_profiles_rank_the_runners_up():
    """Beside the winner a, both b and c win nothing; between the two, b wins three of four."""
    path = write_records("r.jsonl", records_of([[1, 2, 3]] * 3 + [[1, 9, 2]]))
    invoke("profile", path, "--pairwise", "-o", "p.csv")
    rows = csv.DictReader(Path("p.csv").read_text().splitlines())
    wins = {(r["method"], r["against"]): float(r["fraction"]) for r in rows if r["ratio"] == "1.0"}
    assert (wins["b", "a"], wins["c", "a"], wins["b", "c"], wins["c", "b"]) == (0, 0, 0.75, 0.25)


@pytest.mark.parametrize(("suffix", "mark"), [("pdf", b"%PDF"), ("png", b"PNG"), ("svg", b"_$x^$")])
def test_pictures_are_written_with_names_as_text(suffix, mark):
    path = write_records("r.jsonl", records_of([[1, 2], [INF, 3]], ["_$x^$", "b"]))
    assert invoke("profile", path, "-o", f"p.{suffix}").exit_code == 0
    assert mark in Path(f"p.{suffix}").read_bytes()


def test_lines_differ_without_colour():
    assert len({(style(index).dashes, style(index).marker) for index in range(40)}) == 40


@pytest.mark.parametrize(("most", "ticks"), [(4, "1,2,4"), (2**20, "1,8,64,512,4096,32768,262144")])
def test_latex_has_a_few_ticks_at_powers_of_two(most, ticks):
    runs = write_records("runs.jsonl", [record("P", "a", cost=1), record("P", "b", cost=3)])
    invoke("profile", runs, "--max-ratio", most, "--out", "profile.tex")
    assert f"xticklabels={{{ticks}}}" in Path("profile.tex").read_text()


def test_log_ratios_share_their_axes():
    statuses = {"P": "solved", "Q": "unsolved"}
    records = [record(p, m, status) for p, status in statuses.items() for m in "ab"]
    results = View().of([*records, record("P", "c"), record("Q", "c")])
    panels = Chart(kind="log-ratio", pairwise=True).panels(results)
    assert [(len(each.ratios), each.width) for each in panels] == [(1, 2), (2, 2), (2, 2)]


def test_accuracy_that_was_not_charged_for_is_warned_of():
    ran_on = record(infeasibility=0.0, stationarity=1e-12, charged=Charged(n_f=5, n_g=5))
    with pytest.warns(UserWarning, match="later point.*--stop own"):
        Chart(kind="box").panels(View().of([ran_on]))
