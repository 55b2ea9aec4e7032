"""Logs, `show` and `solve`, and runs that leave their process changed."""

import io
import os
import shlex
import shutil
import signal
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

import cutebench
from cutebench import read_records
from cutebench.cli.main import main
from cutebench.cli.solve import _Console
from cutebench.records.logs import find_log, store_log
from cutebench.running.isolation.in_command.output import Output
from cutebench.running.isolation.messages import END_OF_OUTPUT
from cutebench.user_code.frames import without_folders
from tests.support import invoke, load, record, run, study

SOLVERS = """
import ctypes, os, signal, subprocess, sys, time, warnings
import numpy as np

def inner(size):
    return np.linalg.solve(np.zeros((size, size)), np.ones(size))

def talks(problem):
    if problem.name in ("HS6", "HS9"):
        return [1, 1] if problem.name == "HS6" else time.sleep(3600)
    print("from Python on", problem.name)
    ctypes.CDLL(None).puts(b"from C")
    subprocess.run(["sh", "-c", "echo from a child >&2"])
    if problem.name == "HS7":
        sys.stdout.write("chatter " * 500_000 + "last words")
        sys.stderr.close()
        return inner(problem.n)
    print(__file__)
    return ctypes.string_at(0)

def pauses(problem):
    answer = [1, 1]
    breakpoint()
    return answer

def pauses_and_fails(problem):
    ctypes.CDLL(None).puts(b"from C")
    breakpoint()
    return inner(problem.n)

def spins(problem):
    turns = 111
    print("spinning")
    while True:
        time.sleep(0.01)

def wanders(problem, step=0.1):
    x = problem.x0 + np.random.rand(problem.n) + hash("seed") % 7
    while not problem.should_stop(x):
        x = x - step * problem.gradient(x)
    return x

def killed_once(problem):
    if not os.path.exists("killed"):
        open("killed", "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    return [1, 1]

HABITS = [
    lambda: warnings.simplefilter("error"),
    lambda: np.seterr(all="raise"),
    lambda: os.chdir("/"),
    lambda: sys.setrecursionlimit(200),
    lambda: sys.stdout.close(),
    lambda: setattr(sys, "stdout", open(os.devnull, "w")),
    lambda: os.dup2(os.open(os.devnull, os.O_WRONLY), 1),
    lambda: signal.signal(signal.SIGALRM, signal.SIG_IGN),
    lambda: signal.alarm(1000),
    lambda: os.environ.update(HABIT="1"),
    lambda: __import__("strict"),
]

def untidy(problem):
    print(np.geterr(), os.getcwd(), sys.getrecursionlimit(), signal.getsignal(signal.SIGALRM))
    print(signal.alarm(0), os.environ.get("HABIT"), "strict" in sys.modules)
    warnings.warn("an old option")
    with open("pids", "a") as file:
        print(os.getpid(), file=file)
    turn = len(open("pids").readlines()) - 1
    HABITS[turn % len(HABITS)]()
    return [1, 1]
"""
RESULTS = [Path("results.jsonl")]


@pytest.fixture(autouse=True)
def solvers(own_folder):
    Path("mine.py").write_text(SOLVERS)


def place(code):
    number = next(k for k, line in enumerate(SOLVERS.split("\n"), 1) if code in line)
    return f"mine.py, line {number}"


def solve(*arguments, typed=""):
    return CliRunner().invoke(main, ["solve", "--backend", "s2mpj", *arguments], input=typed)


def test_each_run_keeps_its_own_output_and_where_it_ended():
    said = run("-m", "mine.py:talks", "-p", "HS[6-8]").stderr
    assert "cutebench show results.jsonl -m mine.py:talks -p HS7" in said
    silent, raised, segfault = records = read_records("results.jsonl")
    assert not silent.log and len(list(Path("results.jsonl.logs").iterdir())) == 2
    logs = {each.problem: find_log(each, RESULTS) for each in records[1:3]}
    for name, log in logs.items():
        assert log.startswith(f"from Python on {name}\nfrom C\nfrom a child\n")

    assert raised.message == f"LinAlgError: Singular matrix ({place('np.linalg.solve')})"
    printed, traceback = logs["HS7"].split("\nTraceback")
    assert printed.endswith("last words") and "bytes are left out" in printed
    assert 2**16 < len(printed) < 2**16 + 100
    assert "in talks" in traceback and "in inner" in traceback and "_linalg.py" in traceback
    assert f"(Segmentation fault) in {place('string_at')}" in segfault.message
    assert str(Path.cwd()) in logs["HS8"] and str(Path.cwd()) not in RESULTS[0].read_text()

    shown = invoke("show", "results.jsonl", "-p", "HS8").stdout
    assert "  from a child\n" in shown and "HS7" not in shown
    shutil.rmtree("results.jsonl.logs")
    assert "no folder FILE.logs" in invoke("show", "results.jsonl", "-p", "HS8").stdout


@pytest.mark.study
def test_the_log_of_a_run_that_is_killed_says_where_it_stood():
    run("-m", "mine.py:talks", "-p", "HS9", "--time-limit", 0.5)
    (hung,) = read_records("results.jsonl")
    assert hung.status == "time_limit" and "time.sleep(3600)" in find_log(hung, RESULTS)


def test_a_record_leads_to_its_own_log_or_to_none():
    first, second = (store_log(record(), text, RESULTS[0]) for text in ("monday", "tuesday"))
    assert [find_log(each, [Path("renamed.jsonl")]) for each in (first, second, record())] == [
        *("monday", "tuesday", "")
    ]
    Path("secret.txt").write_text("no log")
    assert find_log(record(log="../secret"), RESULTS) is None
    Path("blocked.jsonl.logs").touch()
    with pytest.warns(UserWarning, match="stored without logs"):
        assert store_log(record(), "text", Path("blocked.jsonl")) == record()


@pytest.mark.parametrize("cut", [3, 5, 12, 4 + len(END_OF_OUTPUT)])
def test_the_end_of_a_jobs_output_is_found_wherever_a_read_ends(cut, monkeypatch):
    data = b"a\0b\n" + END_OF_OUTPUT + b"between jobs"
    chunks, output = iter([data[:cut], data[cut:], b""]), Output()
    with Path(os.devnull).open("rb") as stream, monkeypatch.context() as patch:
        patch.setattr(os, "read", lambda *_: next(chunks))
        output.read(stream)
    assert output.text() == "a\0b\n"


def test_a_message_loses_its_folders_and_keeps_its_fractions():
    assert without_folders(r"no '/home/a/x.csv' or C:\Users\a\y") == "no '…/x.csv' or …/y"
    text = "f/g/h at 1/2/3, (a)/b/c, data/set/x.csv and https://example.org/a/b"
    assert without_folders(text) == text


def test_the_command_that_show_gives_repeats_the_run():
    settings = "--tol", 1e-3, "--budget", 50, "--max-iter", 7, "--time-limit", "inf"
    run(
        "-m",
        "mine.py:wanders:step=0.01",
        "-p",
        "DENSCHNB",
        "--noise",
        1e-3,
        *settings,
        "--tag",
        "a",
    )
    shown = invoke("show", "results.jsonl").stdout.replace("@a on", " on")
    again = invoke(*shlex.split(shown.splitlines()[-1])[1:]).stdout

    def untimed(text):
        timed = "time (s)", "---", "It ran at"
        return [line.split() for line in text.splitlines() if not line.startswith(timed)]

    assert "reached the iteration limit of 7." in shown and "--time-limit inf" in shown
    assert untimed(again) == untimed(shown)
    assert len(read_records("results.jsonl")) == 1


@pytest.mark.study
def test_a_breakpoint_points_to_solve():
    run("-m", "mine.py:pauses", "-p", "HS6")
    message = read_records("results.jsonl")[0].message
    assert place("breakpoint()") in message and "`cutebench solve`" in message


@pytest.mark.study
def test_a_breakpoint_pauses_off_the_clock_and_quitting_ends_the_command(monkeypatch):
    assert solve("-m", "mine.py:pauses", "-p", "HS6", typed="q\n").exit_code == 130
    typed = io.StringIO("p answer + [41 + 1]\nc\n")
    monkeypatch.setattr(_Console, "read_line", lambda _: time.sleep(0.6) or typed.readline())
    shown = solve("-m", "mine.py:pauses", "-p", "HS6", "--time-limit", "1").stdout
    assert "[1, 1, 42]" in shown and "m = 1: solved\n" in shown


def test_solve_pauses_at_a_breakpoint_and_pdb_stops_in_the_users_deepest_frame():
    typed = "p problem.m * 333\nc\np size * 111\nq\n"
    shown = solve("-m", "mine.py:pauses_and_fails", "-p", "HS7", "--pdb", typed=typed).stdout
    places = [shown.index(each) for each in ("from C", "(Pdb) 333", "Traceback", "(Pdb) 222")]
    assert places == sorted(places)
    refused = solve("-m", "ipopt", "-p", "HS[67]")
    assert refused.exit_code == 2 and "ipopt on HS6, ipopt on HS7" in refused.stderr


@pytest.mark.parametrize("flags", [["--pdb"], study([])])
def test_ctrl_c_finds_a_hang_and_at_the_prompt_drops_the_line(flags, monkeypatch):
    write, lines = _Console.write, ["q\n", "p turns * 2\n", None]

    def interrupt_once_it_spins(console, text):
        write(console, text)
        if text.startswith("spinning"):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(_Console, "write", interrupt_once_it_spins)
    monkeypatch.setattr(
        _Console, "read_line", lambda _: lines.pop() or signal.raise_signal(signal.SIGINT)
    )
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve("-m", "mine.py:spins", "-p", "HS6", *flags)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert result.exit_code == 130 and ", in spins\n" in result.stdout
    assert ("(Pdb) 222" in result.stdout) == bool(flags)


def test_an_import_that_fails_names_the_users_deepest_line():
    Path("broken.py").write_text("import deeper_down\n")
    Path("deeper_down.py").write_text("import json\n\njson.loads('')\n")
    with pytest.raises(cutebench.InputError, match=r"JSONDecode.* \(deeper_down.py, line 3\)$"):
        cutebench.solve(load("HS6"), "broken.py")


@pytest.mark.parametrize("name", ["mine.py@old", "pkg.mod:solve@old", "ipopt@old", "uno:a=1,b@old"])
def test_a_tagged_name_is_no_method_to_run(name):
    assert "If @old is a tag, leave it out" in solve("-m", name, "-p", "HS6").stderr


def test_pythons_solve_can_let_the_exception_through():
    def fails(problem):
        return 1 / 0

    assert cutebench.solve(load("HS6"), fails).status == "crashed"
    with pytest.raises(ZeroDivisionError):
        cutebench.solve(load("HS6"), fails, catch=False)
    halted = cutebench.solve(load("HS6"), "scipy-slsqp", budget=1, catch=False)
    assert halted.status == "evaluation_limit"


@pytest.mark.parametrize("runs", [5, study(12)])
def test_no_run_changes_the_next(runs):
    Path("strict.py").write_text("import numpy\nnumpy.seterr(all='raise')\n")
    run("-m", "mine.py:untidy", "-p", "HS6", "--draws", runs)
    records = read_records("results.jsonl")
    assert [each.status for each in records] == ["solved"] * runs
    (log,) = {find_log(each, RESULTS) for each in records}
    assert "an old option" in log and "0 None False" in log
    assert len(set(Path("pids").read_text().split()[:5])) == 1  # settings are only put back


@pytest.mark.study
def test_a_worker_that_is_killed_in_its_first_run_is_tried_again():
    run("-m", "mine.py:killed_once", "-p", "HS6")
    assert [each.status for each in read_records("results.jsonl")] == ["solved"]
