"""Users' code may start processes of its own."""

import subprocess
import sys
from pathlib import Path

import pytest

from cutebench import read_records
from tests.support import run

POOLS = """
import multiprocessing
import cutebench
import beside

def square(v):
    import colorsys  # in the child, for the first time
    return beside.ONE * v * v

def squares(start):
    if start == "loky":
        import joblib
        return joblib.Parallel(2)(map(joblib.delayed(square), [1.0, -1.0]))
    with multiprocessing.get_context(start).Pool(1) as pool:
        return pool.map(square, [1.0, -1.0])

def solve(problem):
    starts = [*multiprocessing.get_all_start_methods(), "loky"]
    (answer,) = {tuple(squares(start)) for start in starts}
    return answer

def problem():
    centre = squares("spawn")
    return cutebench.define([0, 0], lambda x: sum((x - centre) ** 2), lambda x: 2 * (x - centre))
"""
NAME = "random.v2.py"  # by which Python could not import it


def write():
    Path("bench").mkdir()
    Path("bench/beside.py").write_text("ONE = 1\n")
    Path("bench", NAME).write_text(POOLS)
    return f"bench/{NAME}"


@pytest.mark.slow
def test_a_file_starts_processes_in_every_way_under_run():
    file = write()
    run("-m", file, "-p", file)
    (record,) = read_records("results.jsonl")
    assert (record.status, record.point) == ("solved", [1, 1]), record.message


@pytest.mark.study
def test_and_under_solve():
    code = f"import cutebench; print(cutebench.solve({write()!r}, 'bench/{NAME}').point)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert done.stdout == "[1.0, 1.0]\n", done.stderr
