"""What runs were held to: their tolerance, whose rule stopped them, and their budget."""

import warnings
from collections.abc import Iterable, Sequence

from cutebench.records.imported import Imported
from cutebench.records.record import Protocol, Record
from cutebench.scoring.decrease import infeasible_starts


def is_foreign(record: Record) -> bool:
    """Whether it ran elsewhere, so that its protocol and its limits are not known."""
    return isinstance(record, Imported) or record.elsewhere


def protocol(record: Record) -> Protocol | None:
    if is_foreign(record):
        return None
    return "own" if record.outside else record.settings.stop


def stated(records: Sequence[Record], tau: float | None = None) -> str:
    """Such as "tol 1e-06, --stop common". With `tau` the test is that of the decrease in f."""
    judged = [record for record in records if not isinstance(record, Imported)]
    ours = [record for record in judged if not is_foreign(record)]
    tols = _listed(f"{tol:g}" for tol in {record.settings.tol for record in judged})
    budgets = _listed(str(each).lower() for each in {record.settings.budget for record in ours})
    lenient = len(infeasible_starts(records)) if tau else 0
    parts = (
        f"decrease to τ = {tau:g}" if tau else tols and f"tol {tols}",
        lenient and f"lenient at {lenient} infeasible start{'s' if lenient > 1 else ''}",
        ours and f"--stop {_listed(map(protocol, ours))}",
        budgets not in ("", "none") and f"--budget {budgets}",
    )
    return ", ".join(filter(None, parts)) or "as their authors report them"  # type: ignore[arg-type]


def _listed(values: Iterable[object]) -> str:
    return " and ".join(sorted(set(map(str, values))))


def warn_of_mixtures(records: Sequence[Record]) -> None:
    judged = [record for record in records if not isinstance(record, Imported)]
    ours = [record for record in judged if not is_foreign(record)]
    for name in ("tol", "max_iter", "time_limit"):
        _warn_if_several(name, judged if name == "tol" else ours)
    warn_of_protocols(judged)


def warn_of_protocols(records: Sequence[Record]) -> None:
    """Of the differences that change what a cost means."""
    ours = [record for record in records if not is_foreign(record)]
    versions = {r.test_version for r in records if not isinstance(r, Imported)}
    if len(versions) > 1:
        warnings.warn(
            f"these runs were judged by versions {_listed(versions)} of the common test. Version 1 "
            "could pass a point where f had more to give. Run its runs again for one verdict.",
            stacklevel=2,
        )
    _warn_if_several("budget", ours)
    if len(set(map(protocol, ours))) > 1:
        asked = any(record.settings.stop == "own" and not record.outside for record in ours)
        message = "these runs mix --stop common and --stop own, whose costs do not compare. " + (
            "Run them all under one."
            if asked
            else "An AMPL program stops by its own rule, so run the others with --stop own."
        )
        warnings.warn(message, stacklevel=2)


def _warn_if_several(name: str, records: Sequence[Record]) -> None:
    if len(values := {getattr(record.settings, name) for record in records}) > 1:
        shown = ", ".join(sorted(map(str, values)))
        warnings.warn(f"these runs differ in {name}: {shown}.", stacklevel=2)
