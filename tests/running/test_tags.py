"""A method's versions: dates, commits, tags, and the warning when two are pooled."""

import getpass
import shlex
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest
from msgspec.structs import replace

import cutebench
from cutebench.reports.html.repeating import commands
from cutebench.user_code.versions import commit_of
from tests.support import invoke, record, run, write_records

SOLVER = """
from scipy.optimize import minimize
import helper

def solve(problem):
    return minimize(problem.objective, problem.x0, jac=problem.gradient, tol=helper.TOL)
"""
PROBLEM = """
import cutebench

def problem(start=1.0):
    return cutebench.define([start], lambda x: x @ x, lambda x: 2 * x)
"""


@pytest.fixture(autouse=True)
def files():
    for name, text in (("mine", SOLVER), ("helper", "TOL = 1e-12\n"), ("bowl", PROBLEM)):
        Path(f"{name}.py").write_text(text)


def edit(name):
    Path(name).write_text(Path(name).read_text() + "\nedited = True\n")


def git(*arguments):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    return subprocess.check_output(["git", *identity, *arguments], text=True).strip()


def test_a_record_has_its_date_and_commit_and_no_path():
    file = Path("mine.py").resolve()
    git("init", "-q")
    assert commit_of(file) is None
    git("add", "helper.py")
    git("commit", "-qm", "Add the helper")
    assert commit_of(file) == git("rev-parse", "HEAD") + "-dirty"
    git("add", "mine.py")
    git("commit", "-qm", "Add the solver")
    before = datetime.now(UTC).replace(microsecond=0)
    ours, peer = cutebench.run(["mine.py", "scipy-lbfgsb"], "BEALE", backend="s2mpj")
    assert (ours.commit, peer.commit) == (git("rev-parse", "HEAD"), None)
    assert before <= datetime.fromisoformat(ours.date) <= datetime.now(UTC)
    stored = Path("results.jsonl").read_text()
    assert str(Path.cwd()) not in stored and f"/{getpass.getuser()}" not in stored
    edit("helper.py")
    assert commit_of(file) == ours.commit + "-dirty"


@pytest.mark.parametrize(
    ("edited", "problems", "pooled"),
    [
        ("mine.py", ("ROSENBR", "BEALE"), True),
        ("helper.py", ("bowl.py", "bowl.py:start=2"), True),
        ("bowl.py", ("bowl.py", "bowl.py:start=2"), False),
    ],
)
@pytest.mark.slow(sample=3)
def test_pooled_versions_are_those_of_the_methods_own_code(edited, problems, pooled):
    run("-m", "mine.py", "-p", problems[0])
    edit(edited)
    run("-m", "mine.py", "-p", problems[1])
    for command in (["table"], ["compare", "results.jsonl"]):
        result = invoke(*command, "results.jsonl")
        assert result.exit_code == 0
        assert ("2 versions of the code of mine.py:solve" in result.stderr) == pooled
    run("-m", "mine.py", "-p", problems[0])
    assert "versions" not in invoke("table", "results.jsonl").stderr


def test_another_release_is_no_other_version_of_a_method():
    ours = record("P", method_code="1", fingerprint="1", versions={"cutebench": "1"})
    write_records("r.jsonl", [ours, replace(ours, problem="Q", fingerprint="2", versions={})])
    assert not invoke("table", "r.jsonl").stderr


def test_two_tags_stand_side_by_side_and_resume_apart():
    run("-m", "mine.py", "-p", "BEALE", "--tag", "monday")
    Path("helper.py").write_text("TOL = 1.0\n")
    run("-m", "mine.py", "-p", "BEALE", "--tag", "day: 2, a=b")
    records = cutebench.read_records("results.jsonl")
    assert [(each.method, each.status) for each in records] == [
        ("mine.py:solve@monday", "solved"),
        ("mine.py:solve@day: 2, a=b", "unsolved"),
    ]
    for name, count in (("mine.py", 2), ("mine.py@monday", 1), ("@day: 2, a=b", 1)):
        assert len(cutebench.to_frame(records, methods=name)) == count
    table = invoke("table", "results.jsonl", "--against", "mine.py@monday")
    assert "Against mine.py:solve@monday" in table.stdout and not table.stderr
    assert "0 to run" in invoke(*shlex.split(commands(records)[1])[1:]).stderr
    assert run("-m", "mine.py", "-p", "BEALE", "--tag", "a@b").exit_code == 2


def version(tag, status="solved", method="a.py:solve"):
    return [
        record("P", f"{method}@{tag}", status, tag=tag),
        record("Q", f"{method}@{tag}", tag=tag),
    ]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("both -m a.py@old -m a.py@new", 1),
        ("both -m a.py@new -m a.py@old", 0),
        ("both both -m a.py@old -m a.py@new", 1),
        ("both -m @old -m @new", 1),
        ("both -m b@old -m b@new", 0),
        ("both both --rename a.py@old a.py@new", 1),
        ("both both --rename a.py@old a.py@new -m a.py@new", 1),
        ("both -m a.py@old -m a.py@new -p Q", 0),
        ("both -m a.py@old -m a.py@new --exclude P", 0),
        ("old new", 1),
        ("old new -m a.py", 1),
        ("old new -m a.py@new", 1),
        ("old new -m b", 0),
        ("old both -m a.py@old -m a.py@new", 1),
        ("both", 2),
        ("both -m a.py -m a.py@new", 2),
        ("old new -m c", 2),
    ],
)
def test_the_gate_compares_two_tags(arguments, status):
    old = write_records("old", [*version("old"), *version("old", method="b")])
    new = write_records("new", [*version("new", "unsolved"), *version("new", method="b")])
    Path("both").write_bytes(Path(old).read_bytes() + Path(new).read_bytes())
    result = invoke("compare", *arguments.split())
    assert result.exit_code == status, result.output
    assert ("lost: was solved" in result.stdout) == (status == 1) and "missing" not in result.stdout
    assert ("a.py:solve@old → @new" in result.stdout) == (status == 1)
