"""Names as AMPL's models and S2MPJ's files spell them."""

from pathlib import Path

import pytest

from cutebench.errors import InputError
from cutebench.problems.collection.catalog import cutest_sizes
from cutebench.problems.collection.lists import select, written
from cutebench.problems.collection.narrowing import narrowed
from cutebench.problems.collection.spelling import folded
from cutebench.records.imported import read_runs
from cutebench.reports.selection.instances import instances
from tests.support import invoke, record, specs


def test_a_list_may_spell_names_as_ampl_and_s2mpj_do():
    Path("list.txt").write_text("hs006\nhs071\nbt06\nrosenbr\nHS71.py\nDTOC4.py:N=5\nmgh09\n")
    assert specs("list.txt") == ["HS6", "HS71", "BT6", "ROSENBR", "DTOC4:N=5", "MGH09"]


def test_a_file_of_that_name_comes_first():
    Path("HS6.py").touch()
    assert [spec for _, spec in written("HS6.py,HS7.py")] == ["HS6.py", "HS7"]
    assert narrowed(["HS6", "HS6.py:problem"], ["HS6.py"]) == {"HS6.py:problem"}
    with pytest.raises(InputError, match=r"HS7\.py"):
        select(["HS7.py:make"], "s2mpj")


def test_rows_join_our_runs_under_any_spelling():
    rows = "hs071,b,ok,1\nHS71.py,c,ok,1\nrun01,b,ok,1\nrun1,b,ok,2\n"
    Path("t.csv").write_text(f"problem,method,status,time\n{rows}")
    found = instances([record("HS71"), *read_runs(Path("t.csv"))])
    assert [each.spec for each in found] == ["HS71", "HS71", "HS71", "run01", "run1"]


def test_no_two_of_cutests_problems_fall_together():
    assert len({folded(name) for name in cutest_sizes()}) == len(cutest_sizes())


def test_a_pattern_with_options_is_listed():
    assert "BARDNE:as=least-squares" in invoke("problems", "BARDN?:as=least-squares").stdout
