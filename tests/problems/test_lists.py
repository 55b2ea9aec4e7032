import csv
from pathlib import Path

import pytest

from cutebench import InputError
from cutebench.problems.collection.header import cutest_spelling
from cutebench.problems.collection.lists import select, shipped_lists
from tests.support import DATA, specs

CLEAN = ["HS6", "DTOC2:N=5,NX=2", "S316-322"]
TEXT = "HS6\nDTOC2:N=5,NX=2\nS316-322\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.lower().encode(),
        b"# mine\n\n  HS6   # easy\n\tDTOC2 : N = 5 , NX = 2\n\nS316m322",
        b"HS6.SIF\nDTOC2.sif:N=5,NX=2\nS316-322.SIF\n",
        b"Problem name\n" + TEXT.encode(),
        b"HS6, DTOC2:N=5,NX=2, S316-322,\n",
        b"HS6\nDTOC2 N=5 NX=2\nS316-322\nhs6\nDTOC2:NX=2,N=5\n",
        b'"problem"\n"HS6"\n"DTOC2:N=5,NX=2"\n"S316-322"\n',
    ],
)
def test_lists_as_people_save_them(content):
    Path("mine.txt").write_bytes(content)
    assert specs("mine.txt") == CLEAN


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("DTOC4 50", "bare number. Write a size"),
        ("HS7,0.6", "A list holds only problems"),
        ("HS7,solved,12", "A list holds only problems"),
        ("N=5", "no problem name"),
        ("HS6X9", "unknown problem"),
    ],
)
def test_an_unclear_line_is_named(line, cause):
    Path("mine.txt").write_text(f"HS6\n\n{line}\n")
    with pytest.raises(InputError, match=rf"mine\.txt, line 3: .*{cause}"):
        specs("mine.txt")


def test_an_empty_or_binary_list_is_an_error():
    Path("empty.txt").write_text("# nothing\n")
    Path("binary.txt").write_bytes(b"\x7fELF\0\0\xff")
    with pytest.raises(InputError, match="names no problems"):
        specs("empty.txt")
    with pytest.raises(InputError, match="not a text file"):
        specs("binary.txt")


def test_the_users_file_comes_before_the_shipped_list():
    Path("eq.txt").write_text("HS6\n")
    assert specs("eq.txt") == ["HS6"]


def test_a_problem_file_is_found_beside_its_list():
    Path("study").mkdir()
    Path("study/mine.py").write_text("def problem(n=2): ...\n")
    Path("study/list.txt").write_text("mine.py:n=3\n")
    assert specs("study/list.txt") == ["study/mine.py:problem:n=3"]


def test_patterns():
    assert specs("dtoc1n?:N=5") == [f"DTOC1N{letter}:N=5" for letter in "ABCD"]
    with pytest.raises(InputError, match="no problem matches"):
        specs("NOTHING*")


@pytest.mark.parametrize("name", shipped_lists())
def test_shipped_lists_pin_every_parameter(name):
    for problem in select([name], "s2mpj"):
        assert set(problem.parameters) == {each.name for each in problem.source.header.parameters}


def test_shipped_lists_hold_what_they_should():
    assert (len(specs("eq.txt")), len(specs("coleman-yuan.txt"))) == (22, 14)
    rows = csv.DictReader((DATA / "equality-peers.csv").read_text().splitlines())
    expected = {cutest_spelling(row["problem"]) for row in rows}
    assert {spec.partition(":")[0] for spec in specs("eq-all.txt")} == expected
