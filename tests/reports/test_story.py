from pathlib import Path

import pytest

from cutebench import read_records
from cutebench.records.record import Settings, Veto
from cutebench.reports.commands import solve_command
from cutebench.scoring.explanation import explain
from cutebench.scoring.outcome import Reason
from cutebench.scoring.score import score
from tests.support import DATA, invoke, record, write_records

FAILED = {"status": "unsolved", "infeasibility": 0.0}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (
            {**FAILED, "claimed": True, "stationarity": 4e-6},
            "The solver claimed success, but stationarity is 4e-6, above the limit of 1e-6.",
        ),
        ({**FAILED, "infeasibility": 1.004e-6}, "the violation is 1.004e-6, above the limit"),
        ({**FAILED, "refused_by": "decrease", "decrease_left": 0.12}, "can still fall by 0.12"),
        ({**FAILED, "last_veto": Veto(f=3.0, decrease_left=2.0)}, "at f = 3, was refused"),
        ({**FAILED, "claimed_infeasible": True}, "but that was not shown"),
        (
            {**FAILED, "infeasibility": 1.0, "claimed_infeasible": True, "kind": "infeasible"},
            "rightly said",
        ),
        ({"status": "time_limit", "settings": Settings(time_limit=2.5)}, "time limit of 2.5 s."),
        ({"after_passing": "crashed"}, "at 1e-6. The solver went on, and crashed."),
    ],
)
def test_a_verdict_is_explained(fields, words):
    assert words in explain(score(record(**fields)))


def test_a_failure_under_another_criterion_is_not_laid_to_the_common_test():
    for reason in (Reason.TOO_LITTLE_DECREASE, Reason.SADDLE, Reason.WORSE_F, Reason.NO_F):
        assert "fails the test" not in explain(score(record()).failed(reason))


@pytest.mark.parametrize("file", sorted(DATA.glob("format-*.jsonl")), ids=lambda file: file.name)
def test_show_reads_every_format(file):
    last = read_records(file)[-1]
    shown = invoke("show", file, "-m", last.method, "-p", last.problem).stdout
    assert shown.startswith(f"{last.method} on {last.problem}") and last.status in shown


def test_show_reads_a_table_from_elsewhere_and_gives_no_command_for_it():
    Path("theirs.csv").write_text("problem,method,status,time\nHS6,ipopt,solved,1.5\n")
    shown = invoke("show", "theirs.csv").stdout
    assert "has not verified" in shown and "1.5" in shown and "cutebench solve" not in shown


def test_show_gives_the_costs_of_the_table_under_the_same_names():
    runs = write_records("r.jsonl", [record(n_f=7, n_c=9, n_g=4, n_jac=2)])
    shown = [line.split()[:2] for line in invoke("show", runs).stdout.splitlines()]
    table = invoke("table", runs, "-c", "values,derivatives,n_f,n_jac").stdout.splitlines()
    costs = [["values", "9"], ["derivatives", "4"], ["n_f", "7"], ["n_jac", "2"]]
    assert list(map(list, zip(table[2].split(), table[4].split(), strict=True)))[3:] == costs
    assert all(each in shown for each in costs)


def test_of_many_runs_the_failures_get_a_line_each():
    runs = [record(f"P{k}") for k in range(7)] + [record("Q", status="crashed", message="\x1b[2J")]
    lines = invoke("show", write_records("many.jsonl", runs)).stdout.splitlines()
    assert lines[0] == "a on Q: The solver crashed. Message: [2J"
    assert lines[1].startswith("7 of 8 runs are solved.")


def test_show_says_which_version_ran_and_that_a_repeat_is_of_the_present_one():
    old = record("HS6", "mine.py", date="2024-05-06T07:08:09Z", commit="1a2b", method_code="1")
    shown = invoke("show", write_records("old.jsonl", [old])).stdout
    assert "It ran at 2024-05-06T07:08:09Z, at commit 1a2b." in shown and "as it is now:" in shown


def test_the_command_names_what_a_given_name_stands_for():
    renamed = record("HS6", "mine", defaults={"spec": {"method": "ipopt:tol=1e-8"}})
    assert "-m ipopt:tol=1e-8 -p HS6 " in solve_command(renamed)
    assert solve_command(record("HS6", "a_function")) is None
