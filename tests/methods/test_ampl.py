"""Solvers in other programs."""

import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import cutebench
from cutebench import read_records
from tests.support import invoke, load, run, wait_for

SOLUTION = "mine: done\n\nOptions\n3\n1\n1\n0\n1\n0\n2\n2\n1\n1\nobjno 0 0\n"  # of HS6


def program(code="", solution=SOLUTION, name="my solver"):
    writing = f"open(sys.argv[1] + '.sol', 'w').write({solution!r})" if solution else ""
    Path(name).write_text(f"#!{sys.executable}\nimport os, sys, time\n{code}\n{writing}\n")
    Path(name).chmod(0o755)
    return f"ampl:solver=./{name}"


@pytest.mark.slow
def test_pounce_reaches_ipopts_point():
    for spec in ("HS114", "DTOC4"):  # the first has its variables reordered
        theirs = cutebench.solve(load(spec), "ampl:solver=pounce,tol=1e-9,bound_relax_factor=0")
        assert (theirs.status, theirs.claimed, theirs.n_f) == ("solved", True, None)
        assert theirs.f == pytest.approx(cutebench.solve(load(spec), "ipopt").f, rel=1e-5)


def test_only_the_spec_sets_options(monkeypatch):
    monkeypatch.setenv("my solver_options", "tol=1")
    check = (
        "assert sys.argv[2:] == ['-AMPL', 'tol=1e-09', 'word=$HOME;a']\n"
        "assert os.environ['my solver_options'] == 'tol=1e-09 word=$HOME;a'"
    )
    record = cutebench.solve(load("HS6"), f"{program(check)},tol=1e-9,word=$HOME;a")
    assert (record.status, record.message) == ("solved", "mine: done")


@pytest.mark.parametrize(
    ("code", "solution", "status", "words"),
    [
        ("print('no licence'); exit(3)", "", "crashed", "exited with 3. no licence"),
        ("", SOLUTION[:-13], "crashed", "cut short"),
        ("", SOLUTION.replace("2\n2\n1", "3\n3\n1\n1"), "crashed", "3 variables, and n is 2"),
        ("", SOLUTION.replace("2\n1\n1", "0"), "unsolved", "no point: mine: done"),
        ("", SOLUTION.replace("1\nobjno", "5\nobjno"), "unsolved", "mine: done"),
        ("time.sleep(60)", SOLUTION, "time_limit", "time limit"),
    ],
)
def test_a_bad_ending_costs_one_record(code, solution, status, words):
    record = cutebench.solve(load("HS6"), program(code, solution), time_limit=1 + 9 * (not code))
    assert record.status == status and words in record.message


def test_no_process_or_file_is_left(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    note = tmp_path / "child"
    forks = f"if not (pid := os.fork()): time.sleep(60)\nopen({str(note)!r}, 'w').write(str(pid))"
    assert cutebench.solve(load("HS6"), program(forks)).status == "solved"
    wait_for(lambda: has_ended(int(note.read_text())), 10)
    assert not list((tmp_path / "scratch").iterdir())


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == "zombie"
    except psutil.NoSuchProcess:
        return True


def test_the_memory_limit_holds():
    method = program("held = b'x' * 2**29; time.sleep(20)")
    run("-m", method, "-p", "HS6", "--memory-limit", "400MB")
    assert read_records("results.jsonl")[0].status == "memory_limit"


def test_resuming_and_reports():
    arguments = ("-m", program(), "-p", "HS6")
    assert "stopped by its own rule" in " ".join(run(*arguments).stdout.split())
    assert "0 to run" in run(*arguments).stderr
    program("# changed")
    assert "1 to run" in run(*arguments).stderr
    result = invoke("profile", "results.jsonl", "--metric", "derivatives")
    assert result.exit_code == 2 and "no count of derivatives" in result.stderr
    for command in (["profile"], ["report"], ["table", "--tol", "0.1"]):
        assert invoke(*command, "results.jsonl").exit_code == 0
    assert invoke("compare", "results.jsonl", "results.jsonl").exit_code == 0


@pytest.mark.parametrize("method", ["ampl", "ampl:solver=no-such-solver"])
def test_a_missing_program_is_bad_input(method):
    result = run("-m", method, "-p", "HS6")
    assert result.exit_code == 2 and "program" in result.stderr
