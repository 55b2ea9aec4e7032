"""A worker that is forked from the server is like one that the caller starts itself."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

from cutebench import read_records
from cutebench.running.isolation.in_command import forking
from cutebench.running.isolation.in_fork_server import UNUSABLE
from tests.running.test_isolation import is_gone
from tests.support import ROOT, run, start, wait_for

pytestmark = pytest.mark.skipif(not forking.AVAILABLE, reason="workers start cold here")

REPORTS = """
import json, os, pathlib, sys, time, numpy, psutil
drawn = numpy.random.rand()
def solve(problem):
    sys.stdout.reconfigure(encoding="utf-8")
    os.umask(mask := os.umask(0))
    state = {
        "folder": os.getcwd(), "path": sys.path, "zone": time.tzname[0], "mask": mask,
        "variables": {k: v for k, v in os.environ.items() if k != "CUTEBENCH_SCRATCH"},
        "files": psutil.Process().num_fds(), "drawn": drawn,
        "server": psutil.Process().parent().ppid(),
    }
    pathlib.Path("state").write_text(json.dumps(state))
    return problem.x0
"""


def workers_state():
    Path("reports.py").write_text(REPORTS)
    Path("state").unlink(missing_ok=True)
    run("-m", "reports.py", "-p", "HS6", "--force")
    return json.loads(Path("state").read_text())


def test_one_server_follows_the_callers_folder_and_path(monkeypatch):
    first = workers_state()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    monkeypatch.syspath_prepend("modules")
    warm = workers_state()
    monkeypatch.setattr(forking, "AVAILABLE", False)
    cold = workers_state()
    assert warm.pop("server") == first["server"] == forking._server.process.pid
    assert cold.pop("server") == os.getpid()
    assert len({each.pop("drawn") for each in (first, warm, cold)}) == 3
    assert warm == cold and warm["path"][0] == str(Path("modules").resolve())


@pytest.mark.slow
def test_the_server_is_replaced_when_what_it_started_with_changes(monkeypatch):
    old = workers_state()["server"]
    monkeypatch.setenv("TZ", "ABC3")  # which is read once, when Python starts
    assert workers_state()["zone"] == "ABC" and is_gone(old)
    mask = os.umask(0o057)
    try:
        assert workers_state()["mask"] == 0o057
        Path("site").mkdir()
        monkeypatch.syspath_prepend("site")
        Path("site/sitecustomize.py").write_text("import os; os.umask(0o037)")
        assert workers_state()["mask"] == 0o037
        Path("site/sitecustomize.py").write_text("import os; os.umask(0o17)")
        assert workers_state()["mask"] == 0o017
    finally:
        os.umask(mask)


@pytest.mark.slow
def test_records_are_the_same_warm_and_cold(monkeypatch):
    Path("helper.py").write_text("import tabulate, scipy.optimize, casadi\n")
    Path("mine.py").write_text("import helper\nfrom faults import solve\n")

    def records(name):
        methods = ["-m", "mine.py", "-m", "ipopt", "-m", "scipy-slsqp", "-m", "fernandez-ssqp"]
        run(*methods, "-p", "HS6, HS7", "-o", name)
        fields = "status", "n_f", "n_jac", "point", "sources", "versions", "fingerprint"
        return [[getattr(each, field) for field in fields] for each in read_records(name)]

    warm = records("warm.jsonl")
    monkeypatch.setattr(forking, "AVAILABLE", False)
    assert warm == records("cold.jsonl") and [each[0] for each in warm] == ["solved"] * 8


@pytest.mark.slow
def test_an_optional_package_is_never_preloaded(monkeypatch):
    """It would be missing from the sources of the methods that use it."""
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(
        "import sys\n"
        "def hook(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'scipy.optimize._optimize':\n"
        "        import tabulate\n"
        "sys.addaudithook(hook)\n"
    )
    monkeypatch.syspath_prepend("site")
    assert workers_state()["server"] == os.getpid()
    assert forking._server.process.returncode == UNUSABLE
    sys.path.remove("site")
    assert workers_state()["server"] == forking._server.process.pid


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.slow(sample=2)
def test_losing_the_server_costs_no_record(number):
    Path("waits.py").write_text(
        "import os, time, cutebench, faults\n"
        "@cutebench.method(fresh_process=True)\n"
        "def solve(problem):\n"
        "    answer = faults.solve(problem)\n"
        "    while not os.path.exists('signalled'):\n"
        "        time.sleep(0.01)\n"
        "    return answer\n"
    )

    def interfere():
        wait_for(Path("started").exists)
        forking._server.process.send_signal(number)
        Path("signalled").touch()

    threading.Thread(target=interfere).start()
    run("-m", "waits.py", "-p", "HS6, HS7")
    assert [each.status for each in read_records("results.jsonl")] == ["solved"] * 2
    assert len(Path("started").read_text().splitlines()) == 2


@pytest.mark.slow
def test_a_killed_command_leaves_nothing_even_if_its_server_is_stopped():
    Path("tmp").mkdir()
    arguments = ["--backend", "s2mpj", "-m", "faults.py:fault=hang-once", "-p", "HS7"]
    command = start("run", *arguments, env=os.environ | {"TMPDIR": str(Path("tmp").resolve())})
    wait_for(Path("hung").exists)
    family = psutil.Process(command.pid).children(recursive=True)
    (server,) = psutil.Process(command.pid).children()
    server.suspend()
    command.kill()
    command.communicate()
    wait_for(lambda: all(is_gone(each.pid) for each in family))
    assert list(Path("tmp").iterdir()) == []


FORKS = """
import os, cutebench, psutil
def study(name):
    (record,) = cutebench.run("faults.py", "HS6", name, backend="s2mpj")
    (server,) = psutil.Process().children()
    print(record.status, server.pid, flush=True)
study("before.jsonl")
if not (child := os.fork()):
    study("child.jsonl")
    raise SystemExit
os.waitpid(child, 0)
study("after.jsonl")
"""


@pytest.mark.slow
def test_a_fork_of_the_caller_has_a_server_of_its_own():
    done = subprocess.run(
        [sys.executable, "-c", FORKS],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    statuses, servers = zip(*map(str.split, done.stdout.splitlines()), strict=True)
    assert statuses == ("solved",) * 3, done.stderr
    assert servers[0] == servers[2] != servers[1] and all(map(is_gone, servers))
