"""Sums of costs, and the methods' own figures."""

import csv
import io
import tracemalloc

import pytest
from msgspec.structs import replace

import cutebench
from cutebench.reports.selection.view import read_files
from tests.reports.test_table import rows
from tests.support import invoke, record, write_records

COUNTS = {"n_f": 1, "n_c": 2, "n_g": 10, "n_jac": 20, "n_hess": 100, "n_hprod": 1000}
STATS = {"factorizations": 7.0, "CG steps": 3.0, "f": 5.0}


@pytest.fixture
def path():
    return write_records("r.jsonl", [replace(record(**COUNTS, stats=STATS), format=3)])


@pytest.mark.parametrize(
    ("metric", "cost"),
    [
        ("calls", "1133"),
        ("n_f+2*n_g+4*n_hprod", "4021"),
        (" N_F + 0.5 * derivatives + n_c*3 ", "17"),
        ("1e+2*n_f+1e-1*n_g", "101"),
        ("factorizations", "7"),
        ("CG steps", "3"),
        ("stats.f", "5"),
        ("factorizations+2*n_g", "27"),
    ],
)
def test_a_metric_is_a_column_too(path, metric, cost):
    assert f"P 3 1 {cost}" in rows(path, "-c", metric)
    assert f"a 1 1 0 {cost}.0" in rows(path, "-c", metric)
    assert invoke("profile", path, "--metric", metric, "-o", "p.csv").exit_code == 0


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("njac", "Did you mean n_jac"),
        ("n_f+factorisations", "Did you mean factorizations"),
        *((text, "cannot read") for text in ("n_f-n_g", "n_f*n_g", "n_f+", "2", "1e999*n_f")),
        ("open('made', 'w')", "cannot read"),
    ],
)
def test_what_is_no_metric_is_refused(path, metric, message):
    result = invoke("table", path, "--metric", metric)
    assert result.exit_code == 2 and message in result.stderr


def test_figures_go_to_csv_and_come_back(path):
    (row,) = csv.DictReader(io.StringIO(invoke("table", path, "--format", "csv").stdout))
    assert row["stats.factorizations"] == "7.0"
    invoke("table", path, "-o", "out.csv")
    again = invoke("table", "out.csv", "-c", "factorizations")
    assert "7" in again.stdout.split() and not again.stderr


def test_work_that_moves_to_another_counter_is_compared():
    runs = [
        replace(record(f"P{p}", method, n_g=g, n_jac=0, n_hprod=products, n_hess=h), format=3)
        for p in range(9)
        for method, g, products, h in (("a", 50, 10, 0), ("b", 5, 300, 4))
    ]
    shown = [line.split() for line in rows(write_records("r.jsonl", runs), "--summary")]
    found = {line[1]: (line[2], line[-1]) for line in shown if line[:1] == ["b"]}
    assert found["values"][0] == "1.00" and found["derivatives"] == ("0.10", "less")
    assert found["n_hprod"] == ("30.00", "more") and found["n_hess"] == ("–", "none")


def test_no_method_gets_the_default_metric_for_nothing():
    free = record(method="b", n_g=0, n_jac=0)
    idle = record(method="c", status="unsupported", cost=0)
    for other, label in ((record(), "calls of all"), (idle, "values")):
        with pytest.warns(UserWarning, match="by b. .* --test decrease"):
            assert cutebench.profile([other, free]).axes[0].get_xlabel().startswith(label)
    shown = rows(write_records("r.jsonl", [free, idle]))
    assert "c values – – 0 no problem is solved by both" in shown
    assert "derivatives" not in next(line for line in shown if line.startswith("method solved"))
    with pytest.warns(UserWarning, match="zero for every run"):
        cutebench.profile([record(cost=0, time=0.0)])


def test_a_figure_that_one_method_alone_gives_wins_nothing():
    path = write_records("r.jsonl", [record(stats=STATS), record(method="b")])
    shown = rows(path, "-c", "factorizations", "--metric", "factorizations")
    assert {"P 3 1 7 –", "b factorizations – – 0 not given by both"} <= set(shown)


def test_the_summary_shows_the_metric_beside_the_columns(path):
    assert "a 1 1 0 1.0 1133.0" in rows(path, "-c", "n_f", "--metric", "calls")


def test_points_are_not_held(tmp_path):
    point = [k / 7 for k in range(2000)]
    write_records("r.jsonl", [record(f"P{p}", point=point) for p in range(50)])
    tracemalloc.start()
    records = read_files([tmp_path / "r.jsonl"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(records) == 50 and peak < 15 * 32 * len(point)  # a float in a list takes 32 bytes


def test_a_cost_has_one_name_and_csv_keeps_its_headings():
    path = write_records("r.jsonl", [record(method=name, n_hess=2) for name in "ab"])
    shown = rows(path, "-c", "values,derivatives,n_hess")
    assert any(line.endswith("values derivatives n_hess") for line in shown)
    for name in ("values", "derivatives", "n_hess"):
        assert any(line.startswith(f"b {name} 1.00") for line in shown)
        assert name in cutebench.profile(path, metric=name).axes[0].get_xlabel()
    assert rows(path, "-c", "values,derivatives", "--format", "csv")[0].endswith('"f, c","g, A"')
