from pathlib import Path
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

import cutebench
from cutebench import read_records
from cutebench.methods.registry import PAPERS
from cutebench.records.record import Settings
from tests.support import ROOT, invoke, load, record, specs, write_records

BASELINE = [record(f"P{k}", cost=100) for k in range(20)]


def compare(new, *options, baseline=BASELINE):
    return invoke(
        "compare", write_records("old.jsonl", baseline), write_records("new.jsonl", new), *options
    )


def changed(**fields):
    return [replace(BASELINE[0], **fields), *BASELINE[1:]]


@pytest.mark.parametrize(
    ("new", "reason"),
    [
        (changed(status="time_limit"), "lost"),
        (BASELINE[1:], "missing"),
        (changed(f=1.001), "f was 1 and is 1.001"),
        (changed(n_jac=156), "n_jac was 100 and is 156"),
        (changed(n=4), "not the same problem"),
        (changed(settings=Settings(tol=1e-3)), "looser test"),
        ([replace(each, n_f=115) for each in BASELINE], "n_f changed by +15% over 20"),
        ([], "nothing was measured"),
    ],
)
def test_regressions(new, reason):
    result = compare(new)
    assert result.exit_code == 1 and reason in result.stdout


@pytest.mark.parametrize(
    "new",
    [BASELINE[::-1], changed(n_f=130, f=1 + 1e-6), changed(time=1e3), [*BASELINE, record("new")]],
)
def test_what_is_no_regression(new):
    assert compare(new).exit_code == 0


def test_one_timing_gives_a_warning_and_no_verdict():
    result = compare(changed(time=1.0), "--time-tolerance", 0.5)
    assert result.exit_code == 0 and "one timing cannot tell" in result.stderr


def test_two_runs_that_all_timed_out_do_not_pass():
    timeouts = [replace(each, status="time_limit") for each in BASELINE]
    assert compare(timeouts, baseline=timeouts).exit_code == 1


def test_improvements_are_shown_and_pass():
    result = compare(BASELINE, baseline=changed(status="unsolved"))
    assert result.exit_code == 0 and "now solved" in result.stdout


def test_markdown_and_junit():
    new = changed(status="crashed", message="<b>|\x1b")
    assert r"&lt;b&gt;\|" in compare(new, "--format", "markdown").stdout
    assert compare(new, "-o", "junit.xml").exit_code == 1
    suite = ElementTree.parse("junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), len(suite)) == ("21", "1", 21)
    assert "<b>|" in suite.find("testcase[@name='P0']/failure").get("message")


def test_a_weakened_method_trips_the_gate():
    source = (ROOT / "cutebench/methods/gilbert.py").read_text()
    weakened = source.replace("-rules.hessian.solve(y.reduced_gradient)", "-y.reduced_gradient")
    for name, text in (("old", source), ("same", source), ("new", weakened)):
        Path(f"{name}.py").write_text(text)
        runs = (cutebench.solve(load(each), f"{name}.py") for each in ("BT6", "HS79"))
        write_records(f"{name}.jsonl", [replace(each, method="mine.py") for each in runs])
    assert [
        invoke("compare", "old.jsonl", f"{name}.jsonl").exit_code for name in ("same", "new")
    ] == [0, 1]


def test_the_baseline_covers_every_method_of_the_papers():
    baseline = read_records(ROOT / "results/baseline.jsonl")
    assert {(r.method, r.problem) for r in baseline} == {
        (m, p) for m in PAPERS for p in specs("ci.txt")
    }
    assert {r.method for r in baseline if r.status == "solved"} == set(PAPERS)
    assert {r.status for r in baseline} == {"solved", "unsupported"}


@pytest.mark.parametrize(
    ("before", "after", "status"),
    [
        ("minimizer", "saddle", 1),
        ("saddle", "minimizer", 0),
        ("minimizer", "undetermined", 0),
        (None, "saddle", 0),  # a baseline of format 1
    ],
)
def test_a_minimizer_must_not_become_a_saddle(before, after, status):
    result = compare([record(kind=after)], baseline=[record(kind=before)])
    assert result.exit_code == status
    assert ("now ends at a" in result.stdout) == ({before, after} == {"minimizer", "saddle"})


def test_a_renamed_method_takes_a_flag():
    new = [replace(each, method="b:x=1") for each in BASELINE]
    assert compare(new).exit_code == 1
    assert compare(new, "--rename", "a", "b:x=1").exit_code == 0
    mistaken = compare(new, "--rename", "a", "b:x=2")
    assert mistaken.exit_code == 2 and "Did you mean b:x=1" in mistaken.stderr


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (["m:mu=5"], ["m"]),  # 5 is not the default
        (["one/m.py:solve", "two/m.py:solve"], ["one/m.py:solve"]),
        (["m.py:solve"], ["one/m.py:solve", "two/m.py:solve"]),
    ],
)
def test_another_method_is_not_taken_for_a_missing_one(before, after):
    old, new = (
        [record(method=each, defaults={"method": {"mu": "1"}}) for each in specs]
        for specs in (before, after)
    )
    assert "missing from the new results" in compare(new, baseline=old).stdout


def test_a_negative_count_in_an_old_file_is_no_count():
    assert compare(changed(iterations=-5)).exit_code == 0
    assert invoke("table", "new.jsonl").exit_code == 0
