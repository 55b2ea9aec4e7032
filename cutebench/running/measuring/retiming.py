"""Changes all of a record's times together, so that every criterion charges from one clock."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from cutebench.records.record import Record

Change = Callable[[float, float], tuple[float, float]]  # of a time and a CPU time


def retimed(record: Record, change: Change) -> Record:
    def of_cost(cost: Any) -> Any:
        if not (cost and cost.time):
            return cost
        seconds, cpu = change(cost.time, cost.cpu_time or 0.0)
        return replace(
            cost,
            time=seconds,
            cpu_time=None if cost.cpu_time is None else cpu,
            time_in_problem=cost.time_in_problem and cost.time_in_problem * seconds / cost.time,
        )

    def of_rows(rows: Any) -> Any:
        pairs = list(map(change, rows.time, rows.cpu_time))
        seconds, cpu = ([float(f"{pair[side]:.6g}") for pair in pairs] for side in (0, 1))
        return replace(rows, time=seconds, cpu_time=cpu)

    return replace(
        of_cost(record),
        charged=of_cost(record.charged),
        first_passes=[replace(each, cost=of_cost(each.cost)) for each in record.first_passes],
        history=of_rows(record.history),
        improvements=of_rows(record.improvements),
    )
