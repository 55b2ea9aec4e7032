"""The paths that Windows and macOS take, by simulation: no such machine is at hand."""

import ctypes
import errno
import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from cutebench import read_records
from cutebench.cli.streams import PLAINLY
from cutebench.running.isolation import in_supervisor_on_windows
from cutebench.running.planning.sharing import Claims
from tests.running.test_isolation import is_gone
from tests.support import ROOT, start, wait_for

# Every Python process runs it first. On Windows, terminating a process gives it no last word.
SYSTEMS = {
    "windows": "import os, subprocess; del os.fork, os.killpg, os.setpgid\n"
    "subprocess.Popen.terminate = subprocess.Popen.kill\n",
    "macos": "import ctypes; ctypes.CDLL.prctl = lambda *arguments: -1\n"
    "from cutebench.running.isolation.in_command import forking; forking.AVAILABLE = False\n",
}
PARENT = """
import ctypes, os, pathlib, subprocess, sys, time
def solve(problem):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"])
    pathlib.Path("part").write_text(f"{os.getpid()} {child.pid}")
    pathlib.Path("part").rename("pids")
    ctypes.PyDLL(None).sleep(3600)
"""


@pytest.mark.parametrize(
    ("system", "ending"), [("windows", "time limit"), ("windows", "kill"), ("macos", "time limit")]
)
@pytest.mark.slow(sample=3)
def test_a_solvers_child_ends_with_its_run(system, ending):
    for folder in ("site", "tmp"):
        Path(folder).mkdir()
    Path("site/sitecustomize.py").write_text(SYSTEMS[system])
    Path("parent.py").write_text(PARENT)
    changed = {
        "PYTHONPATH": f"site{os.pathsep}{ROOT}",
        "TMPDIR": str(Path("tmp").resolve()),
        "PYTHONIOENCODING": "cp1252",
    }
    limit = ["--time-limit", 2] if ending == "time limit" else []
    arguments = ["--backend", "s2mpj", "-m", "parent.py", "-m", "coleman-conn", "-p", "HS6", *limit]
    command = start("run", *arguments, env=os.environ | changed, encoding="cp1252")
    wait_for(Path("pids").exists)
    if ending == "kill":
        command.kill()
    shown = command.communicate(timeout=300)[0]
    for pid in Path("pids").read_text().split():
        wait_for(lambda pid=pid: is_gone(pid))
    wait_for(lambda: not list(Path("tmp").iterdir()))
    if ending == "time limit":
        assert [each.status for each in read_records("results.jsonl")] == ["time_limit", "solved"]
        assert "solved" in shown and "\\u" not in shown


def test_signs_that_an_encoding_lacks_are_written_plainly():
    assert "−1 ≤ τ·Δf, é".encode("cp1252", PLAINLY).decode("cp1252") == "-1 <= tau·df, é"


@pytest.mark.skipif(ctypes.sizeof(ctypes.c_void_p) != 8, reason="the layout is of 64-bit Windows")
def test_the_job_object_is_asked_for_as_windows_documents_it(monkeypatch):
    system = Mock(**{"CreateJobObjectW.return_value": 7, "GetCurrentProcess.return_value": -1})
    monkeypatch.setattr(in_supervisor_on_windows, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "WinDLL", lambda name: system, raising=False)
    assert in_supervisor_on_windows.kill_descendants_on_exit()
    _, kind, limits, size = system.SetInformationJobObject.call_args.args
    flags = int.from_bytes(ctypes.string_at(limits, size)[16:20], sys.byteorder)
    assert (kind, size, flags) == (9, 144, 0x2000)
    system.AssignProcessToJobObject.return_value = 0
    assert not in_supervisor_on_windows.kill_descendants_on_exit()


def test_runs_are_claimed_by_windows_locks(monkeypatch):
    held = set()

    def locking(file, take, size):
        place = os.lseek(file, 0, os.SEEK_CUR)
        if take and place in held:
            raise OSError(errno.EACCES, "held")
        held.symmetric_difference_update({place})

    monkeypatch.setattr("cutebench.running.planning.sharing.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(
        sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2, LK_UNLCK=0)
    )
    first, second = Claims(Path("r.jsonl")), Claims(Path("r.jsonl"))
    assert [first.take("a"), second.take("a"), second.take("b")] == [True, False, True]
    first.release("a")
    assert second.take("a")
