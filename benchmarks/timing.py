"""How often a difference in time is called clear when there is none, and when there is one."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise

import cutebench
from benchmarks.measure import Figure
from cutebench.records.record import Record
from cutebench.reports.gate.comparison import Tolerances, compare
from cutebench.reports.selection.metrics import METRICS
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.differences import differences

STUDIES, REPEATS = 20, 3
PROBLEMS = ["HS[679]", "HS28", "HS4[28]", "HS5[12]"]
METHODS = {"first": "scipy-slsqp", "same": "scipy-slsqp", "slower": "scipy-trust-constr"}
# With no tolerance for time, the rule alone stands between noise and a finding.
GATE = Tolerances(count=0.5, slack=5, overall=0.1, objective=1e-4, time=0.0)


def _table_tells(records: list[Record], method: str) -> bool:
    table = differences(Results(records), "first", METRICS["time"], "")
    rows = [[cell.text for cell in row] for row in table.rows]
    return any(row[:2] == [method, "time (s)"] and row[-1].startswith("costs") for row in rows)


def _gate_tells(baseline: list[Record], new: list[Record], method: str) -> bool:
    old = [record for record in baseline if record.method == "first"]
    findings = compare(old, new, GATE, {"first": method}).findings
    return any(each.change.startswith("time") for each in findings)


def figures() -> Iterator[Figure]:
    """A slower method shows that the rule can tell. The gate holds each study against the last."""
    with tempfile.TemporaryDirectory() as name:
        studies = [
            cutebench.run(METHODS, PROBLEMS, f"{name}/{k}.jsonl", backend="s2mpj", repeat=REPEATS)
            for k in range(STUDIES + 1)
        ]
    for method, what, most in (("same", "itself", 0.05), ("slower", "a slower one", None)):
        counts = {
            "table": sum(_table_tells(each, method) for each in studies[1:]),
            "gate": sum(_gate_tells(old, new, method) for old, new in pairwise(studies)),
        }
        for report, count in counts.items():
            measure = f"share of studies in which the {report} tells a method from {what}"
            detail = f"{count} of {STUDIES}, with {REPEATS} repeats"
            yield Figure(measure, count / STUDIES, detail, at_most=most)
