"""A record holds the versions of the packages that its method imported, and of no others."""

import builtins
from importlib.metadata import version
from pathlib import Path

import pytest

import cutebench
from cutebench import read_records
from tests.support import load, run

METHOD = """
from tabulate import tabulate_formats
import beside

def solve(problem):
    if problem.name != "HS7":
        import inner.part
    if problem.name == "HS9":
        import os; os.abort()
    return problem.x0
"""
WATCHED = {"tabulate", "psutil", "Inner-Solver", "unopy", "pytest"}


@pytest.fixture
def method(monkeypatch):
    """One of its packages is installed under another name than it is imported by."""
    for folder in ("site/inner", "site/inner_solver-2.5.dist-info"):
        Path(folder).mkdir(parents=True)
    for name, text in {
        "site/inner/__init__.py": "",
        "site/inner/part.py": "",
        "site/inner_solver-2.5.dist-info/METADATA": "Name: Inner-Solver\nVersion: 2.5\n",
        "site/inner_solver-2.5.dist-info/RECORD": "inner/__init__.py,,\ninner/part.py,,\n",
        "beside.py": "import psutil\n",
        "method.py": METHOD,
    }.items():
        Path(name).write_text(text)
    monkeypatch.syspath_prepend(Path("site").resolve())
    return "method.py"


def used(record):
    return {name: found for name, found in record.versions.items() if name in WATCHED}


def test_in_workers_and_here_whatever_ran_before(method):
    run("-m", method, "-p", "HS6, HS7, HS8, HS9")
    always = {name: version(name) for name in ("tabulate", "psutil")}
    expected = [always | {"Inner-Solver": "2.5"} if k != 7 else always for k in range(6, 10)]
    assert [used(each) for each in read_records("results.jsonl")] == expected
    importer = builtins.__import__
    assert [used(cutebench.solve(load(f"HS{k}"), method)) for k in (6, 7, 8)] == expected[:3]
    assert builtins.__import__ is importer


def test_only_uno_has_unopys():
    pytest.importorskip("unopy")
    assert used(cutebench.solve(load("HS6"), "uno")) == {"unopy": version("unopy")}
    assert used(cutebench.solve(load("HS6"), "ipopt")) == {}


def test_a_scripts_function_has_those_that_it_reads():
    script = "import psutil, tabulate\ndef mine(problem):\n    return [1, bool(psutil.Process)]"
    exec(script, names := {"__name__": "__main__"})
    assert used(cutebench.solve(load("HS6"), names["mine"])) == {"psutil": version("psutil")}


def test_a_failed_import_is_placed_in_the_users_file():
    Path("lacks.py").write_text("def solve(problem):\n    import no_such_solver\n")
    assert cutebench.solve(load("HS6"), "lacks.py").message.endswith("(lacks.py, line 2)")
