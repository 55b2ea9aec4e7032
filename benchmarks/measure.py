"""Timing, and what a benchmark reports."""

import os
import subprocess
import sys
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

# A child's peak starts at its parent's size, so it is started by a small one.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Figure:
    measure: str
    value: float | None  # None where it cannot be measured here
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def row(self) -> list[str]:
        target = (
            f"≥ {self.at_least:g}"
            if self.at_least
            else f"≤ {self.at_most:g}"
            if self.at_most
            else ""
        )
        if self.value is None:
            return [self.measure, "skipped", target, "", self.detail]
        met = (self.at_least or -float("inf")) <= self.value <= (self.at_most or float("inf"))
        shown = f"{self.value:.3g}" if self.value < 100 else f"{self.value:.0f}"
        return [
            self.measure,
            shown,
            target,
            ("yes" if met else "NO") if target else "",
            self.detail,
        ]


def seconds(call: Callable[[], object], repeats: int = 5) -> float:
    """For one call: the best of several batches, as noise only ever adds time."""
    timer = timeit.Timer(call)
    count, _ = timer.autorange()
    return min(timer.repeat(repeats, count)) / count


def in_new_process(*arguments: object, **environment: str) -> tuple[float, str]:
    """Run Python. Gives its seconds and its output."""
    command, start = [sys.executable, *map(str, arguments)], perf_counter()
    done = subprocess.run(
        command, capture_output=True, env={**os.environ, **environment}, text=True, check=True
    )
    return perf_counter() - start, done.stdout


def with_peak_memory(*arguments: object, **environment: str) -> tuple[float, str]:
    """Run Python. Gives its peak memory in MB and its output."""
    output = in_new_process("-S", "-c", _LAUNCHER, sys.executable, *arguments, **environment)[1]
    *lines, peak = output.splitlines()
    return int(peak) / (2**20 if sys.platform == "darwin" else 2**10), "\n".join(lines)
