from pathlib import Path

import psutil

from cutebench import read_records
from cutebench.running.isolation.in_command import dispatcher as worker
from tests.support import run, wait_for

FAULTS = {
    "loop": ("time_limit", "time limit"),
    "segfault": ("crashed", "signal 11"),
    "exit": ("crashed", "exited with status 3"),
    "stop": ("crashed", "STOP singular matrix"),
    "raise": ("crashed", "ZeroDivisionError: my bug (faults.py"),
    "flood": ("time_limit", "killed past the time limit"),
    "memory": ("memory_limit", "memory limit of 250 MB"),
    "nan": ("unsolved", "NaN"),
    "shape": ("crashed", "shape (7,), and n is 2"),
    "nothing": ("crashed", "NoneType"),
}


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def started():
    return [line.split() for line in Path("started").read_text().splitlines()]


def test_each_fault_costs_one_record():
    """One method meets them in turn. Only those that never end run under a short time limit."""
    fault_on = {f"HS{number}": fault for number, fault in enumerate(FAULTS, 10)} | {"HS7": "child"}
    Path("each.py").write_text(
        "import faults\n"
        "def solve(problem):\n"
        f"    return faults.solve(problem, {fault_on}.get(problem.name), on=problem.name)\n"
    )
    endless = [name for name, fault in fault_on.items() if fault in ("loop", "flood")]
    others = [name for name in fault_on if name not in endless]
    for names, seconds in ((endless, 0.2), (others, 600)):
        limits = ["--time-limit", seconds, "--memory-limit", "250MB"]
        result = run("-m", "each.py", "-p", ", ".join(names), *limits)
        assert result.exit_code == 0 and "noise" not in result.output
    records = read_records("results.jsonl")
    assert [record.problem for record in records] == endless + others
    for record in records:
        status, cause = FAULTS.get(fault_on[record.problem], ("solved", ""))
        assert (record.status, record.n) == (status, 2) and cause in record.message, record
    for pid in [*(pid for _, pid in started()), Path("grandchild").read_text()]:
        wait_for(lambda pid=pid: is_gone(pid))


def test_loading_has_its_own_limit_and_is_not_the_methods_time():
    Path("slow.py").write_text(
        "import time, cutebench\n"
        "def problem(seconds=0.0):\n"
        "    with open('loads', 'a') as log: print(seconds, file=log)\n"
        "    time.sleep(seconds)\n"
        "    return cutebench.define([1.0], lambda x: x @ x, lambda x: 2 * x)\n"
    )
    run("-m", "gilbert-rbfgs", "-p", "slow.py:seconds=1.6", "--time-limit", 1)
    run("-m", "gilbert-rbfgs", "-p", "slow.py", "-p", "slow.py:seconds=3600", "--load-limit", 2)
    slow, _, endless = read_records("results.jsonl")
    assert slow.status == "solved"
    assert (endless.status, endless.message) == ("load_failed", "loading took over 2 s")
    assert Path("loads").read_text().count("3600") == 1  # though its worker had been used


def test_workers_are_reused_and_then_replaced(monkeypatch):
    monkeypatch.setattr(worker, "MAX_JOBS", 2)
    run("-m", "faults.py", "-p", "HS6, HS7, HS9")
    first, second, third = (pid for _, pid in started())
    assert first == second != third


def test_a_method_can_ask_for_a_fresh_process():
    Path("stateful.py").write_text(
        "import cutebench\n"
        "runs = []\n"
        "@cutebench.method(fresh_process=True)\n"
        "def solve(problem):\n"
        "    runs.append(1)\n"
        "    return cutebench.Result(problem.x0, iterations=len(runs))\n"
    )
    run("-m", "stateful.py", "-p", "HS6, HS7")
    assert [record.iterations for record in read_records("results.jsonl")] == [1, 1]


def test_a_worker_has_one_blas_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    Path("threads.py").write_text(
        "import threadpoolctl\n"
        "def solve(problem):\n"
        "    most = max(pool['num_threads'] for pool in threadpoolctl.threadpool_info())\n"
        "    return {'x': problem.x0, 'message': most}\n"
    )
    run("-m", "threads.py", "-p", "HS6")
    assert read_records("results.jsonl")[0].message == "1"


def test_counts_do_not_depend_on_jobs():
    Path("random_walk.py").write_text(
        "import numpy as np\ndef solve(problem):\n    return np.random.rand(problem.n)\n"
    )
    outcomes = []
    for jobs in (1, 2):
        methods = ["-m", "gilbert-rbfgs", "-m", "random_walk.py"]
        run(*methods, "-p", "HS6, HS7, HS9, HS26, HS27, HS39", "-j", jobs, "-o", f"{jobs}.jsonl")
        records = read_records(f"{jobs}.jsonl")
        outcomes.append({(r.problem, r.method): (r.n_f, r.n_jac, r.point) for r in records})
    assert outcomes[0] == outcomes[1] and len(outcomes[0]) == 12


def test_a_crash_in_finding_the_kind_leaves_the_run_solved():
    Path("fatal.py").write_text(
        "import os, cutebench\n"
        "problem = cutebench.define(\n"
        "    [1.0], lambda x: x @ x, lambda x: 2 * x, hessian=lambda x, _: os._exit(3)\n"
        ")\n"
    )
    run("-m", "gilbert-rbfgs", "-p", "fatal.py")
    (record,) = read_records("results.jsonl")
    assert (record.status, record.kind) == ("solved", "undetermined")
    assert "its kind was not found" in record.message
