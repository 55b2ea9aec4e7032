import subprocess
import sys
from pathlib import Path

import pytest

import cutebench
from cutebench.problems import cache
from cutebench.problems.s2mpj import build


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("CUTEBENCH_CACHE", str(tmp_path / "cache"))


def test_a_cached_problem_is_not_set_up_again(monkeypatch):
    cutebench.load("DTOC4:N=10", "s2mpj")
    monkeypatch.setattr(build, "instantiate", lambda *_: pytest.fail("set up again"))
    assert cutebench.load("dtoc4", "s2mpj").n == 27


@pytest.mark.parametrize("damage", [b"", b"not a pickle", None])
def test_a_damaged_entry_is_rebuilt(damage):
    cutebench.load("HS6", "s2mpj")
    (file,) = Path("cache").rglob("structure.pickle")
    file.unlink() if damage is None else file.write_bytes(damage)
    problem = cutebench.load("HS6", "s2mpj")
    assert problem.objective(problem.x0) == pytest.approx(4.84)


def test_a_failed_build_leaves_nothing_behind():
    def fail(folder):
        (folder / "half").write_text("half")
        raise RuntimeError

    with pytest.raises(RuntimeError):
        cache.entry("key", fail)
    assert not list(Path("cache").rglob("half"))


def test_concurrent_processes_build_once():
    program = """
import time
from cutebench.problems import cache
def build(folder):
    with open("builds", "a") as log:
        log.write("x")
    time.sleep(0.5)
    (folder / "file").write_text("whole")
print((cache.entry("key", build) / "file").read_text())
"""
    children = [
        subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) for _ in range(3)
    ]
    assert [child.communicate()[0].strip() for child in children] == [b"whole"] * 3
    assert Path("builds").read_text() == "x"


def test_an_unusable_cache_only_costs_time():
    Path("cache").write_text("a file where the folder should be")
    with pytest.warns(UserWarning, match="cannot use the cache"):
        assert cutebench.load("HS6", "s2mpj").n == 2
