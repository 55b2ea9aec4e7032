import csv
import json
from pathlib import Path

import pytest

from cutebench.problems import cutest
from cutebench.problems.collection import catalog
from cutebench.problems.collection.catalog import Filter, entries, search
from cutebench.problems.collection.header import cutest_spelling
from cutebench.problems.collection.names import names
from tests.support import DATA, invoke, needs_cutest, specs


def test_the_catalog_covers_the_collection_with_cutests_sizes():
    known = {entry.name: entry for entry in entries("s2mpj")}
    assert known.keys() == set(names("s2mpj").values())
    assert all(entry.n and entry.classification for entry in known.values())
    for row in map(json.loads, (DATA / "cutest-values.jsonl").read_text().splitlines()):
        if ":" not in row["problem"] and "differs" not in row:
            entry = known[cutest_spelling(row["problem"])]
            sizes = entry.n, entry.m, entry.equalities, entry.bounded
            assert sizes == (row["n"], row["m"], row["m_eq"], row["n_bounded"])


def test_fixed_variables_are_neither_constraints_nor_bounds():
    found = search("s2mpj", Filter(constraints=["equality"], bounds=False))
    underdetermined = {entry.name for entry in found if entry.m < entry.n}
    rows = csv.DictReader((DATA / "equality-peers.csv").read_text().splitlines())
    assert underdetermined >= {cutest_spelling(row["problem"]) for row in rows}
    assert "AIRCRFTB" not in {entry.name for entry in found}  # fixed variables, and nothing else


def test_a_filtered_listing_is_a_list_file():
    conditions = ["dtoc*", "--min-n", 20, "--max-m", 18, "--classification", "Q"]
    assert invoke("problems", *conditions, "--backend", "s2mpj", "-o", "mine.txt").exit_code == 0
    assert specs("mine.txt") == ["DTOC3:N=10", "DTOC4:N=10"]


@pytest.mark.parametrize("backend", ["s2mpj", pytest.param("pycutest", marks=needs_cutest)])
def test_one_problem_is_described(backend):
    shown = " ".join(invoke("problems", "dtoc4:n=50", "--backend", backend).stdout.split())
    assert "DTOC4:N=50 147 98 98 0 QOR2" in shown
    assert "Coleman and A. Liao" in shown
    assert "10, 50, 100, 500, 1000, 1500, 5000" in shown


def test_malformed_entries_do_not_break_the_listing(monkeypatch):
    Path("catalog.csv").write_text("HS6,QQR2-AN-2-1,2,1,1,0\nHS7,oops\n,,1,1,1,1\n")
    Path("JUNK.SIF").write_bytes(bytes(range(256)))
    files = {"HS6": Path("gone"), "HS7": Path("gone"), "JUNK": Path("JUNK.SIF")}
    monkeypatch.setitem(catalog.TABLES, "small", Path("catalog.csv"))
    monkeypatch.setattr(catalog, "table", catalog.table.__wrapped__)
    monkeypatch.setattr(cutest, "files", lambda: files)
    assert {"HS6", "HS7", "JUNK"} <= {entry.name for entry in search("pycutest", Filter())}
    with pytest.warns(UserWarning, match="left out"):
        assert [entry.name for entry in search("pycutest", Filter(max_n=5))] == ["HS6"]
