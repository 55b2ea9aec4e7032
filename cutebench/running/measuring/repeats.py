"""`--repeat`: each repeat's record takes over the timings so far, and is charged their median.

So the last record of a run stands for all its repeats, and counts as any last record does.
"""

import warnings
from collections.abc import Sequence
from statistics import median, median_low

import numpy as np
from msgspec.structs import replace

from cutebench.records.record import Record, Timing
from cutebench.running.measuring.retiming import retimed


def lacks_repeats(record: Record, wanted: int) -> bool:
    """A run that never started has no time to repeat."""
    return record.time is not None and max(len(record.repeats), 1) < wanted


def with_earlier(record: Record, earlier: Record) -> Record:
    """Only the repeats that ended as this one did are in the median."""
    edited = any(earlier.sources.get(key, part) != part for key, part in record.sources.items())
    if edited or record.time is None or earlier.time is None:
        return record
    if record.status != earlier.status:
        warnings.warn(
            f"{record.method} on {record.problem} was {earlier.status} and then {record.status}. "
            "The verdict of the last repeat counts.",
            stacklevel=1,
        )
    record = replace(record, repeats=[*(earlier.repeats or [_timing(earlier)]), _timing(record)])
    own, alike = record.repeats[-1], record.timings()

    def to_median(value: float, *names: str) -> float:
        """Linear between the start, the point that is charged and the end."""
        if any(getattr(own, name) is None for name in names):
            return value
        ends = [getattr(own, name) for name in names]
        return float(np.interp(value, [0, *ends], [0, *(median(_known(alike, n)) for n in names)]))

    peaks = _known(alike, "peak_memory")
    return retimed(
        replace(record, peak_memory=int(median_low(peaks)) if peaks else None),
        lambda seconds, cpu: (
            to_median(seconds, "charged_time", "time"),
            to_median(cpu, "charged_cpu_time", "cpu_time"),
        ),
    )


def _known(timings: Sequence[Timing], name: str) -> list[float]:
    return [value for each in timings if (value := getattr(each, name)) is not None]


def _timing(record: Record) -> Timing:
    charged = record.charged or record
    return Timing(
        status=record.status,
        time=record.time,
        cpu_time=record.cpu_time,
        charged_time=charged.time,
        charged_cpu_time=charged.cpu_time,
        peak_memory=record.peak_memory,
    )
