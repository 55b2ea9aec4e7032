"""Against a real scheduler and real workers, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import cutebench
from cutebench import read_records
from cutebench.running import cluster
from tests.running.test_isolation import is_gone, started
from tests.support import run, start, wait_for

pytest.importorskip("distributed", reason="needs the extra `cluster`")


@pytest.fixture
def scheduler(own_folder, request):
    """Its parameter is code that each part of the cluster runs first. It then has one worker."""
    preload = ["--preload", request.param] if hasattr(request, "param") else []

    def launch(part, *arguments):
        common = ["--scheduler-file", "scheduler.json", "--host", "127.0.0.1", "--no-dashboard"]
        private = ["--dashboard-address", "127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{part}",
            *common,
            *private,
            *preload,
            *arguments,
        ]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL)

    processes = [launch("scheduler", "--port", "0")]
    workers = 1 if preload else 2
    processes += [launch("worker", "--nthreads", "1", "--no-nanny") for _ in range(workers)]
    try:
        wait_for(
            lambda: (
                Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}")
            )
        )
        yield json.loads(Path("scheduler.json").read_text())["address"]
    finally:
        for process in processes:
            process.kill()
            process.wait()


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


def test_only_the_variables_that_are_read_reach_the_cluster(monkeypatch, request):
    def mine(problem):
        Path("seen").write_text(" ".join(os.environ))
        return [float(os.environ[name]) for name in ("STEP", "NODE")]

    monkeypatch.setenv("NODE", "7")
    address = request.getfixturevalue("scheduler")
    monkeypatch.delenv("NODE")
    monkeypatch.setenv("STEP", "4")
    monkeypatch.setenv("UNREAD", "1")
    with pytest.warns(UserWarning, match="NODE, which is set on a Dask worker"):
        cutebench.run(mine, "HS6", backend="s2mpj", scheduler=address)
    cutebench.run(mine, "HS6", backend="s2mpj", scheduler=address)
    assert [record.point for record in read_records("results.jsonl")] == [[4, 7]]
    assert "UNREAD" not in Path("seen").read_text()


def test_an_absent_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound and not listening, so nothing else can be there
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = run("-m", "gilbert-rbfgs", "-p", "HS6", "--scheduler", address)
    assert result.exit_code == 2 and "cannot reach a Dask scheduler" in result.stderr


@pytest.mark.parametrize(
    ("scheduler", "lack"),
    [
        ("import sys; sys.modules['cutebench'] = None", "scheduler on {} lacks cutebench"),
        (
            "from cutebench.problems import s2mpj; s2mpj.missing = lambda: 'no files'",
            "worker on {} lacks the s2mpj back end: no files",
        ),
    ],
    indirect=["scheduler"],
)
def test_a_machine_that_lacks_something_is_named(scheduler, lack):
    result = run("-m", "gilbert-rbfgs", "-p", "HS6", "--scheduler", scheduler)
    assert result.exit_code == 2 and lack.format(socket.gethostname()) in result.stderr


LEASE = 6  # seconds
STUDY = f"""
import sys, cutebench, beside
from cutebench.running import cluster
cluster.LEASE_SECONDS = {LEASE}
def mine(problem):
    return beside.solve(problem, fault="hang-once")
cutebench.run(mine, ["HS6", "HS7"], backend="s2mpj", scheduler=sys.argv[1])
"""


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
