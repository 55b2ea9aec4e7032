from pathlib import Path

import pytest

from cutebench import InputError
from cutebench.records.imported import read_runs
from tests.support import invoke, record, write_records

CLEAN = "problem,method,status,n_jac,time\nHS6,snopt,solved,1200,0.25\nHS7,snopt,failed,,1.5\n"
EUROPEAN = (
    "Problem;Method;Status;N_jac;Time (s)\nHS6;snopt;Solved;1.200;0,25\nHS7;snopt;FAILED;-;1,5\n"
)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n,,,,\r\n").encode(),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace("1200", '"1,200"').encode(),
        b"Runs of May, by hand,,,\n\n" + CLEAN.encode(),
        EUROPEAN.encode(),
        b"sep=;\n" + EUROPEAN.encode(),
    ],
)
def test_files_as_spreadsheets_save_them(content):
    Path("theirs.csv").write_bytes(content)
    found = [
        (r.problem, r.method, r.status, r.n_jac, r.time) for r in read_runs(Path("theirs.csv"))
    ]
    assert found == [
        ("HS6", "snopt", "solved", 1200, 0.25),
        ("HS7", "snopt", "unsolved", None, 1.5),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("problem;method;status;time\nHS6;s;solved;1.234", "line 2: time is '1.234', whose mark"),
        (CLEAN.replace("0.25", "0,25"), "line 2: 6 cells under 5"),
        (CLEAN.replace("0.25", "quick"), "line 2: time is 'quick'"),
        (CLEAN.replace("1200", "-3"), "0 or more"),
        (CLEAN.replace("failed", "solvd"), r"unknown status 'solvd' \(line 3"),
        (CLEAN.replace("HS7", "HS6"), "line 3: a second, different row"),
        ("problem,method,status\nHS6,s,solved", "no cost column"),
        ("a,b\n1,2", "--column problem THEIRS"),
        (
            "problem,ours,theirs\nHS6,0.5,2.5",
            "(?s)A row for each run is needed(?!.*--column status)",
        ),
        ("problem,ierr,secs\nHS6,0,2.5", "(?s)A row for each run is needed.*--column status"),
        ("some prose", "neither a results file nor a table"),
    ],
)
def test_what_is_unclear_is_named(text, message):
    Path("theirs.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_runs(Path("theirs.csv"))


def test_a_solver_from_elsewhere_joins_as_not_verified():
    Path("theirs.csv").write_text("problem,method,status,cost\ns316m322,snopt,solved,20\n")
    ours = write_records("r.jsonl", [record("S316-322")])
    assert "snopt (not verified)" in invoke("table", ours, "theirs.csv").stdout
    invoke("profile", "theirs.csv", ours, "--metric", "n_jac", "-o", "p.csv")
    assert "snopt (not verified),2.0,1.0" in Path("p.csv").read_text()
    assert "needs a history" in invoke("profile", ours, "theirs.csv", "--kind", "data").stderr


def test_a_stray_byte_garbles_no_other_letter():
    rows = "problem,method,status,time\nHS6,Müller,ok,1\n".encode() + b"HS7,M\xfcller,ok,2\n"
    Path("theirs.csv").write_bytes(rows)
    with pytest.warns(UserWarning, match="line 3: not UTF-8"):
        assert [each.method for each in read_runs(Path("theirs.csv"))] == ["Müller"] * 2
