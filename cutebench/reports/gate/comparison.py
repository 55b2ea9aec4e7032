"""The regression gate: new results held against a baseline."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from cutebench.records.record import COUNTERS, Record
from cutebench.reports.gate.matching import under_old_names
from cutebench.reports.selection.metrics import METRICS, geometric_mean

OVERALL = "(overall)"


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    count: float  # relative growth on one problem
    slack: int  # calls on top of that
    overall: float  # relative growth of a method's geometric mean
    objective: float  # relative to max(1, |f|)
    time: float | None  # relative growth; None ignores time


TIME_SLACK = 0.05  # seconds on top of the time tolerance, for one problem


@dataclass(frozen=True)
class Finding:
    worse: bool
    method: str
    problem: str
    change: str


@dataclass(frozen=True)
class Comparison:
    checked: list[tuple[str, str]]  # (method, problem)
    measured: int  # runs that both sides solved
    added: int  # runs that the baseline lacks
    findings: list[Finding]

    @property
    def regressions(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.worse]

    @property
    def improvements(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.worse]


def compare(
    baseline: Iterable[Record],
    new: Iterable[Record],
    tolerances: Tolerances,
    renamed: Mapping[str, str],
) -> Comparison:
    before = {(record.method, record.problem): record for record in baseline}
    after = under_old_names(before.values(), list(new), renamed)
    findings = []
    both_solved: dict[str, list[tuple[Record, Record]]] = defaultdict(list)
    for key, old in before.items():
        now = after.get(key)
        changes = list(_change_of_outcome(old, now))
        if now and not changes and old.status == "solved":
            both_solved[old.method].append((old, now))
            changes = list(_change_of_cost(old, now, tolerances))
        findings += [Finding(worse, *key, change) for worse, change in changes]
    for method, pairs in both_solved.items():
        changes = list(_change_overall(pairs, tolerances))
        findings += [Finding(worse, method, OVERALL, change) for worse, change in changes]
    checked = [*before, *((method, OVERALL) for method in both_solved)]
    if not both_solved:
        checked.append(("(all)", OVERALL))
        findings.append(
            Finding(True, *checked[-1], "nothing was measured: no run is solved in both files")
        )
    measured = sum(map(len, both_solved.values()))
    return Comparison(checked, measured, len(after.keys() - before.keys()), findings)


def _change_of_outcome(old: Record, now: Record | None) -> Iterator[tuple[bool, str]]:
    if now is None:
        yield True, "missing from the new results"
    elif None not in (old.n, now.n) and (old.n, old.m) != (now.n, now.m):
        yield True, f"not the same problem: n, m were {old.n}, {old.m} and are {now.n}, {now.m}"
    elif now.settings.tol > old.settings.tol:
        yield (
            True,
            f"judged by a looser test: tol was {old.settings.tol:g} and is {now.settings.tol:g}",
        )
    elif old.status == "solved" and now.status != "solved":
        yield (
            True,
            f"lost: was solved, is {now.status}" + (f" ({now.message})" if now.message else ""),
        )
    elif now.status == "solved" and old.status != "solved":
        yield False, f"now solved, was {old.status}"


def _costs(tolerances: Tolerances) -> dict[str, tuple[float, float, float]]:
    """For each cost, its growth and slack on one problem, and its growth overall."""
    limits = dict.fromkeys(
        ("iterations", *COUNTERS), (tolerances.count, float(tolerances.slack), tolerances.overall)
    )
    if tolerances.time is not None:
        limits["time"] = (tolerances.time, TIME_SLACK, tolerances.time)
    return limits


def _change_of_cost(old: Record, now: Record, tolerances: Tolerances) -> Iterator[tuple[bool, str]]:
    if {old.kind, now.kind} == {"minimizer", "saddle"}:
        yield now.kind == "saddle", f"ended at a {old.kind}, and now ends at a {now.kind}"
    if old.f is not None and now.f is not None:  # noqa: SIM102
        if abs(now.f - old.f) > tolerances.objective * max(1, abs(old.f)):
            yield now.f > old.f, f"f was {old.f:.8g} and is {now.f:.8g}"
    for name, (growth, slack, _) in _costs(tolerances).items():
        was, is_now = METRICS[name].given(old), METRICS[name].given(now)
        if was is None or is_now is None:
            continue
        if max(was, is_now) > (1 + growth) * min(was, is_now) + slack:
            yield is_now > was, f"{name} was {was:g} and is {is_now:g}"


def _change_overall(
    pairs: list[tuple[Record, Record]], tolerances: Tolerances
) -> Iterator[tuple[bool, str]]:
    for name, (_, _, growth) in _costs(tolerances).items():
        unit = METRICS[name].unit  # added to both sides, since a count may be 0
        costs = (map(METRICS[name].given, pair) for pair in pairs)
        ratio = geometric_mean(
            (b + unit) / (a + unit) for a, b in costs if a is not None and b is not None
        )
        if ratio and max(ratio, 1 / ratio) > 1 + growth:
            yield ratio > 1, f"{name} changed by {ratio - 1:+.0%} over {len(pairs)} problems"
