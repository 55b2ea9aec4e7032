"""When one value of f is worse than another: between runs, and within a run."""

from collections.abc import Iterable

from cutebench.judging.best import is_above, scale_of_f
from cutebench.scoring.outcome import Reason, Score

CLEAR_RISE = 1e-3  # relative to max(1, |f|)
GUARDS_ALLOW = 200  # times tol: the gap of each of two passing points may be 100·tol


def rose(f: float | None, passed: float | None, tol: float) -> bool:
    """Whether a run ended clearly above the f at which it had passed."""
    if f is None or passed is None:
        return False
    return f > passed + (CLEAR_RISE + GUARDS_ALLOW * tol) * max(1.0, abs(passed))


def is_worse(run: Score, best: float | None) -> bool:
    """Whether it ended clearly above another run's f, or the best known."""
    return _is_above(run.record.f, best, run)


def fell_further(run: Score) -> bool:
    """Whether it ended clearly below the f that its charged cost bought."""
    return _is_above(run.cost.f, run.record.f, run)


def _is_above(f: float | None, other: float | None, run: Score) -> bool:
    tol, scale = run.record.settings.tol, scale_of_f(run.record.problem)
    return f is not None and other is not None and is_above(f, other, tol, scale)


def lowest(runs: Iterable[Score]) -> float | None:
    """Among the solved runs."""
    return min((r.record.f for r in runs if r.solved and r.record.f is not None), default=None)


def shortfall(run: Score, required: str, best: float | None) -> Reason | None:
    """What keeps a solved run from being at a `minimizer`, or at the `best` f."""
    if run.record.kind == "saddle":
        return Reason.SADDLE
    if required == "minimizer":
        return None if run.record.kind == "minimizer" else Reason.NO_KIND
    if run.record.f is None:
        return Reason.NO_F
    return Reason.WORSE_F if is_worse(run, best) else None
