"""Users' code ends no command, touches no other run, leaves no process, and is never stale."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest

import cutebench
from cutebench import read_records
from cutebench.methods import registry
from cutebench.user_code import sources
from tests.running.test_isolation import is_gone
from tests.support import invoke, load, run, start, study, wait_for

SOLVES, FAILS = "ANSWER = [1.0, 1.0]\n", "ANSWER = [1.0, 2.0]\n"  # HS6; the sizes are equal


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def statuses():
    return [record.status for record in read_records("results.jsonl")]


@pytest.mark.parametrize(
    ("code", "arguments", "cause"),
    [
        ("os._exit(0)", "run -m fatal.py -p HS6", "exited with status 0"),
        ("ctypes.string_at(0)", "run -m coleman-conn -p fatal.py", "signal 11"),
        ("raise KeyboardInterrupt", "methods fatal.py", "KeyboardInterrupt"),
        ("os.kill(os.getppid(), 9); time.sleep(9)", "problems fatal.py", "signal 9"),
        ("time.sleep(99)", "run -m fatal.py -p HS6 --load-limit 0.3", "took over 0.3 s"),
    ],
)
def test_a_file_that_ends_its_process_on_import_is_bad_input(code, arguments, cause):
    write("fatal.py", f"import ctypes, os, time\n{code}\n")
    result = invoke(*arguments.split())
    assert result.exit_code == 2 and "fatal.py" in result.stderr and cause in result.stderr


def test_no_method_changes_anothers_run():
    write(
        "two.py",
        "import warnings, numpy\n"
        "def strict(problem):\n"
        "    warnings.simplefilter('error')\n"
        "    numpy.linalg.solve = None\n"
        "    return [1, 1]\n"
        "def innocent(problem):\n"
        "    warnings.warn('slow progress')\n"
        "    return [1, 1]\n",
    )
    run("-m", "two.py:strict", "-m", "two.py:innocent", "-m", "yabe-yamaki-sqp", "-p", "HS6")
    assert statuses() == ["solved"] * 3


def test_only_the_solvers_time_counts():
    write("slow_import.py", "import time\ntime.sleep(1.6)\n")
    write(
        "costly.py",
        "import time, cutebench\n"
        "def objective(x):\n"
        "    time.sleep(1.6 * (x[0] == 0.5))\n"
        "    return x @ x\n"
        "problem = cutebench.define([1.0], objective, lambda x: 2 * x)\n"
        "def solve(problem):\n"
        "    import slow_import\n"
        "    problem.should_stop([0.5])\n"
        "    return [0.0]\n",
    )
    run("-m", "costly.py", "-p", "costly.py", "--time-limit", 1)
    assert statuses() == ["solved"]


@pytest.mark.parametrize("when", ["on import", "in the run"])
@pytest.mark.slow(sample=2)
def test_a_run_is_redone_when_a_module_elsewhere_changes(when):
    load = "sys.path.insert(0, 'src'); from mysolver import inner"
    top, inside = (load, "pass") if when == "on import" else ("", load)
    write(
        "bench/method.py",
        f"import sys\n{top}\ndef solve(problem):\n    {inside}\n    return inner.ANSWER\n",
    )
    write("src/mysolver/__init__.py", "")
    write("src/mysolver/inner.py", SOLVES)
    arguments = ["-m", "bench/method.py", "-p", "HS6"]
    run(*arguments)
    shutil.copy("results.jsonl", "baseline.jsonl")
    assert "0 to run" in run(*arguments).stderr
    before = Path("src/mysolver/inner.py").stat()
    write("src/mysolver/inner.py", FAILS)
    os.utime("src/mysolver/inner.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "1 to run" in run(*arguments).stderr and statuses() == ["solved", "unsolved"]
    assert invoke("compare", "baseline.jsonl", "results.jsonl").exit_code == 1
    assert str(Path.cwd()) not in Path("results.jsonl").read_text()


def test_a_run_is_redone_when_a_module_that_it_lacked_is_there():
    write(
        "method.py",
        "def solve(problem):\n"
        "    try:\n"
        "        import answer\n"
        "    except Exception:\n"
        "        raise RuntimeError('install it') from None\n"
        "    return answer.ANSWER\n",
    )
    for text in (None, None, "ANSWER = (\n", SOLVES):
        if text:
            write("answer.py", text)
        run("-m", "method.py", "-p", "HS6")
    assert statuses() == ["crashed", "crashed", "solved"]


def test_a_run_is_redone_when_a_name_finds_another_module(monkeypatch):
    write("method.py", "def solve(problem):\n    import answer\n    return answer.ANSWER\n")
    for folder, text in (("old", SOLVES), ("new", FAILS)):
        write(f"{folder}/answer.py", text)
        monkeypatch.syspath_prepend(Path(folder).resolve())
        run("-m", "method.py", "-p", "HS6")
    assert statuses() == ["solved", "unsolved"]


@pytest.mark.skipif(
    not shutil.which("cc") or sysconfig.get_platform()[:5] != "linux", reason="needs cc and Linux"
)
def test_a_run_is_redone_when_a_shared_library_changes():
    write(
        "method.py",
        "import ctypes\ndef solve(problem):\n    return [1, ctypes.CDLL('./a.so').y()]\n",
    )
    for value in (1, 1, 2):
        write("a.c", f"int y(void) {{ return {value}; }}\n")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", "a.so", "a.c"], check=True)
        run("-m", "method.py", "-p", "HS6")
    assert statuses() == ["solved", "unsolved"]


@pytest.mark.parametrize("ending", ["return", "crash", study(signal.SIGHUP), signal.SIGKILL])
@pytest.mark.slow(sample=3)
def test_no_process_is_left(ending):
    write(
        "parent.py",
        "import os, subprocess, time\n"
        "def solve(problem, ending='wait'):\n"
        "    orphaning = 'sleep 60 & echo $! > pid.part; mv pid.part pid'\n"
        "    subprocess.run(['sh', '-c', orphaning], start_new_session=True)\n"
        "    time.sleep(60 * (ending == 'wait'))\n"
        "    return os.abort() if ending == 'crash' else problem.x0\n",
    )
    if isinstance(ending, str):
        run("-m", f"parent.py:ending={ending}", "-p", "HS6")
    else:
        command = start(
            *("run", "--backend", "s2mpj", "-m", "parent.py", "-p", "HS6"),
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        )
        wait_for(Path("pid").exists)
        command.send_signal(ending)
        command.communicate(timeout=60)
    wait_for(lambda: is_gone(Path("pid").read_text()), seconds=20)


@pytest.mark.study
def test_an_unusable_cache_leaves_no_temporary_folder():
    Path("tmp").mkdir()
    write("cache", "a file")
    changed = {"CUTEBENCH_CACHE": "cache/inside", "TMPDIR": str(Path("tmp").resolve())}
    arguments = ["--backend", "s2mpj", "-m", "coleman-conn", "-p", "HS6, HS7"]
    said = start("run", *arguments, env=os.environ | changed).communicate(timeout=60)[1]
    assert "cannot use the cache" in said and statuses() == ["solved"] * 2
    assert not list(Path("tmp").iterdir())


def test_a_baseline_survives_another_folder_and_a_default_spelt_out(monkeypatch):
    mu = registry.resolve("gilbert-rbfgs").signature.defaults()["mu"]
    write("bench/mine.py", "def solve(problem, step=1.0):\n    return [1, 1]\n")
    run(
        "-m",
        "bench/mine.py",
        "-m",
        f"gilbert-rbfgs:mu={mu}",
        "-p",
        "HS6",
        "-p",
        "DTOC4",
        "-o",
        "bench/old.jsonl",
    )
    monkeypatch.chdir("bench")
    run("-m", "mine.py:step=1", "-m", "gilbert-rbfgs", "-p", "HS6", "-p", "DTOC4:N=10")
    result = invoke("compare", "old.jsonl", "results.jsonl")
    assert result.exit_code == 0 and "solved in both: 3." in result.stdout


PACKAGE_BENCH = """
import cutebench
from .core import ANSWER

def solve(problem, shift=0.0):
    return [each + shift for each in ANSWER]

def problem(n=2):
    return cutebench.define([0.0] * n, lambda x: sum((x - ANSWER) ** 2), lambda x: 2 * (x - ANSWER))
"""


def test_a_method_or_a_problem_may_be_in_a_package():
    write("mypkg/__init__.py", "")
    write("mypkg/core.py", SOLVES)
    write("mypkg/bench.py", PACKAGE_BENCH)
    by_name = ["-m", "mypkg.bench:solve:shift=1", "-p", "mypkg.bench:problem:n=2"]
    by_file = ["-m", "mypkg/bench.py", "-p", "mypkg/bench.py"]
    for arguments in (by_name, by_file):
        write("mypkg/core.py", SOLVES)
        assert "1 to run" in run(*arguments).stderr and "0 to run" in run(*arguments).stderr
        write("mypkg/core.py", FAILS)
        run(*arguments)
    assert [(each.method, each.point, each.f) for each in read_records("results.jsonl")] == [
        ("mypkg.bench:solve:shift=1", [2, 2], 2),
        ("mypkg.bench:solve:shift=1", [2, 3], 2),
        ("mypkg/bench.py:solve", [1, 1], 0),
        ("mypkg/bench.py:solve", [1, 2], 0),
    ]


def test_a_package_may_be_anywhere_on_the_path_and_a_wrong_name_is_explained(monkeypatch):
    write("src/elsewhere/__init__.py", "")
    write("src/elsewhere/bench.py", "def solve(problem):\n    return [1, 1]\n")
    monkeypatch.syspath_prepend(Path("src").resolve())
    assert cutebench.solve(load("HS6"), "elsewhere.bench:solve").status == "solved"
    for spec, cause in [
        ("elsewhere.bench:slove", "solve"),
        ("elsewhere.lost:solve", "No module named 'elsewhere.lost'"),
        ("ipopt:solve", "not of the form key=value"),
    ]:
        with pytest.raises(cutebench.InputError, match=cause):
            registry.resolve(spec)


def test_a_file_without_relative_imports_does_not_import_its_package():
    write("broken/__init__.py", "raise RuntimeError")
    write("broken/mine.py", "def solve(problem):\n    return [1, 1]\n")
    assert cutebench.solve(load("HS6"), "broken/mine.py").status == "solved"


def test_a_package_of_another_environment_is_recorded_without_its_path(monkeypatch):
    write("other/site-packages/borrowed.py", SOLVES)
    monkeypatch.syspath_prepend(Path("other/site-packages").resolve())
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    watched = sources.Sources()
    __import__("borrowed")
    found = watched.found(".")
    del sys.modules["borrowed"]
    key = "borrowed=site-packages/borrowed.py"
    assert key in found and sources._state(key) == sources._digest(Path(sys.path[0], "borrowed.py"))


def test_what_is_installed_anywhere_is_not_the_users():
    base = Path("base").resolve()
    files = ["shared/numpy/a.py", "shared/theirs.py", "DLLs/_ssl.pyd", "project/mine.py"]
    files += ["other/site-packages/numpy/a.py", "other/site-packages/theirs.py"]
    files += ["project/vendored/__init__.py"]  # as `pip install --target project` leaves it
    write(base / "project/vendored-1.dist-info/RECORD", "vendored/__init__.py,,\n")
    for name in files:
        write(base / name, "")
    code = f"""
        import pathlib, site, sys
        site.getsitepackages = lambda: [sys.prefix, {str(base / "shared")!r}]
        sys.prefix = sys.base_exec_prefix = {str(base)!r}
        from cutebench.user_code import ownership
        for path in [pathlib.Path(sys.prefix, name) for name in {files}]:
            print(ownership.is_installed(path), ownership.is_known_library(path))
    """
    shown = subprocess.check_output([sys.executable, "-c", textwrap.dedent(code)], text=True)
    library, package = "True True", "True False"
    expected = [library, package, library, "False False", library, package, package]
    assert shown.splitlines() == expected
