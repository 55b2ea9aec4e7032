"""Against a real scheduler and real workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

import cutebench
from cutebench import read_records
from cutebench.running import cluster
from tests.running.test_isolation import is_gone, started
from tests.support import invoke, run, start, wait_for

pytestmark = pytest.mark.skipif(not find_spec("distributed"), reason="needs the extra `cluster`")


@pytest.fixture(scope="module")
def parts():
    """The processes of the cluster, which the tests share."""
    processes = []
    yield processes
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(parts, tmp_path_factory):
    """The address of a scheduler with two workers, on whose machine NODE is 7."""
    file = tmp_path_factory.getbasetemp() / "scheduler.json"
    variables = {"NODE": "7", "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
    variables["MALLOC_TRIM_THRESHOLD_"] = "65536"  # as Dask's nanny sets it

    def launch(part, *arguments):
        common = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
        private = ["--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{part}", *common, *private]
        options = {"stderr": subprocess.DEVNULL, "env": os.environ | variables}
        parts.append(subprocess.Popen([*command, *arguments], cwd=file.parent, **options))

    if not parts:
        file.unlink(missing_ok=True)
        launch("scheduler", "--port", "0")
    while sum(each.poll() is None for each in parts) < 3:
        launch("worker", "--nthreads", "1", "--no-nanny")
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    with connected(address) as client:
        client.wait_for_workers(2, timeout=90)
    return address


def connected(address):
    from distributed import Client

    return Client(address, set_as_default=False)


@pytest.mark.slow
def test_only_the_variables_that_are_read_reach_the_cluster(scheduler, monkeypatch):
    def mine(problem):
        Path("seen").write_text(" ".join(os.environ))
        os.write(2, b"said on the cluster")
        return [float(os.environ[name]) for name in ("STEP", "NODE")]

    monkeypatch.delenv("NODE", raising=False)
    monkeypatch.setenv("STEP", "4")
    monkeypatch.setenv("UNREAD", "1")
    with pytest.warns(UserWarning, match="NODE, which is set on a Dask worker"):
        cutebench.run(mine, "HS6", backend="s2mpj", scheduler=scheduler)
    cutebench.run(mine, "HS6", backend="s2mpj", scheduler=scheduler)
    assert [record.point for record in read_records("results.jsonl")] == [[4, 7]]
    assert not {"UNREAD", "MALLOC_TRIM_THRESHOLD_"} & set(Path("seen").read_text().split())
    assert "said on the cluster" in invoke("show", "results.jsonl").stdout


def test_an_absent_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound and not listening, so nothing else can be there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = run("-m", "gilbert-rbfgs", "-p", "HS6", "--scheduler", address)
    assert result.exit_code == 2 and "cannot reach a Dask scheduler" in result.stderr


@pytest.mark.parametrize(
    ("where", "change", "lack"),
    [
        (
            "run_on_scheduler",
            "patch.dict('sys.modules', cutebench=None)",
            "scheduler on {} lacks cutebench",
        ),
        (
            "run",
            "patch('cutebench.problems.s2mpj.missing', lambda: 'no files')",
            "worker on {} lacks the s2mpj back end: no files",
        ),
    ],
)
def test_a_machine_that_lacks_something_is_named(scheduler, where, change, lack):
    with connected(scheduler) as client:
        there = getattr(client, where)
        there(exec, f"from unittest.mock import patch; {change}.start()", {})
        try:
            result = run("-m", "gilbert-rbfgs", "-p", "HS6", "--scheduler", scheduler)
        finally:
            there(exec, "from unittest.mock import patch; patch.stopall()", {})
    assert result.exit_code == 2 and lack.format(socket.gethostname()) in result.stderr


@pytest.mark.study
def test_the_others_do_the_runs_of_a_frozen_worker(scheduler, parts):
    frozen = next(each for each in reversed(parts) if each.poll() is None)
    frozen.send_signal(signal.SIGSTOP)
    try:
        result = run("-m", "gilbert-rbfgs", "-p", "HS6, HS7, HS9, HS26", "--scheduler", scheduler)
    finally:
        frozen.send_signal(signal.SIGCONT)
    assert result.exit_code == 0 and result.stderr.count("does not answer") == 1
    assert [record.status for record in read_records("results.jsonl")] == ["solved"] * 4
    with connected(scheduler) as client:
        assert len(client.run(os.getpid)) == 2  # it was passed over, and not closed


LEASE = 6  # seconds
STUDY = f"""
import sys, cutebench, beside
from cutebench.running import cluster
cluster.LEASE_SECONDS = {LEASE}
def mine(problem):
    return beside.solve(problem, fault="hang-once")
cutebench.run(mine, ["HS6", "HS7"], backend="s2mpj", scheduler=sys.argv[1])
"""


@pytest.mark.slow
def test_a_scripts_runs_use_its_modules_and_last_as_long_as_it_does(scheduler):
    Path("bench").mkdir()  # which is not on the path of the cluster's workers
    Path("faults.py").rename("bench/beside.py")
    Path("bench/study.py").write_text(STUDY)
    script = subprocess.Popen([sys.executable, "bench/study.py", scheduler])
    try:
        wait_for(lambda: Path("hung").exists() and Path("hung").read_text())
        wait_for(lambda: read_records("results.jsonl"))
        time.sleep(LEASE + 2)
        assert script.poll() is None and not is_gone(Path("hung").read_text())
    finally:
        script.kill()
        script.wait()
    wait_for(lambda: is_gone(Path("hung").read_text()))
    assert [record.status for record in read_records("results.jsonl")] == ["solved"]


@pytest.mark.slow
def test_limits_records_a_lapsed_lease_and_a_lost_worker(scheduler, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "LEASE_SECONDS", 0)
        result = run("-m", "coleman-conn", "-p", "HS6", "--scheduler", scheduler)
    assert result.exit_code == 2 and "no word from this command" in result.stderr

    methods = ["-m", "faults.py:fault=segfault", "-m", "faults.py:fault=loop"]
    arguments = [*methods, "-p", "HS6, HS7", "--time-limit", 2]
    assert run(*arguments, "--scheduler", scheduler, "-o", "cluster.jsonl").exit_code == 0
    for _, pid in started():
        wait_for(lambda pid=pid: is_gone(pid))
    run(*arguments, "-o", "local.jsonl")
    there, here = (
        {
            (r.method, r.problem): (r.status, r.n_jac, r.point, r.fingerprint)
            for r in read_records(name)
        }
        for name in ("cluster.jsonl", "local.jsonl")
    )
    assert there == here and {each[0] for each in here.values()} == {
        "solved",
        "crashed",
        "time_limit",
    }

    hanging = ["-m", "faults.py:fault=hang-once", "-p", "HS6, HS7, HS9", "--backend", "s2mpj"]
    command = start("run", *hanging, "--scheduler", scheduler)
    wait_for(lambda: Path("hung").exists() and Path("hung").read_text())
    parents = psutil.Process(int(Path("hung").read_text())).parents()
    next(each for each in parents if "distributed.cli.dask_worker" in each.cmdline()).kill()
    command.communicate(timeout=120)
    assert [record.status for record in read_records("results.jsonl")] == ["solved"] * 3
