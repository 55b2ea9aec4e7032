"""Where a method loses: --only, --exclude and --by."""

import csv
import io
import json
import re
from pathlib import Path

import pytest

import cutebench
from tests.support import invoke, record, run, write_records

RECORDS = [
    record("ROSENBR", "a", n=2, m=0),
    record("ROSENBR", "b", n=2, m=0, cost=40),
    record("HS6", "a", n=2, m=1),
    record("HS6", "b", "iteration_limit", n=2, m=1, f=7.25, infeasibility=0.5),
    record("HS71", "a", "crashed", n=4, m=2),
    record("HS71", "b", "unsolved", n=4, m=2),
    record("HS21", "a", n=2, m=1),
    record("HS21", "b", n=2, m=1, f=5.0),
    record("mine.py:problem", "a", n=500, m=3),
]


def table(*arguments):
    result = invoke("table", write_records("r.jsonl", RECORDS), *arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize(
    ("only", "listed"), [("failures", ["HS6", "HS71"]), ("differences", ["HS6", "HS21"])]
)
def test_only_narrows_the_rows_of_every_report_and_never_the_summary(only, listed):
    rows, _, summary = table("--only", only).partition("Summary")
    assert re.findall(r"(?m)^(HS\d+|ROSENBR|mine)", rows) == listed
    assert summary == table().partition("Summary")[2]
    sheet = csv.DictReader(io.StringIO(table("--only", only, "--format", "csv")))
    assert list(dict.fromkeys(row["problem"] for row in sheet)) == listed
    assert list(cutebench.to_frame(RECORDS, only=only).problem.unique()) == listed
    invoke("report", "r.jsonl", "--only", only)
    data = json.loads(re.search('json">(.*?)</script', Path("report.html").read_text())[1])
    assert [each["spec"] for each in data["problems"] if "unlisted" not in each] == listed
    assert len(data["problems"]) == 5


@pytest.mark.parametrize("style", ["text", "markdown", "latex"])
@pytest.mark.parametrize("methods", [(), ("-m", "a")])
def test_with_no_failure_the_table_says_so(style, methods):
    assert "listed: 0 of 1" in table(
        "--only", "failures", "-p", "HS21", "--format", style, *methods
    )
    assert "status" in cutebench.to_frame(RECORDS, only="failures", problems="HS21")


def test_a_listed_problem_keeps_all_its_draws():
    statuses = {"P:draw=0": "solved", "P:draw=1": "crashed", "Q:draw=0": "solved"}
    write_records("d.jsonl", [record(spec, "a", status) for spec, status in statuses.items()])
    shown = invoke("table", "d.jsonl", "--only", "failures").stdout
    assert re.findall(r"(?m)^([PQ]) .* (\d of \d)", shown) == [("P", "1 of 2")]


def test_excluding_problems_is_choosing_the_others():
    assert table("--exclude", "HS*", "--exclude", "mine.py") == table("-p", "ROSENBR")
    assert set(cutebench.to_frame(RECORDS, exclude="HS*").n) == {2, 500}
    assert "matches none" in invoke("table", "r.jsonl", "--exclude", "HS7").stderr
    refused = invoke("table", "r.jsonl", "--exclude", "*")
    assert refused.exit_code == 2 and "leaves no problem" in refused.stderr


def test_a_run_leaves_out_what_is_excluded_even_if_it_does_not_exist():
    Path("list.txt").write_text("HS6\nHS7\nNOSUCH\nHS71\nDTOC4:N=5\n")
    excluded = ("--exclude", "nosuch", "--exclude", "HS7", "--exclude", "DTOC4")
    result = run("-m", "scipy-slsqp", "-p", "list.txt", *excluded)
    assert result.exit_code == 0 and "Warning" not in result.stderr
    stored = cutebench.read_records("results.jsonl")
    assert [(r.problem, r.equalities, r.classification[:2]) for r in stored] == [
        ("HS6", 1, "QQ"),
        ("HS71", 1, "OO"),
    ]


@pytest.mark.parametrize(
    ("by", "groups"),
    [
        ("constraints", ["none", "equality", "mixed", "inequality", "unknown"]),
        ("size", ["n ≤ 10"] * 4 + ["n ≤ 1,000"]),
        ("class", ["SU", "QQ", "OO", "QL", "unknown"]),
    ],
)
def test_each_group_has_the_summary_of_its_problems_alone(by, groups):
    frame = cutebench.to_frame(RECORDS, methods="a")
    assert list(frame[by]) == groups
    shown = table("--summary", "--by", by).partition(f"Summary by {by}")[2]
    for group, rows in frame.groupby(by):
        alone = table("--summary", *(word for spec in rows.problem for word in ("-p", spec)))
        expected = re.search(r"(?m)^a +(.*)", alone)[1].split()[:6]
        assert re.search(rf"(?m)^{group} +a +(.*)", shown)[1].split()[:6] == expected


def test_a_failure_shows_its_measures_and_its_cause():
    row = re.search(r"(?m)^HS6 .*", table("-c", "f,infeasibility"))[0]
    assert row.split()[-3:] == ["7.25", "5.0e-01", "iteration_limit"]
    row = re.search(r"(?m)^HS6 .*", table("-c", "f,n_f"))[0]
    assert row.split()[-2:] == ["7.25", "iteration_limit"]
