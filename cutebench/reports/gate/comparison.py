"""The regression gate: new results held against a baseline."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter

from msgspec.structs import replace

from cutebench.records.record import COUNTERS, Record
from cutebench.reports import timing
from cutebench.reports.gate.matching import under_old_names
from cutebench.reports.selection import terms
from cutebench.reports.selection.instances import some
from cutebench.reports.selection.metrics import METRICS, geometric_mean
from cutebench.reports.selection.results import Results
from cutebench.reports.selection.versions import warn_of_pooled_versions
from cutebench.scoring import decrease
from cutebench.scoring.evidence import end_of
from cutebench.scoring.objective import rose
from cutebench.scoring.outcome import AFTER_PASSING, Reason, Score, whole_cost
from cutebench.scoring.score import Criterion, score, score_together

# For each cost, its growth and slack on one problem, and its growth overall.
Limits = dict[str, tuple[float, float, float]]

OVERALL = "(overall)"
_COUNTS = attrgetter("iterations", *COUNTERS)  # of a cost, which most changes leave as they were
_BREAKDOWNS = ("crashed", "load_failed", "memory_limit")
_SHORT = ("unsolved", "iteration_limit", "evaluation_limit")  # it returned a point that fails
_NEARLY_FEASIBLE = 1e-3  # or 100·tol, if that is more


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
    new_names: Mapping[str, str]  # of the baseline's methods, where they have changed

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
    for records in (before.values(), after.values()):
        _warn_of_pooled(records)
    findings, new_runs = [], [after[key] for key in after.keys() - before.keys()]
    has_evidence = bool(tau) and any(score(record).solved for record in new_runs)
    both_solved: dict[str, list[tuple[Score, Score]]] = defaultdict(list)
    limits = _costs(tolerances)
    false_passes: list[str] = []
    for key, record in before.items():
        if key not in after:
            findings.append(Finding(True, *key, "missing from the new results"))
            continue
        old, now = _scored(record, after[key], tau)
        # Under the decrease test, a large gain leaves the baseline's run short of the new f_L.
        has_evidence |= (bool(tau) and now.solved) or now.reason is Reason.INFEASIBLE
        if not tau and _passed_falsely(old, now):
            false_passes.append(" on ".join(key))
            continue
        changes = list(_change_of_outcome(old, now))
        if not changes and old.solved:
            both_solved[record.method].append((old, now))
            changes += [] if tau else _change_of_point(old.record, now.record, tolerances)
            changes += _change_of_cost(old, now, limits, len(before))
        changes += _change_of_ending(old, now)
        findings += [Finding(worse, *key, change) for worse, change in changes]
    for method, pairs in both_solved.items():
        changes = list(_change_overall(pairs, limits, len(both_solved)))
        findings += [Finding(worse, method, OVERALL, change) for worse, change in changes]
    timed = both_solved.values() if tolerances.time is not None else ()
    if once := sum(not timing.is_repeated(pair) for pairs in timed for pair in pairs):
        warnings.warn(
            f"{timing.ONE_TIMING} a change in time from noise, so time is not judged in {once} "
            "runs. Run both the baseline and the new version with --repeat 5.",
            stacklevel=1,
        )
    checked = [*before, *((method, OVERALL) for method in both_solved)]
    if false_passes:
        warnings.warn(
            f"the baseline's pass of {some(false_passes)} is one that the present test refuses, "
            "so it is not compared. Renew the baseline.",
            stacklevel=2,
        )
    elif not both_solved and not has_evidence:
        checked.append(("(all)", OVERALL))
        by_values = not tau and Results(after.values()).without_derivatives()
        advice = ". For methods without derivatives, give --test decrease" if by_values else ""
        message = f"nothing was measured: no run is solved in both files{advice}"
        findings.append(Finding(True, *checked[-1], message))
    measured = sum(map(len, both_solved.values()))
    stated = terms.stated(shared, tau) if shared else ""
    names = {was: after[was, problem].method for was, problem in before if (was, problem) in after}
    new_names = {was: now for was, now in names.items() if was != now}
    return Comparison(checked, measured, len(new_runs), findings, stated, new_names)


def _warn_of_pooled(records: Iterable[Record]) -> None:
    by_method = defaultdict(list)
    for record in records:
        by_method[record.method].append(record)
    for method, own in by_method.items():
        warn_of_pooled_versions(method, own)


def _scored(old: Record, now: Record, tau: float | None) -> list[Score]:
    """f_L is the least that the method found in either file, so that no other method moves it."""
    stored = [score(old), score(now)]
    if not tau and Reason.INFEASIBLE not in (stored[0].reason, stored[1].reason):
        return stored
    runs = list(score_together({"old": old, "now": now}, Criterion(tau=tau)).values())
    if tau and sum(map(decrease.may_be_late, runs)) == 1:
        # Beside a run of which every value is known, one that has only its iterates gives a bound.
        return [replace(run, cost_is_bound=decrease.may_be_late(run)) for run in runs]
    return runs


def _passed_falsely(old: Score, now: Score) -> bool:
    """Whether the new run shows that the baseline's passed only by an earlier test."""
    was, new = old.record, now.record
    if not old.solved or was.test_version >= new.test_version or (was.n, was.m) != (new.n, new.m):
        return False
    if new.refused_by == "derivatives" or (was.reported and METRICS["calls"].given(old) == 0):
        return True
    veto, f = new.last_veto, old.cost.f
    return veto is not None and f is not None and f > veto.f - veto.decrease_left / 2


def _change_of_outcome(old: Score, now: Score) -> Iterator[tuple[bool, str]]:
    was, new = old.record, now.record
    if None not in (was.n, new.n) and (was.n, was.m) != (new.n, new.m):
        yield True, f"not the same problem: n, m were {was.n}, {was.m} and are {new.n}, {new.m}"
    elif new.settings.tol > was.settings.tol:
        tols = f"tol was {was.settings.tol:g} and is {new.settings.tol:g}"
        yield True, f"judged by a looser test: {tols}"
    elif old.solved and not now.solved:
        yield True, f"lost: was solved, is {now.status}{_aside(now.message)}"
    elif now.solved and not old.solved:
        yield False, f"now solved, was {old.status}"
    elif old.reason is Reason.INFEASIBLE and now.reason is not Reason.INFEASIBLE:
        yield True, f"lost: was rightly called infeasible, is {now.summary}{_aside(now.message)}"
    elif now.reason is Reason.INFEASIBLE and old.reason is not Reason.INFEASIBLE:
        yield False, f"now rightly called infeasible, was {old.summary}"


def _change_of_ending(old: Score, now: Score) -> Iterator[tuple[bool, str]]:
    """A crash or a bad return that is new, whether or not the run had passed before it."""
    was = old.after_passing or ("worse_point" if old.status in _SHORT else old.status)
    if now.after_passing and now.after_passing != was:
        cause = end_of(now.record).message if now.after_passing == "crashed" else ""
        happened = AFTER_PASSING[now.after_passing][1]
        yield True, f"passed and then {happened}, which is new{_aside(cause)}"
    elif now.after_passing == "worse_point" and _ends_far(now, now) and not _ends_far(old, now):
        yield True, "passed and then returned a point far from that, which is new"
    elif now.status in _BREAKDOWNS and old.status not in ("solved", now.status):
        yield True, f"broke down: was {old.status}, is {now.status}{_aside(now.message)}"
    elif old.after_passing and now.solved and not now.after_passing:
        yield False, f"now ends well, was {old.summary}"


def _aside(words: str) -> str:
    return f" ({words})" if words else ""


def _ends_far(run: Score, passed: Score) -> bool:
    """Whether it returned garbage, and not a point that only just fails the test."""
    end, f, tol = run.record.returned or run.record, passed.record.f, passed.record.settings.tol
    if end.infeasibility is None or not end.infeasibility <= max(_NEARLY_FEASIBLE, 100 * tol):
        return True
    return f is not None and (end.f is None or rose(end.f, f, tol))


def _is_rough(run: Score) -> bool:
    return run.record.format < 3 or run.cost_is_bound or run.cost.iterations_past


def _comparable(old: Score, now: Score, name: str) -> tuple[float, float] | None:
    """The two costs, taken as close together as the records allow.

    So a change in what is known of a cost is no change in it. A bound may hide any lesser cost. A
    record from before format 3 has only its whole cost, which matches anything from what the other
    is charged to the other's whole cost.
    """
    metric = METRICS[name]
    if old.record.test_version == now.record.test_version and not (
        _is_rough(old) or _is_rough(now)
    ):
        was, is_now = metric.given(old), metric.given(now)
        return None if was is None or is_now is None else (was, is_now)
    ranges = []
    for run, other in ((old, now), (now, old)):
        if (cost := metric.given(run)) is None:
            return None
        has_only_whole = other.record.format < 3 and other.cost == whole_cost(other.record)
        whole = metric.given(run.in_full()) if has_only_whole else cost
        # Version 1 of the test did not charge the calls that came after a point's report.
        is_older = run.record.test_version < other.record.test_version
        spared = name in COUNTERS and is_older and run.record.reported and other.ran_on
        ranges.append((0 if metric.is_bound(run) else cost, max(whole or 0, cost + spared)))
    (old_low, old_high), (new_low, new_high) = ranges
    if new_low > old_high:
        return old_high, new_low
    return (old_low, new_high) if new_high < old_low else (old_high, old_high)


def _costs(tolerances: Tolerances) -> Limits:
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


def _change_of_cost(
    old: Score, now: Score, limits: Limits, tests: int
) -> Iterator[tuple[bool, str]]:
    if "time" not in limits and _COUNTS(old.cost) == _COUNTS(now.cost):
        return
    for name, (growth, slack, _) in limits.items():
        was, is_now = _comparable(old, now, name) or (0, 0)
        differs = max(was, is_now) > (1 + growth) * min(was, is_now) + slack
        if differs and (name != "time" or timing.beyond_spread([(old, now)], METRICS[name], tests)):
            yield is_now > was, f"{name} was {was:g} and is {is_now:g}"


def _change_overall(
    solved: list[tuple[Score, Score]], limits: Limits, tests: int
) -> Iterator[tuple[bool, str]]:
    same_counts = all(_COUNTS(old.cost) == _COUNTS(now.cost) for old, now in solved)
    for name, (_, _, growth) in limits.items():
        if same_counts and name != "time":
            continue
        pairs = list(filter(timing.is_repeated, solved)) if name == "time" else solved
        unit = METRICS[name].unit  # added to both sides, since a count may be 0
        costs = filter(None, (_comparable(*pair, name) for pair in pairs))
        ratio = geometric_mean((b + unit) / (a + unit) for a, b in costs)
        if not ratio or max(ratio, 1 / ratio) <= 1 + growth:
            continue
        if name != "time" or timing.beyond_spread(pairs, METRICS[name], tests):
            yield ratio > 1, f"{name} changed by {ratio - 1:+.0%} over {len(pairs)} problems"
