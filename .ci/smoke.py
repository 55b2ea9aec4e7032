"""A short study that uses every dependency, for an installation that `make test` does not cover."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

import cutebench

HANGS = """
import pathlib, subprocess, sys, time
def solve(problem):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    pathlib.Path("child").write_text(str(child.pid))
    time.sleep(600)
"""


def command(line):
    words = [sys.executable, "-m", "cutebench", *line.split()]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout


def mine(problem):
    return [1.0, 1.0]


def study():
    command("run --backend s2mpj -m gilbert-rbfgs -p eq.txt")
    frame = cutebench.to_frame("results.jsonl")
    assert (frame.status == "solved").sum() == 22, frame
    assert frame.kind.isin(["minimizer", "saddle"]).all(), frame.kind  # the judge left none open

    methods = [
        mine,
        "scipy-slsqp",
        "ipopt",
        "fernandez-ssqp",
        *["uno"] * (sys.platform != "darwin"),
    ]
    records = cutebench.run(methods, "HS6", "more.jsonl", backend="s2mpj", jobs=2)
    records += cutebench.run("fernandez-ssqp", "HS71", "other.jsonl", backend="s2mpj")
    assert all((each.status, each.kind) == ("solved", "minimizer") for each in records), records
    assert b"\\u" not in command("table more.jsonl")
    for line in ("table -o t.tex", "table -o t.md", "profile -o p.pdf", "report -o r.html"):
        command(f"{line} more.jsonl")

    Path("hangs.py").write_text(HANGS)
    (record,) = cutebench.run("hangs.py", "HS6", "hangs.jsonl", backend="s2mpj", time_limit=10)
    assert record.status == "time_limit", record
    with contextlib.suppress(psutil.NoSuchProcess):
        psutil.Process(int(Path("child").read_text())).wait(30)


def on_a_cluster():
    try:
        from distributed import LocalCluster
    except ImportError:
        return
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        (record,) = cutebench.run(mine, "HS6", "dask.jsonl", backend="s2mpj", scheduler=address)
    assert record.status == "solved", record


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        study()
        on_a_cluster()
    print("The study ran as it should.")
