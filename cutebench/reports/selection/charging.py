"""What a run is charged. Every table, picture and verdict takes its costs from here."""

from msgspec.structs import replace

from cutebench.records.record import COUNTERS, Charged, Costs, Record


class AtMost(Charged, frozen=True, kw_only=True):
    """The cost up to a point that passes, where an earlier one may have passed too."""


def charged(record: Record, name: str) -> float | None:
    """A counter, `iterations` or a time. It is the whole cost where the record tells no other."""
    if name == "n_hprod" and record.format < 3:  # there were no products to ask for
        return None if charged(record, "n_hess") is None else 0
    return getattr(record.charged or record, name)


def is_bound(record: Record, name: str) -> bool:
    """Whether what is charged is known only to be at most this."""
    past = name == "iterations" and record.charged and record.charged.iterations_past
    return bool(past) or isinstance(record.charged, AtMost)


def ran_on(record: Record) -> bool:
    """Whether the method made calls after the point that it is charged for."""
    return bool(record.charged) and any(
        (getattr(record, name) or 0) > (charged(record, name) or 0) for name in COUNTERS
    )


def in_full(record: Record) -> Record:
    """The same run, charged its whole cost."""
    return replace(record, charged=None)


def tells_iterations(record: Record) -> bool:
    """Whether the method reported its iterates. If not, its rows have no true count of them."""
    if record.format >= 3:
        return record.reported
    return any(record.history.iterations[:-1])


def up_to(record: Record, rows: Costs, index: int, kind: type[Charged] = Charged) -> Charged:
    """The cost at a row of the run's history, or of its improvements."""
    there = {
        name: column[index] if index < len(column := getattr(rows, name)) else None
        for name in ("iterations", *COUNTERS, "time", "f")
    }
    if record.iterations is None or not tells_iterations(record):
        earlier = any((there[name] or 0) < (getattr(record, name) or 0) for name in COUNTERS)
        there["iterations"] = record.iterations
        there["iterations_past"] = earlier and record.iterations is not None
    return kind(**there)  # type: ignore[arg-type]
