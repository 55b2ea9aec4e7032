"""What several test modules use."""

import os
import re
import signal
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import msgspec
import numpy as np
import pytest
from click.testing import CliRunner

import cutebench
from cutebench.cli.main import main
from cutebench.problems import cutest
from cutebench.problems.collection.lists import select
from cutebench.records.record import Record

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"

MOST_ITERATIONS = 300  # on a whole list, where the runs that fail take most of the time

needs_cutest = pytest.mark.skipif(
    bool(cutest.missing()), reason=f"needs CUTEst: {cutest.missing()}"
)
BACKENDS = ["s2mpj", pytest.param("pycutest", marks=needs_cutest)]


def study(*values):
    """A case of a parametrized test that only `make agreement` runs."""
    return pytest.param(*values, marks=pytest.mark.study)


@cache
def load(spec, backend="s2mpj"):
    return cutebench.load(spec, backend)


def specs(argument):
    return [problem.spec for problem in select([argument], "s2mpj")]


@cache
def solved_list(name, method, backend="s2mpj"):
    return {
        spec: cutebench.solve(load(spec, backend), method, max_iter=MOST_ITERATIONS)
        for spec in specs(name)
    }


def count_solved(name, method):
    return sum(record.status == "solved" for record in solved_list(name, method).values())


def invoke(*arguments):
    """The command, in this process. An exception that would show a traceback is raised."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)
    finally:
        signal.signal(signal.SIGTERM, handler)


def run(*arguments):
    return invoke("run", "--backend", "s2mpj", *arguments)


def start(*arguments, **options):
    """The command, in a process of its own."""
    command = [sys.executable, "-m", "cutebench", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    options.setdefault("env", os.environ)  # without the COLUMNS that readline sets behind it
    return subprocess.Popen(command, **pipes, **options)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def record(problem="P", method="a", status="solved", cost=10, **fields):
    counts = dict.fromkeys(("iterations", "n_f", "n_c", "n_g", "n_jac"), cost)
    defaults = {"n": 3, "m": 1, "n_hess": 0, "f": 1.0, "time": 0.1, "claimed": status == "solved"}
    given = {**counts, **defaults, **fields}
    return Record(format=1, problem=problem, method=method, backend="s2mpj", status=status, **given)


def write_records(name, records):
    Path(name).write_bytes(msgspec.json.Encoder().encode_lines(records))
    return name


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)


def differences(function, x, step=1e-6):
    """The derivative by central differences, with a column for each variable."""
    steps = step * np.eye(x.size)
    return np.stack([(function(x + h) - function(x - h)) / (2 * step) for h in steps], axis=-1)
