"""Reports use the cost up to the first point that passes, and say what followed it."""

import csv
import io
from pathlib import Path

import pytest
from msgspec.structs import replace

import cutebench
from cutebench.records.record import Charged, Returned, Settings
from tests.reports.test_gate import compare
from tests.reports.test_table import rows
from tests.support import invoke, record, write_records


def passed(problem="P", method="a", cost=10, whole=80, past=False, bought=1.0, **fields):
    """It passed at `cost`, where f was `bought`, and returned f = 1 at the `whole` cost."""
    counts = dict.fromkeys(("n_f", "n_c", "n_g", "n_jac"), cost)
    iterations = {"iterations": whole if past else cost, "iterations_past": past}
    charged = Charged(**counts, **iterations, n_hess=0, n_hprod=0, time=0.01, f=bought)
    return replace(record(problem, method, cost=whole, **fields), format=3, charged=charged)


def worse(f=None, infeasibility=None):
    return passed(after_passing="worse_point", returned=Returned(f=f, infeasibility=infeasibility))


def saved(*records):
    return write_records("r.jsonl", records)


def text(*arguments):
    return " ".join(rows(*arguments))


def test_tables_profiles_and_frames_take_the_charged_cost():
    path = saved(passed(), record(method="b", cost=20))
    assert "P 3 1 10* 10* 10* 20 20 20" in rows(path)
    assert list(cutebench.to_frame(path)["n_g"]) == [10, 20]
    invoke("profile", path, "-o", "p.csv")
    assert "b,2.0,1.0" in Path("p.csv").read_text()
    first, second = csv.DictReader(io.StringIO(invoke("table", path, "--format", "csv").stdout))
    assert (first["n_f"], first["whole_n_f"], first["stop"]) == ("10", "80", "common")
    assert (second["n_f"], second["n_hprod"]) == ("20", "0")


@pytest.mark.parametrize(("rival", "row"), [(20, "≤ 34 20"), (40, "≤ 34* 40")])
def test_iterations_past_the_point_are_a_bound_that_no_rival_is_marked_against(rival, row):
    path = saved(passed(whole=34, past=True), passed(method="b", cost=rival))
    shown = rows(path, "-c", "iterations", "--metric", "iterations")
    assert f"P 3 1 {row}" in shown and "a 1 1 0 ≤ 34.0" in shown
    assert any(line.startswith("b iterations – – 1 not known") for line in shown)
    assert (
        "includes work after"
        in invoke("profile", path, "--metric", "iterations", "-o", "p.csv").stderr
    )


@pytest.mark.parametrize(("rival", "row"), [(20, "10 20*"), (90, "10 90")])
def test_a_cost_is_paired_with_the_point_that_it_bought(rival, row):
    path = saved(passed(bought=5.0), passed(method="b", cost=rival, whole=rival))
    assert f"P 3 1 {row}" in rows(path, "-c", "n_f") and "clearly lower f: 1 for a" in text(path)
    assert any(line.startswith("P 3 1 80") for line in rows(path, "--require", "best"))


def test_a_bound_is_explained_only_in_a_table_that_shows_one():
    path = saved(passed(past=True), passed("Q"), record("R", iterations=None))
    assert text(path).count("≤ marks") == 1 and "≤" not in text(path, "--summary")


def test_what_followed_a_pass_is_told():
    path = saved(passed(after_passing="crashed"), passed(method="b"))
    assert "solved, then crashed" in text(path, "-m", "a")
    assert "P 3 1 10* crashed 10*" in rows(path, "-c", "n_f")
    assert "a passed and then crashed on P" in text(path, "--summary")


def test_an_unknown_count_is_not_zero():
    unknown = dict.fromkeys(("iterations", "n_f", "n_c", "n_g", "n_jac", "n_hess"))
    path = saved(replace(record(status="crashed", **unknown), format=3), record("Q"))
    assert "P 3 1 – – –" in rows(path, "-c", "values,n_hprod,calls")


@pytest.mark.parametrize(
    ("other", "terms", "warning"),
    [
        ({"settings": Settings(stop="own")}, "--stop common and own", "Run them all under one"),
        ({"outside": True}, "--stop common and own", "run the others with --stop own"),
        ({"settings": Settings(budget=9)}, "--budget 9 and none", "differ in budget"),
    ],
)
def test_mixed_protocols_are_named_and_warned_of(other, terms, warning):
    result = invoke("table", saved(passed(), record(method="b", **other)))
    assert result.stdout.count(f"{terms})") == 3 and warning in result.stderr
    assert warning in compare([record(**other)], baseline=[record()]).stderr


def test_an_ampl_program_is_no_mixture_beside_runs_that_stop_by_their_own_rule():
    own = Settings(stop="own")
    result = invoke("table", saved(record(settings=own), record("P", "b", outside=True)))
    assert "(tol 1e-06, --stop own)" in result.stdout and not result.stderr


@pytest.mark.parametrize(
    ("method", "fields", "told"),
    [
        ("pkg.bench:solve", {}, True),
        ("a-plugin", {}, True),
        ("ipopt:linear_solver=a.py@old", {"tag": "old"}, False),
        ("theirs", {"defaults": {"spec": {"method": "ipopt"}}}, False),
    ],
)
def test_only_a_users_method_is_told_to_tighten_its_tolerances(method, fields, told):
    short = {"status": "unsolved", "infeasibility": 0.0, "stationarity": 3e-5, "citation": "A"}
    shown = text(saved(record("P", method, **short, **fields)), "--summary")
    assert ("just short of the test" in shown) == told


@pytest.mark.parametrize(("miss", "told"), [(3e-5, True), (1e-2, False)])
@pytest.mark.parametrize("claimed", [True, False])  # a wrapper that returns x alone claims nothing
def test_stopping_just_short_is_explained(miss, told, claimed):
    short = record(status="unsolved", claimed=claimed, infeasibility=0.0, stationarity=miss)
    shown = text(saved(short, record("Q")), "--summary")
    assert ("just short of the test in 1 of 2" in shown) == ("--tol 0.0001" in shown) == told


def test_a_wide_miss_is_not_just_short_of_a_loose_tolerance():
    far = record(status="unsolved", infeasibility=0.0, stationarity=1, settings=Settings(tol=1e-3))
    assert "just short" not in text(saved(far), "--summary")


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        (passed(), passed(whole=800), 0, "Improvements: 0"),
        (passed(), passed(cost=30), 1, "n_f was 10 and is 30"),
        (passed(), passed(past=True), 0, "Improvements: 0"),
        (passed(past=True), passed(), 0, "Improvements: 0"),
        (passed(cost=99), passed(cost=99, whole=9, past=True), 0, "iterations was 99 and is 9"),
        (record(cost=80), passed(), 0, "Improvements: 0"),
        (passed(), record(cost=80), 0, "Improvements: 0"),
        (record(cost=10), passed(cost=30), 1, "n_f was 10 and is 30"),
        (passed(), passed(after_passing="worse_point"), 1, "returned a worse point"),
        (worse(1.00001, 0), worse(1.00002, 1e-5), 0, "Regressions: 0"),
        (worse(1.00001, 0), worse(), 1, "far from that"),
        (worse(1.00001, 0), worse(9, 0), 1, "far from that"),
        (worse(1.00001, 0), worse(1, 0.5), 1, "far from that"),
        (worse(9, 0), worse(9, 0), 0, "Regressions: 0"),
        (record(status="unsolved", infeasibility=0), worse(), 1, "far from that"),
        (passed(), passed(after_passing="time_limit"), 1, "ran out of time"),
        (passed(after_passing="crashed"), passed(after_passing="crashed"), 0, "Improvements: 0"),
        (passed(after_passing="crashed"), passed(), 0, "now ends well"),
        (record(status="crashed"), passed(after_passing="crashed"), 0, "now solved"),
        (record(status="unsolved"), passed(after_passing="crashed"), 1, "then crashed"),
        (record(status="unsolved"), record(status="crashed"), 1, "was unsolved, is crashed"),
        (record(status="unsupported"), record(status="load_failed"), 1, "broke down"),
        (record(status="crashed"), record(status="crashed"), 0, "Improvements: 0"),
    ],
)
def test_the_gate(old, new, status, words):
    result = compare([new, record("Q")], baseline=[old, record("Q")])
    assert result.exit_code == status and words in result.stdout
