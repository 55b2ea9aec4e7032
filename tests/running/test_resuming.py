import resource
import signal
from pathlib import Path

import pytest

from cutebench import read_records
from cutebench.records.record import Returned, Settings
from cutebench.running.measuring import provenance, shared_state
from cutebench.running.planning.order import dealt, longest_first
from cutebench.running.planning.plan import Execution, Plan
from cutebench.running.planning.variation_grid import VariationGrid
from tests.running.test_isolation import is_gone, started
from tests.support import record, run, start, study, wait_for, write_records

THREE = ["--backend", "s2mpj", "-p", "HS6, HS7, HS9"]


def problems():
    return [each.problem for each in read_records("results.jsonl")]


@pytest.mark.parametrize(
    ("how", "status"), [(signal.SIGINT, 130), study(signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
@pytest.mark.slow(sample=2)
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


@pytest.mark.study
def test_a_full_disk_loses_nothing():
    run("-m", "gilbert-rbfgs", *THREE, "-o", "whole.jsonl")
    taken = Path("results.jsonl").write_text(
        " " * shared_state.SIZE + "\n"
    )  # the limit is on any file
    room = taken + Path("whole.jsonl").stat().st_size - 300  # the third record is cut short

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    command = start("run", "-m", "gilbert-rbfgs", *THREE, preexec_fn=limit_file_size)
    assert "the same command resumes" in command.communicate(timeout=60)[1]
    assert command.returncode == 2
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
    shipped = both[2:]
    assert runs(*shipped, "--tol", 1e-3) == 1
    assert runs(*shipped) == 1  # the file's latest record is of the other tolerance
    assert runs(*shipped, "--force") == 1
    monkeypatch.setattr(provenance, "own_code", lambda: "another release")
    assert runs(*both) == 2


@pytest.mark.slow
def test_two_commands_share_a_file_and_the_work():
    Path("waits.py").write_text(
        "import pathlib, time, faults\n"
        "def solve(problem):\n"
        "    answer = faults.solve(problem)\n"
        "    while len(pathlib.Path('started').read_text().splitlines()) < 2:\n"
        "        time.sleep(0.02)  # until the other command has a run in hand too\n"
        "    return answer\n"
    )
    other = start("run", "-m", "waits.py", *THREE)
    tables = run("-m", "waits.py", *THREE).stdout, other.communicate(timeout=300)[0]
    assert sorted(problems()) == sorted(name for name, _ in started()) == ["HS6", "HS7", "HS9"]
    assert tables[0].split() == tables[1].split() and "HS9" in tables[0]


def test_several_workers_start_with_what_took_longest_or_is_largest():
    keys = [(problem, method) for problem in ("HS6", "HS100", "DTOC4:N=500") for method in "ab"]
    assert longest_first(keys, {}) == [*keys[4:], *keys[2:4], *keys[:2]]
    stored = {
        key: record(*key, time=seconds) for key, seconds in zip(keys[::2], (3, 1, 2), strict=True)
    }
    assert longest_first(keys, stored) == [*keys[:2], *keys[4:], *keys[2:4]]


def test_a_worker_takes_a_whole_problem_and_at_the_end_helps_another():
    draws = [(f"HS6:draw={draw},perturb=1", "a") for draw in range(4)]
    first, second = dealt([*draws, ("HS7", "a"), ("HS7", "b")], 2)
    assert next(first) == draws[0]
    assert [next(second) for _ in range(3)] == [("HS7", "a"), ("HS7", "b"), draws[1]]
    assert (list(first), list(second)) == (draws[2:], [])


def test_a_plan_holds_no_points():
    stored = record("HS6", "coleman-conn", point=[1.0], returned=Returned(x=[2.0], f=3.0))
    path = Path(write_records("results.jsonl", [stored]))
    (held,) = Plan(["HS6"], ["coleman-conn"], "s2mpj", Settings(), Execution(), path).records()
    assert (held.point, held.returned) == (None, Returned(f=3.0))


@pytest.mark.parametrize(
    ("problem", "method", "warns"),
    [
        ("HS6", "coleman-conn", True),
        ("HS6:perturb=1", "coleman-conn", False),
        ("HS6", "faults.py", False),
    ],
)
def test_draws_that_are_copies_get_a_warning(problem, method, warns, recwarn):
    Plan([problem], [method], "s2mpj", Settings(), Execution(), Path("r"), VariationGrid(draws=3))
    assert any("copies of one run" in str(each.message) for each in recwarn) is warns


@pytest.mark.parametrize(
    "content", [b"my thesis", b'{"name": "other JSON"}\n', b"\x89PNG\r\n\0", b'{"format":1}\r' * 2]
)
def test_another_kind_of_file_is_never_written_to(content):
    Path("results.jsonl").write_bytes(content)
    result = run("-m", "gilbert-rbfgs", "-p", "HS6")
    assert result.exit_code == 2 and "not a record of a results file" in result.stderr
    assert Path("results.jsonl").read_bytes() == content
