"""A folder of SIF files beside the embedded collection, and lists with names that it lacks."""

import shutil
from pathlib import Path

import pytest

import cutebench
from cutebench import read_records
from cutebench.problems import cutest
from cutebench.problems.sif import sizes
from tests.problems.test_sif import FOLDER
from tests.support import invoke


@pytest.fixture(autouse=True)
def no_cutest(monkeypatch):
    monkeypatch.setattr(cutest, "missing", lambda: "not installed.")
    monkeypatch.delenv("MASTSIF", raising=False)


@pytest.fixture
def mastsif(monkeypatch):
    """HS6 and 3PK stand for a problem that S2MPJ has right, and one that it has wrong."""
    shutil.copytree(FOLDER, "collection")
    for name in ("HS6", "3PK"):
        shutil.copy(FOLDER / "FREE.SIF", f"collection/{name}.SIF")
    monkeypatch.setenv("MASTSIF", str(Path("collection").resolve()))


def listed(*arguments):
    return [" ".join(line.split()) for line in invoke("problems", *arguments).stdout.splitlines()]


def test_auto_keeps_s2mpj_for_what_it_has_right(mastsif):
    result = invoke("run", "-m", "scipy-slsqp", "-p", "HS6, HS7, 3PK, free")
    assert "s2mpj, and sif for what it lacks" in result.stderr
    found = [(r.problem, r.backend, r.n) for r in read_records("results.jsonl")]
    assert found == [
        ("HS6", "s2mpj", 2),
        ("HS7", "s2mpj", 2),
        ("3PK", "sif", 2),
        ("FREE", "sif", 2),
    ]
    assert cutebench.load("HS6", "sif").x0.tolist() == [3, 5]


def test_a_file_of_ones_own_needs_no_collection():
    shutil.copy(FOLDER / "FREE.SIF", "MINE.SIF")
    assert invoke("run", "-m", "ipopt", "-p", "./MINE.SIF").exit_code == 0
    assert [(r.backend, r.status) for r in read_records("results.jsonl")] == [("sif", "solved")]


def test_the_catalog_measures_a_folder_once(mastsif, monkeypatch):
    wanted = ["--backend", "sif", "--constraints", "mixed"]
    rows = ["FUNCTION 3 3 1 0 OOR2-AN-3-3", "LOOPS:N=4,WEIGHT=0.5 5 5 1 3 QLR2-AN-V-V"]
    assert listed(*wanted)[2:4] == rows
    monkeypatch.setattr(sizes, "_measure", lambda *_: pytest.fail("measured again"))
    assert listed(*wanted)[2:5] == [*rows, ""]


def test_a_list_file_can_be_filtered(mastsif):
    Path("paper.txt").write_text("HS6\nHS71\nLOOPS:N=6\nHS100:as=equalities\nNOSUCH\n")
    refused = invoke("problems", "paper.txt")
    assert refused.exit_code == 2 and "NOSUCH" in refused.stderr
    invoke("problems", "paper.txt", "--min-n", 5, "--skip-missing", "-o", "kept.txt")
    assert Path("kept.txt").read_text() == "LOOPS:N=6,WEIGHT=0.5\nHS100:as=equalities\n"


def test_all_unknown_names_are_reported_with_the_way_to_get_them():
    Path("paper.txt").write_text("HS6\nAUG2D\nHS110\nHS28\nROSENBRK\n")
    result = invoke("run", "-m", "ipopt", "-p", "paper.txt")
    assert result.exit_code == 2 and not Path("results.jsonl").exists()
    assert "3 unknown problems: AUG2D, HS110, ROSENBRK (did you mean ROSENBR?)." in result.stderr
    assert "export MASTSIF" in result.stderr and "--skip-missing" in result.stderr

    result = invoke("run", "-m", "ipopt", "-p", "paper.txt", "--skip-missing")
    assert result.exit_code == 0 and "left out 3 unknown problems: AUG2D, HS110" in result.stderr
    assert [r.problem for r in read_records("results.jsonl")] == ["HS6", "HS28"]
    assert invoke("run", "-m", "ipopt", "-p", "AUG2D", "--skip-missing").exit_code == 2


def test_a_name_that_another_back_end_has_says_so(mastsif):
    assert "--backend sif has it" in invoke("problems", "LOOPS", "--backend", "s2mpj").stderr
    assert "--backend s2mpj has it" in invoke("problems", "HS7", "--backend", "sif").stderr
