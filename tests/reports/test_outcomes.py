"""Kinds of point and best known values, in tables and profiles."""

import csv
import io
from pathlib import Path

import pytest

from cutebench.judging import best
from cutebench.records.record import History, Settings
from tests.reports.test_table import rows
from tests.support import invoke, record, run, write_records


@pytest.fixture(autouse=True)
def shipped(monkeypatch):
    table = {"P": ((3, 1), 10.0), "DTOC4:N=10": ((27, 18), 3.75)}
    monkeypatch.setattr(best, "_table", lambda: table)


@pytest.fixture
def three():
    def ended(method, cost, f, kind):
        counts = {name: [0, cost] for name in ("iterations", "n_f", "n_c", "n_g", "n_jac")}
        history = History(f=[99.0, f], infeasibility=[0.0, 0.0], **counts)
        return record("P", method, cost=cost, f=f, kind=kind, history=history)

    return write_records(
        "r.jsonl",
        [
            ended("quick", 1, 10.0, "saddle"),
            ended("local", 2, 12.0, "minimizer"),
            ended("slow", 9, 10.001, "undetermined"),
        ],
    )


def test_no_mark_is_won_at_a_saddle_or_a_worse_f(three):
    assert "P † 3 1 1 saddle 2 minimizer +0.2 9* undetermined" in rows(three, "-c", "n_f,point")


def test_the_summary_counts_minimizers_and_best_values(three):
    shown = set(rows(three, "-c", "n_f"))
    assert {"quick 1 1 0 1.0 0 0", "local 1 1 0 2.0 1 0", "slow 1 1 0 9.0 0 1"} <= shown


@pytest.mark.parametrize(
    ("required", "row", "winner"),
    [("minimizer", "saddle 2* no kind", "local"), ("best", "saddle worse f 9*", "slow")],
)
def test_require_counts_the_rest_as_failures(three, required, row, winner):
    assert f"P 3 1 {row}" in rows(three, "-c", "n_f", "--require", required)
    for kind in ("performance", "data"):
        invoke("profile", three, "--require", required, "--kind", kind, "-o", "p.csv")
        shares = csv.DictReader(io.StringIO(Path("p.csv").read_text()))
        assert {each["method"] for each in shares if float(each["fraction"])} == {winner}


def test_leaving_a_method_out_does_not_move_the_best():
    path = write_records("r.jsonl", [record("Q", "a", f=1.0), record("Q", "b", f=2.0)])
    assert "Q 3 1 unsolved (worse f)" in rows(path, "-m", "b", "-c", "status", "--require", "best")


def test_a_third_method_that_finds_a_lower_f_moves_no_figure_of_the_others():
    """A value is shipped for P, and none for Q."""
    two = [record(p, m, f=f, kind="minimizer") for p in "PQ" for m, f in (("a", 10.0), ("b", 12.0))]
    lower = [record(p, "c", f=5.0, kind="minimizer", infeasibility=0.0) for p in "PQ"]
    for runs in (two, two + lower):
        shown = rows(write_records("r.jsonl", runs), "-c", "n_f,above_best")
        assert {"a 2 2 0 10.0 2 1", "b 2 2 0 10.0 2 0"} <= set(shown)
        assert "leaves out 1 of the problems" in " ".join(shown)
    assert {"c 2 2 0 10.0 2 1", "P † 3 1 10 0 10 0.2 10* -0.5"} <= set(shown)
    required = rows("r.jsonl", "-p", "P", "-c", "n_f", "--require", "best")
    assert "P † 3 1 10 worse f 10*" in required


def test_best_f_tells_small_values_apart():
    path = write_records("r.jsonl", [record("Q", "a", f=3e-4), record("Q", "b", cost=1, f=1e-3)])
    assert {"Q † 3 1 10* 1"} <= set(rows(path, "-c", "n_f"))


@pytest.mark.parametrize(("violation", "told"), [(0.0, True), (0.5, False)])
def test_a_run_below_the_shipped_value_says_so(violation, told):
    path = write_records("r.jsonl", [record(status="unsolved", f=9.0, infeasibility=violation)])
    assert ("ships was found by a on P (9 against 10)" in " ".join(rows(path))) == told


def test_points_that_were_judged_here_keep_their_authors_counts_apart():
    theirs = record("DTOC4", elsewhere=True, n=27, m=18, cost=3, settings=Settings(max_iter=5))
    result = invoke("table", write_records("r.jsonl", [record("DTOC4:N=10", n=27, m=18), theirs]))
    assert "a (own counts) ran elsewhere" in result.stdout and not result.stderr
    assert "not run" not in result.stdout


def test_records_with_no_kind_are_named():
    result = invoke("table", write_records("r.jsonl", [record()]), "--require", "minimizer")
    assert "1 solved runs record no kind" in result.stderr


def test_csv_gains_columns_at_its_end_and_keeps_kinds_when_read_again(three):
    invoke("table", three, "-o", "out.csv")
    header, _, local, _ = Path("out.csv").read_text().splitlines()
    assert header.startswith(
        "problem,n,m,method,status,claimed,verified,iterations,n_f,n_c,n_g,n_jac,n_hess,time,f,"
        "error,infeasibility,stationarity,kind,above_best,guard,undecided,n_hprod,"
    )
    assert "minimizer,0.2,,False,0," in local
    assert "P † 3 1 saddle minimizer undetermined" in rows("out.csv", "-c", "kind")


@pytest.mark.parametrize(
    ("spec", "sizes", "value"),
    [
        ("dtoc4", (27, 18), 3.75),
        ("DTOC4:N=10,draw=2,perturb=0.1", (27, 18), 3.75),
        ("DTOC4", (14_997, 9998), None),  # CUTEst's own default size
        ("DTOC4:N=10,bounds=drop", (27, 18), None),
        ("./DTOC4.SIF", (27, 18), None),
    ],
)
def test_a_best_value_is_of_one_problem_only(spec, sizes, value):
    assert best.best_known(spec, *sizes) == value


def test_slsqp_is_shown_at_its_saddle():
    shown = run("-m", "scipy-slsqp", "-m", "ipopt", "-p", "ORTHREGA:LEVELS=2").stdout
    slsqp, ipopt = next(line for line in shown.splitlines() if "†" in line).split("saddle")
    assert "*" not in slsqp and ipopt.count("*") == 3 and ipopt.endswith("minimizer")


def test_a_narrow_terminal_loses_spare_columns_before_it_splits_the_table(monkeypatch):
    path = write_records("r.jsonl", [record(kind="minimizer", error=1e-7, f=10.000001)])
    monkeypatch.setenv("COLUMNS", "61")
    shown = rows(path)
    assert "P 3 1 10 10 10 10.000001 0 minimizer" in shown
    assert "Left out for lack of room: status, error." in shown
