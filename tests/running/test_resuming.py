import resource
import signal
from pathlib import Path

import pytest

from cutebench import read_records
from cutebench.running.measuring import provenance
from tests.running.test_isolation import is_gone, started
from tests.support import run, start, wait_for

THREE = ["--backend", "s2mpj", "-p", "HS6, HS7, HS9"]


def problems():
    return [record.problem for record in read_records("results.jsonl")]


@pytest.mark.parametrize(
    ("how", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_an_interrupted_run_resumes_and_leaves_no_worker(how, status):
    arguments = ["-m", "faults.py:fault=hang-once", *THREE]
    command = start(
        "run", *arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_for(lambda: Path("hung").exists() and Path("hung").read_text() and problems())
    command.send_signal(how)
    assert "Traceback" not in command.communicate(timeout=60)[1] and command.returncode == status
    wait_for(lambda: is_gone(Path("hung").read_text()))
    assert problems() == ["HS6"]
    assert run(*arguments).exit_code == 0
    assert problems() == ["HS6", "HS7", "HS9"]
    assert [name for name, _ in started()] == ["HS6", "HS7", "HS7", "HS9"]


def test_a_full_disk_loses_nothing():
    run("-m", "gilbert-rbfgs", *THREE, "-o", "whole.jsonl")
    room = Path("whole.jsonl").stat().st_size - 300  # the third record is cut short

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    command = start("run", "-m", "gilbert-rbfgs", *THREE, preexec_fn=limit_file_size)
    assert (
        "the same command resumes" in command.communicate(timeout=60)[1] and command.returncode == 2
    )
    result = run("-m", "gilbert-rbfgs", *THREE)
    assert "cut short" in result.stderr and "1 to run, 2 already" in result.stderr
    assert problems() == ["HS6", "HS7", "HS9"]


def test_only_what_has_changed_runs_again(monkeypatch):
    def runs(*arguments):
        before = len(problems())
        assert run(*arguments).exit_code == 0
        return len(problems()) - before

    Path("results.jsonl").touch()
    Path("helper.py").write_text("SCALE = 1\n")
    Path("mine.py").write_text(
        "import helper\ndef solve(problem):\n    return helper.SCALE * problem.x0\n"
    )
    both = ["-m", "mine.py", "-m", "coleman-conn", "-p", "HS6"]
    assert runs(*both) == 2
    assert runs("-p", "hs6", "-m", "Coleman-Conn", "-m", "mine.py:solve", "-j", 2) == 0
    Path("helper.py").write_text("SCALE = 20\n")
    assert runs(*both) == 1 and read_records("results.jsonl")[-1].point == [-24, 20]
    assert runs(*both, "--tol", 1e-3) == 2
    assert runs(*both) == 2  # the file's latest records are of the other tolerance
    assert runs(*both, "--force") == 2
    monkeypatch.setattr(provenance, "own_code", lambda: "another release")
    assert runs(*both) == 2


def test_two_runs_share_a_file():
    commands = [
        start("run", "--backend", "s2mpj", "-m", method, "-p", "ci.txt")
        for method in ("gilbert-rbfgs", "coleman-conn")
    ]
    assert [command.communicate(timeout=120) and command.returncode for command in commands] == [
        0,
        0,
    ]
    assert len({(record.method, record.problem) for record in read_records("results.jsonl")}) == 40


@pytest.mark.parametrize(
    "content", [b"my thesis", b'{"name": "other JSON"}\n', b"\x89PNG\r\n\0", b'{"format":1}\r' * 2]
)
def test_another_kind_of_file_is_never_written_to(content):
    Path("results.jsonl").write_bytes(content)
    result = run("-m", "gilbert-rbfgs", "-p", "HS6")
    assert result.exit_code == 2 and "not a record of a results file" in result.stderr
    assert Path("results.jsonl").read_bytes() == content
