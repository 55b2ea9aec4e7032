"""What is too large is refused before it is expanded, and in few words."""

import os
from pathlib import Path

import pytest

from cutebench.problems.collection import lists
from tests.support import run


def refusal(*arguments):
    result = run("-m", "scipy-slsqp", *arguments)
    assert result.exit_code == 2 and len(result.stderr) < 1000
    return result.stderr


@pytest.mark.parametrize(
    ("line", "count", "told"),
    [
        ("HS6", 10**6, "has 1,000,000 lines, and the limit of a list is 100,000"),
        ("#" * 2**20, 11, "longer than the limit of 10 MB"),
        ("NONE{}", 300, "NONE9, and 290 more"),
        ("HS6:key{}=1", 8, "line 5: unknown parameter of HS6 'key4'"),
        ("HS6:key{}=1", 30, "There are 25 more."),
        ("HS6:key{}=1", 80, "There are 45 more.\nThe last 30 of the problems were not checked."),
    ],
    ids=["lines", "bytes", "unknown", "first faults", "other faults", "unchecked"],
)
def test_a_long_list_gets_a_short_refusal(line, count, told):
    lines = map(line.format, range(count)) if "{" in line else [line] * count
    Path("list.txt").write_text("\n".join(lines))
    assert told in refusal("-p", "list.txt")


@pytest.mark.parametrize("text", ["HS6 " * 60, "HS1?\nHS2?\nHS[3-7]?"])
def test_the_limit_is_on_problems_however_few_the_lines(text, monkeypatch):
    monkeypatch.setattr(lists, "MOST_LISTED", 50)
    Path("list.txt").write_text(text)
    assert "the limit of 50 problems" in refusal("-p", "list.txt")


@pytest.mark.parametrize("line", ["NONE{}", "NONE{}:N=1,M=0.5", "NONE{}.SIF"])
def test_the_disk_is_not_asked_about_each_unknown_name(line, monkeypatch):
    Path("list.txt").write_text("\n".join(map(line.format, range(300))))
    Path("out.txt").write_text("\n".join(map(line.format, range(100))))
    asked = []

    def noting(real):
        return lambda path, **more: asked.append(str(path)) or real(path, **more)

    for name in ("stat", "lstat"):
        monkeypatch.setattr(os, name, noting(getattr(os, name)))
    assert "200 unknown problems: NONE100," in refusal("-p", "list.txt", "--exclude", "out.txt")
    assert 0 < sum("NONE" in path or "out.txt" in path for path in asked) < 30


def test_any_number_of_faulty_problems_may_be_excluded(monkeypatch):
    monkeypatch.setattr(lists, "MOST_FAULTS", 2)
    given = "HS6:a=1 HS6:b=1 HS6:c=1 HS6:d=1 HS6:e=1"
    chosen = lists.select([given, "HS7"], "s2mpj", may_fail=lambda faulty: faulty)
    assert [each.spec for each in chosen] == ["HS7"]


def test_a_study_of_too_many_runs_is_refused():
    told = refusal("-p", "HS6,HS7", "--perturb", 0.1, "--draws", 10**6)
    assert "2 problems × 1,000,000 draws make 2,000,000 runs" in told
