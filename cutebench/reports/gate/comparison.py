"""The regression gate: new results held against a baseline."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from msgspec.structs import asdict, replace

from cutebench.records.record import COUNTERS, Record
from cutebench.reports.gate.matching import under_old_names
from cutebench.reports.selection import decrease, outcomes, terms
from cutebench.reports.selection.charging import AtMost, in_full, is_bound
from cutebench.reports.selection.metrics import METRICS, geometric_mean
from cutebench.reports.selection.results import Results

OVERALL = "(overall)"
Runs = dict[tuple[str, str], Record]  # by method and problem
_BREAKDOWNS = ("crashed", "load_failed", "memory_limit")
_SHORT = ("unsolved", "iteration_limit", "evaluation_limit")  # it returned a point that fails
_NEAR = 1e-3  # in the violation, and in f relative to max(1, |f|)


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
    terms: str  # what the runs were held to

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
    tau: float | None = None,
) -> Comparison:
    """With `tau`, a run's success is the decrease test."""
    before = {(record.method, record.problem): record for record in baseline}
    after = under_old_names(before.values(), list(new), renamed)
    shared = [side[key] for side in (before, after) for key in before.keys() & after.keys()]
    terms.warn_of_protocols(shared)
    if tau:
        _judge_by_decrease(before, after, tau)
    findings = []
    both_solved: dict[str, list[tuple[Record, Record]]] = defaultdict(list)
    for key, old in before.items():
        now = after.get(key)
        changes = list(_change_of_outcome(old, now))
        if now and not changes and old.status == "solved":
            both_solved[old.method].append((old, now))
            changes += [] if tau else _change_of_point(old, now, tolerances)
            changes += _change_of_cost(old, now, tolerances)
        changes += _change_of_ending(old, now) if now else ()
        findings += [Finding(worse, *key, change) for worse, change in changes]
    for method, pairs in both_solved.items():
        changes = list(_change_overall(pairs, tolerances))
        findings += [Finding(worse, method, OVERALL, change) for worse, change in changes]
    checked = [*before, *((method, OVERALL) for method in both_solved)]
    # Under the decrease test, a large gain leaves the baseline's runs short of the new f_L.
    gained = tau and any(record.status == "solved" for record in after.values())
    if not both_solved and not gained:
        checked.append(("(all)", OVERALL))
        by_values = not tau and Results(after.values()).without_derivatives()
        advice = ". For methods without derivatives, give --test decrease" * bool(by_values)
        message = f"nothing was measured: no run is solved in both files{advice}"
        findings.append(Finding(True, *checked[-1], message))
    measured = sum(map(len, both_solved.values()))
    added = len(after.keys() - before.keys())
    return Comparison(checked, measured, added, findings, terms.stated(shared, tau) * bool(shared))


def _judge_by_decrease(before: Runs, after: Runs, tau: float) -> None:
    """f_L is the least that a method found in either file, so that no other method moves it."""
    for key in before.keys() & after.keys():
        judged = decrease.judged({"old": before[key], "new": after[key]}, tau)
        if sum(map(decrease.may_be_late, judged.values())) == 1:
            judged = {side: _as_known(record) for side, record in judged.items()}
        before[key], after[key] = judged["old"], judged["new"]


def _as_known(record: Record) -> Record:
    """Beside a run of which every value is known, one that has only its iterates gives a bound."""
    if record.charged and decrease.may_be_late(record):
        return replace(record, charged=AtMost(**asdict(record.charged)))
    return record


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


def _change_of_ending(old: Record, now: Record) -> Iterator[tuple[bool, str]]:
    """A crash or a bad return that is new, whether or not the run had passed before it."""
    was = old.after_passing or ("worse_point" if old.status in _SHORT else old.status)
    details = f" ({now.message})" if now.message else ""
    if now.after_passing and now.after_passing != was:
        befell = outcomes.BEFELL[now.after_passing]
        cause = now.message.rpartition("and then: ")[2] * (now.after_passing == "crashed")
        details = f" ({cause})" * bool(cause)
        yield True, f"passed and then {befell}, which is new{details}"
    elif now.after_passing == "worse_point" and _ends_far(now, now) and not _ends_far(old, now):
        yield True, "passed and then returned a point far from that, which is new"
    elif now.status in _BREAKDOWNS and old.status not in ("solved", now.status):
        yield True, f"broke down: was {old.status}, is {now.status}{details}"
    elif old.after_passing and outcomes.status(now) == "solved":
        yield False, f"now ends well, was {outcomes.status(old)}"


def _ends_far(record: Record, passed: Record) -> bool:
    """Whether it returned garbage, and not a point that only just fails the test."""
    end, f = record.returned or record, passed.f or 0
    near = max(_NEAR, 100 * passed.settings.tol)
    if end.infeasibility is None or not end.infeasibility <= near:
        return True
    return passed.f is not None and (end.f is None or end.f > f + near * max(1, abs(f)))


def _comparable(old: Record, now: Record, name: str) -> tuple[float, float] | None:
    """The two costs, taken as close together as the records allow.

    So a change in what is known of a cost is no change in it. A bound may hide any lesser cost. A
    record from before format 3 has only its whole cost, which matches anything from what the other
    is charged to the other's whole cost.
    """
    metric = METRICS[name]
    ranges = []
    for record, other in ((old, now), (now, old)):
        if (cost := metric.given(record)) is None:
            return None
        whole = metric.given(in_full(record)) if other.format < 3 and not other.charged else cost
        ranges.append((0 if is_bound(record, name) else cost, max(whole or 0, cost)))
    (old_low, old_high), (new_low, new_high) = ranges
    if new_low > old_high:
        return old_high, new_low
    return (old_low, new_high) if new_high < old_low else (old_high, old_high)


def _costs(tolerances: Tolerances) -> dict[str, tuple[float, float, float]]:
    """For each cost, its growth and slack on one problem, and its growth overall."""
    limits = dict.fromkeys(
        ("iterations", *COUNTERS), (tolerances.count, float(tolerances.slack), tolerances.overall)
    )
    if tolerances.time is not None:
        limits["time"] = (tolerances.time, TIME_SLACK, tolerances.time)
    return limits


def _change_of_point(
    old: Record, now: Record, tolerances: Tolerances
) -> Iterator[tuple[bool, str]]:
    if {old.kind, now.kind} == {"minimizer", "saddle"}:
        yield now.kind == "saddle", f"ended at a {old.kind}, and now ends at a {now.kind}"
    if old.f is not None and now.f is not None:  # noqa: SIM102
        if abs(now.f - old.f) > tolerances.objective * max(1, abs(old.f)):
            yield now.f > old.f, f"f was {old.f:.8g} and is {now.f:.8g}"


def _change_of_cost(old: Record, now: Record, tolerances: Tolerances) -> Iterator[tuple[bool, str]]:
    for name, (growth, slack, _) in _costs(tolerances).items():
        was, is_now = _comparable(old, now, name) or (0, 0)
        if max(was, is_now) > (1 + growth) * min(was, is_now) + slack:
            yield is_now > was, f"{name} was {was:g} and is {is_now:g}"


def _change_overall(
    pairs: list[tuple[Record, Record]], tolerances: Tolerances
) -> Iterator[tuple[bool, str]]:
    for name, (_, _, growth) in _costs(tolerances).items():
        unit = METRICS[name].unit  # added to both sides, since a count may be 0
        costs = filter(None, (_comparable(*pair, name) for pair in pairs))
        ratio = geometric_mean((b + unit) / (a + unit) for a, b in costs)
        if ratio and max(ratio, 1 / ratio) > 1 + growth:
            yield ratio > 1, f"{name} changed by {ratio - 1:+.0%} over {len(pairs)} problems"
