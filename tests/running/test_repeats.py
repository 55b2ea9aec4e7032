"""--repeat, and a run's CPU time and memory."""

import sys
from pathlib import Path
from statistics import median

import pytest

import cutebench
from cutebench.reports.html.repeating import commands
from tests.support import invoke, run

SOLVERS = """
import subprocess, sys, time
from pathlib import Path
import numpy as np
from scipy.optimize import minimize
import cutebench

kept = []

def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass

def bfgs(problem, name=""):
    with open("calls", "a") as log:
        print(f"{name}{problem.name}", file=log)
    return minimize(problem.objective, problem.x0, jac=problem.gradient, tol=1e-12)

def flaky(problem):
    answer = bfgs(problem) if not Path("calls").exists() else None
    return problem.x0 if answer is None else answer

def hungry(problem):
    import large_module
    if problem.name == "ROSENBR":
        kept.append(np.ones(5_000_000))
        np.ones(5_000_000)
    return problem.x0

def spends(problem):
    burn(0.05)
    time.sleep(0.1)
    answer = bfgs(problem)
    burn(0.1)
    return answer

def starts_a_program(problem):
    code = "import time\\nwhile time.process_time() < 0.1: pass"
    subprocess.run([sys.executable, "-S", "-c", code])
    return problem.x0

def reports(problem):
    problem.should_stop(np.zeros(1), 1)
    return np.zeros(1)

def dear():
    def gradient(x):
        burn(0.03)
        return 2 * x + 0 * np.ones(5_000_000)[0]
    return cutebench.define([1.0], lambda x: x @ x, gradient)
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a peak")


@pytest.fixture(autouse=True)
def solvers():
    Path("s.py").write_text(SOLVERS)


def test_repeats_take_turns_resume_and_count_once():
    study = ("-m", "s.py:bfgs:name=a", "-m", "s.py:bfgs:name=b", "-p", "BEALE", "-p", "CUBE")
    once = run(*study).stdout
    thrice = run(*study, "--repeat", 3)
    assert "8 to run, 4 already" in thrice.stderr and thrice.stdout == once
    assert invoke("table", "results.jsonl").stdout == once
    first, second = "aBEALE bBEALE aCUBE bCUBE ", "bBEALE aBEALE bCUBE aCUBE "
    assert Path("calls").read_text().split() == (first + second + first).split()
    assert "0 to run" in run(*study, "--repeat", 2).stderr

    frame, last = cutebench.to_frame("results.jsonl"), cutebench.read_records("results.jsonl")[-4:]
    assert list(frame.repeats) == [3] * 4
    assert list(frame.time) == [median(t.charged_time for t in each.repeats) for each in last]
    assert list(frame.cpu_time) == [median(t.charged_cpu_time for t in r.repeats) for r in last]
    assert list(frame.whole_time) == [median(t.time for t in each.repeats) for each in last]
    assert list(cutebench.to_frame("results.jsonl", tol=1e-6).time) == list(frame.time)
    (command,) = commands(last)
    assert "--repeat 3" in command

    run(*study, "--force")
    assert list(cutebench.to_frame("results.jsonl").repeats) == [1] * 4


def test_an_edited_method_does_not_inherit_timings():
    cutebench.run("s.py:bfgs", "BEALE", backend="s2mpj", repeat=2)
    Path("s.py").write_text(SOLVERS + "\nedited = True\n")
    (record,) = cutebench.run("s.py:bfgs", "BEALE", backend="s2mpj", repeat=2)
    assert len(record.repeats) == 2 and len(Path("calls").read_text().split()) == 4


def test_repeats_that_end_differently_are_not_averaged():
    with pytest.warns(UserWarning, match="was solved and then unsolved"):
        (record,) = cutebench.run("s.py:flaky", "BEALE", backend="s2mpj", repeat=2)
    assert record.status == "unsolved" and record.time == record.repeats[1].time


@on_linux
def test_a_peak_is_of_its_own_run():
    Path("large_module.py").write_text("table = b'x' * 30_000_000")
    large, small = cutebench.run("s.py:hungry", ["ROSENBR", "BEALE"], backend="s2mpj")
    assert large.peak_memory == pytest.approx(80e6, abs=5e6) and small.peak_memory < 5e6
    invoke("table", "results.jsonl", "-o", "t.csv")
    again = cutebench.to_frame("t.csv")
    assert list(again.peak_memory) == [large.peak_memory, small.peak_memory]
    assert list(again.cpu_time) == [large.cpu_time, small.cpu_time]


def test_cpu_time_is_of_work_and_is_charged_like_time():
    (record,) = cutebench.run("s.py:spends", "BEALE", backend="s2mpj")
    assert record.charged.cpu_time >= 0.05 and record.time - record.cpu_time > 0.09
    assert record.cpu_time - record.charged.cpu_time >= 0.1


@on_linux
def test_the_judge_is_left_out_and_a_program_is_not():
    (record,) = cutebench.run("s.py:reports", "s.py:dear")
    assert record.status == "solved" and record.cpu_time < 0.03 and record.peak_memory < 20e6
    (record,) = cutebench.run("s.py:starts_a_program", "BEALE", backend="s2mpj")
    assert record.cpu_time >= 0.1 and record.peak_memory is None
