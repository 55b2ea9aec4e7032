"""What the harness itself costs."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, pairwise
from pathlib import Path
from statistics import median
from time import perf_counter
from unittest.mock import patch

import numpy as np
import psutil

import cutebench
from benchmarks.measure import Figure, in_new_process, seconds
from cutebench.records.record import Settings
from cutebench.running.batch import Batch
from cutebench.running.isolation.in_command import forking
from cutebench.running.measuring.counters import EvaluationCounter
from cutebench.running.measuring.shared_state import SharedRunState
from cutebench.running.planning.plan import Execution

RUNS = 3000
RESTARTS = """
import os, pathlib, time, cutebench

def stays(problem):
    with pathlib.Path(__file__).with_name("calls").open("a") as log:
        print(problem.name, time.perf_counter(), file=log)
    return problem.x0

@cutebench.method(fresh_process=True)
def fresh(problem):
    return stays(problem)

def crash(problem):
    problem.objective(stays(problem))
    os._exit(1)
"""
LONG_LIST = (
    "-p",
    "eq-all.txt",
    *("-m", "gilbert-rbfgs", "-m", "coleman-yuan", "-m", "ipopt-lbfgs"),
)


def _idle_runs(folder: Path) -> tuple[list[float], list[float]]:
    """When each run of a method that does nothing ended, and the memory early and late."""
    (folder / "idle.py").write_text("def solve(problem):\n    return problem.x0\n")
    problems = [f"HS6:draw={number},perturb=0.1" for number in range(RUNS)]
    batch = Batch(
        problems, [f"{folder}/idle.py"], "s2mpj", Settings(), Execution(), folder / "idle.jsonl"
    )
    ends: list[float] = []
    memory: list[float] = []

    def note(_: object) -> None:
        ends.append(perf_counter())
        if len(ends) in (RUNS // 10, RUNS - 100):
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            memory.append(sum(each.memory_info().rss for each in family) / 2**20)

    batch.run(note)
    return ends, memory


def _starts(folder: Path) -> Iterator[Figure]:
    """A start is what a new worker adds to the time from one call of a method to the next."""
    method, log = folder / "restarts.py", folder / "calls"
    method.write_text(RESTARTS)
    problems = [f"HS{number}" for number in range(6, 20)]

    def gap(function: str, warm: bool = True) -> float:
        log.write_text("")
        with patch.object(forking, "AVAILABLE", warm and forking.AVAILABLE):
            spec = f"{method}:{function}"
            cutebench.run(spec, problems, folder / "starts.jsonl", backend="s2mpj", force=True)
        calls = [line.split() for line in log.read_text().splitlines()]
        return median(float(b[1]) - float(a[1]) for a, b in pairwise(calls) if a[0] != b[0])

    reused = min(gap("stays"), gap("stays"))  # the first fills the cache
    for function, when in (("crash", "after a crash"), ("fresh", "under fresh_process")):
        warm, cold = gap(function) - reused, gap(function, warm=False) - reused
        detail = f"{warm * 1e3:.0f} ms / {cold * 1e3:.0f} ms, beyond {reused * 1e3:.0f} ms of a run"
        yield Figure(f"warm start / cold start, {when}", warm / cold, detail, at_most=0.1)


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _starts(folder)
        ends, (early, late) = _idle_runs(folder)
        each = median(later - earlier for earlier, later in pairwise(ends))
        detail = f"median of {RUNS} idle runs, each verified and synced to disk"
        yield Figure("ms for a run in a warm worker", each * 1e3, detail, at_most=5)
        detail = f"{late:.0f} MB / {early:.0f} MB, parent and worker"
        yield Figure("memory after 10 times the runs", late / early, detail, at_most=1.1)

        def run(jobs: int, *arguments: str, **environment: str) -> float:
            out = folder / "long.jsonl"
            options = ("--backend", "s2mpj", "--force", "-j", jobs, "--out", out)
            return in_new_process("-m", "cutebench", "run", *options, *arguments, **environment)[0]

        cold = run(1, "-m", "gilbert-rbfgs", "-p", "eq.txt", CUTEBENCH_CACHE=str(folder / "cache"))
        yield Figure("s for the main job", cold, "from an empty cache", at_most=20)
        run(2, "-m", "yabe-yamaki-nls", "-p", "eq-all.txt")  # solves none, and fills the cache
        one, two = run(1, *LONG_LIST), run(2, *LONG_LIST)
        yield Figure(
            "--jobs 1 time / --jobs 2 time", one / two, f"{one:.1f} s / {two:.1f} s", at_least=1.7
        )

    problem = replace(cutebench.load("HS6", "s2mpj"), objective=lambda x: 0.0)
    (state := SharedRunState()).start()
    counted, points = (
        EvaluationCounter(problem, state, lambda *_: None).functions["objective"],
        cycle(np.eye(2)),
    )
    extra = seconds(lambda: counted(next(points))) - seconds(
        lambda: problem.objective(next(points))
    )
    yield Figure("µs to count and time a call", extra * 1e6, at_most=2)
    quickest = min(in_new_process("-m", "cutebench", "--help")[0] for _ in range(5))
    yield Figure("s for cutebench --help", quickest, at_most=0.3)
    listing = ("-m", "cutebench", "problems", "--constraints", "equality", "--max-n", "100")
    yield Figure(
        "s for cutebench problems", min(in_new_process(*listing)[0] for _ in range(3)), at_most=1
    )
