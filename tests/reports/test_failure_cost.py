"""Mittelmann's score.

For the published figures, set QPBENCHMARK_RESULTS to the folder `results` of a clone of
https://github.com/qpsolvers/maros_meszaros_qpbenchmark.
"""

import csv
import os
import re
from pathlib import Path

import pytest

import cutebench
from cutebench.records.record import Settings
from tests.support import invoke, record, write_records

PUBLISHED = os.environ.get("QPBENCHMARK_RESULTS")
LIMITS = Settings(time_limit=990.0, max_iter=390, budget=10)


def study(**limits):
    """a fails on Q, and b is slower on P."""
    times = {("P", "a"): 0, ("Q", "a"): None, ("P", "b"): 30, ("Q", "b"): 30}
    return [
        record(
            *key,
            "unsolved" if t is None else "solved",
            t or 0,
            time=t or 0.0,
            settings=limits.get(key[1], LIMITS),
        )
        for key, t in times.items()
    ]


def scores(records, *options):
    arguments = [write_records("r.jsonl", records), "--summary", "--format", "markdown"]
    lines = invoke("table", *arguments, "--failure-cost", *options).stdout.splitlines()
    head, _, *rows = (line.strip("| ").split(" | ") for line in lines[2:6])
    return [row[head.index("score")] for row in rows]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["limit"], ["3.00", "1.00"]),  # √(10·1000) − 10 = 90, against 30
        (["990"], ["3.00", "1.00"]),
        (["80"], ["1.00", "1.50"]),  # √(10·90) − 10 = 20
        (["limit", "--metric", "iterations"], ["1.77", "1.00"]),  # √(10·400) − 10 = 53.2
        (["limit", "-c", "values"], ["1.00", "2.43"]),  # √(10·(10 + 10·4)) − 10 = 12.4
    ],
)
def test_a_hand_calculation(options, expected):
    assert scores(study(), *options) == expected


def test_python_gives_the_same():
    frame = cutebench.to_frame(study(), failure_cost="limit")
    assert dict(zip(frame.method, frame.score, strict=True)) == pytest.approx({"a": 3, "b": 1})


def test_neither_a_lower_limit_nor_a_missing_run_pays():
    assert scores(study(a=Settings(time_limit=1.0)), "limit") == ["3.00", "1.00"]
    assert scores([each for each in study() if each.status == "solved"], "limit") == ["–", "1.00"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["0"], "above 0"),
        (["nan"], "above 0"),
        (["limit", "--metric", "n_g"], "Give --failure-cost a number"),
        (["9", "--format", "csv"], "no summary"),
    ],
)
def test_bad_input(options, words):
    result = invoke("table", write_records("r.jsonl", study()), "--failure-cost", *options)
    assert result.exit_code == 2 and words in result.stderr


@pytest.mark.skipif(not PUBLISHED, reason="needs qpbenchmark's files: set QPBENCHMARK_RESULTS")
def test_qpbenchmarks_published_figures():
    report = Path(PUBLISHED, "maros_meszaros.md").read_text()
    lines = re.findall(r"(?m)^\|.*", report.split("### Computation time")[1].split("###")[0])
    head, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    with Path(PUBLISHED, "qpbenchmark_results.csv").open() as file:
        runs = list(csv.DictReader(file))
    assert len(head) > 1
    for place, settings in enumerate(head[1:], start=1):
        published = {row[0]: float(row[place]) for row in rows}
        Path("runs.csv").write_text(
            "problem,method,status,time\n"
            + "".join(
                f"{r['problem']},{r['solver']},{r['found']},{r['runtime']}\n"
                for r in runs
                if r["settings"] == settings and r["solver"] in published
            )
        )
        frame = cutebench.to_frame("runs.csv", failure_cost=1000)
        ours = {m.split()[0]: round(s, 1) for m, s in zip(frame.method, frame.score, strict=True)}
        assert ours == published
