"""Tables whose words need explaining, and tables in JSON."""

import gzip
import json
import math
from pathlib import Path

import pytest

from cutebench import InputError
from cutebench.records.imported import POINTS, Glossary, Imported, read_all, read_runs
from tests.support import record, write_records

ROWS = [
    {"name": "HS6", "solver": "a", "status": "Optimal", "iterations": 3, "objective": 1.234},
    {"name": "HS7", "solver": "a", "status": "MaxTimeExceeded", "objective": None},
]
LINES = "".join(json.dumps(row) + "\n" for row in ROWS)


def saved(content, name="theirs.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def test_all_that_is_unknown_is_told_at_once_with_its_flag():
    first = saved("My runs\ncase;status;secs;note\nA;fine;1;x\nB;gave up;2;y\nC;fine;3;z\n")
    second = saved("problem,status,time\nA,-7,1\n", "more.csv")
    with pytest.raises(InputError) as refusal:
        read_all([first, second])
    for words in (
        "--column problem THEIRS",
        "no cost column",
        "'fine' (line 3), 'gave up' (line 4)",
        "--status fine OURS --status 'gave up' OURS",
        "more.csv: unknown status '-7'",
        "kept as stats: secs; left out: case, note",
    ):
        assert words in str(refusal.value)


def test_explained_words_are_read():
    path = saved("Case,how,secs\nA,1,0.5\nB,-1,2\nC,2.0,3\nD,Acceptable,4\n")
    glossary = Glossary(
        {"problem": "case", "status": "how", "time": "secs"},
        {1: "solved", -1: "crashed", 2: "infeasible", "acceptable": "unsolved"},
    )
    assert [(r.problem, r.status, r.kind, r.time) for r in read_runs(path, glossary)] == [
        ("A", "solved", None, 0.5),
        ("B", "crashed", None, 2),
        ("C", "unsolved", "infeasible", 3),
        ("D", "unsolved", None, 4),
    ]


def test_a_flag_chooses_between_two_columns():
    path = saved("problem,status,cpu_time,wall_time\nA,ok,1,2\n")
    with pytest.raises(InputError, match="--column time cpu_time"):
        read_runs(path)
    with pytest.warns(UserWarning, match="kept as stats: cpu_time"):
        (row,) = read_runs(path, Glossary([("time", "wall_time")]))
    assert (row.time, row.stats) == (2, {"cpu_time": 1})


def test_a_guess_never_contests_a_column():
    path = saved("problem,status,runtime,total_time,fun,fx\nA,ok,1,2,3,4\n")
    with pytest.warns(UserWarning, match="total_time, fun, fx"):
        (row,) = read_runs(path)
    assert (row.time, row.f) == (1, None)


def test_products_and_other_figures():
    path = saved("problem,status,neval_hprod,stats.LU,chol\nA,ok,7,2,\nB,ok,8,3,5\n")
    rows = read_runs(path, Glossary([("stats.cholesky", "chol")]))
    assert [(r.n_hprod, r.stats) for r in rows] == [(7, {"LU": 2}), (8, {"LU": 3, "cholesky": 5})]


@pytest.mark.parametrize(
    ("columns", "statuses", "message"),
    [
        ([("secs", "time")], [], "Ours comes first"),
        ([], [("solved", "fine")], "Theirs comes first"),
        ([("time", "a"), ("n_f", "A")], [], "cannot be both time and n_f"),
    ],
)
def test_a_wrong_explanation(columns, statuses, message):
    with pytest.raises(InputError, match=message):
        Glossary(columns, statuses)


def test_an_explanation_that_no_table_needs_is_named():
    with pytest.warns(UserWarning, match="no table has the column 'sces'"):
        read_runs(saved("problem,status,it\nA,ok,1\n"), Glossary([("time", "sces")]))


def test_a_flag_explains_a_status_of_perprof():
    path = saved("---\nsuccess: c\n---\nA c 1\nB late 2\n")
    rows = read_runs(path, Glossary(statuses={"late": "time_limit"}))
    assert [row.status for row in rows] == ["solved", "time_limit"]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (json.dumps(ROWS), "a.json"),
        (json.dumps(ROWS, indent=2).encode("utf-16"), "a.txt"),
        (json.dumps({"date": "May", "results": ROWS}, indent=1), "a.json"),
        (LINES, "a.jsonl"),
        (LINES.replace("null", "-Inf").replace("\n", "\r\n\r\n").encode("utf-8-sig"), "a.jsonl"),
        (gzip.compress(LINES.encode(), mtime=0), "a.jsonl.gz"),
    ],
    ids=range(6),
)
def test_json_is_read_as_csv_is(content, name):
    table = "name,solver,status,iterations,objective\nHS6,a,ok,3,1.234\nHS7,a,timeout,,\n"
    assert read_runs(saved(content, name)) == read_runs(saved(table))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINES[:-9], "line 2, column .*not JSON"),
        (LINES.replace("3,", "3.5,"), "line 1: iterations is '3.5'"),
        (json.dumps([ROWS[0], 4]), "row 2: a run is due"),
        ('{"name": ["HS6"], "status": ["ok"], "time": [1]}', "orient='records'"),
        ('[{"name": "A", "name": "B"}]', "two values for 'name'"),
        ("[" * 10_000, "nested too deeply"),
        ("[]", "no records"),
    ],
    ids=range(7),
)
def test_json_that_is_no_table(text, message):
    with pytest.raises(InputError, match=message):
        read_runs(saved(text, "a.json"))


def test_a_results_file_is_known_by_its_content():
    (ours,) = read_runs(Path(write_records("r.csv", [record("HS6")])))
    assert not isinstance(ours, Imported)
    resorted = json.dumps(json.loads(Path("r.csv").read_text()), sort_keys=True)
    assert read_runs(saved(resorted)) == [ours]


@pytest.mark.parametrize(
    "text",
    [
        'problem,x\nA,"[1.5, -2e-3]"',
        "problem,x\nA,[ 1.5 -0.002]",
        "problem,x\nA,1.5D0;-2D-3;",
        'problem,x\nA,"[np.float64(1.5), np.float64(-0.002)]"',
        "problem;f;x\nA;0,25;1,5 -0,002",
        '{"problem": "A", "x": [[1.5], [-2e-3]]}',
    ],
)
def test_points_as_programs_write_them(text):
    assert read_all([saved(text)], needs=POINTS)[0][0].point == [1.5, -0.002]


def test_points_that_are_long_absent_or_not_whole():
    text = f'problem,x\nA,{"0.125 " * 30_000}\nB,[]\nC,"1,null"'
    long, absent, holed = (row.point for row in read_all([saved(text)], needs=POINTS)[0])
    assert len(long) == 30_000 and absent is None and math.isnan(holed[1])
    with pytest.raises(InputError, match="line 2: x has been shortened"):
        read_all([saved("problem,x\nA,[1. 2. ... 9.]")], needs=POINTS)


def test_what_tables_share_is_told_once():
    paths = [saved("problem,status,time,steps\nA,ok,1,2\n", f"{name}.csv") for name in "abc"]
    with pytest.warns(UserWarning, match="a.csv and 2 more: unknown columns") as told:
        read_all(paths)
    assert len(told) == 1


@pytest.mark.parametrize(
    "content",
    [
        "My runs,,,\nproblem,x_1,x_2,x_3,f\nA,1.5,2,NaN,0\nB,4,5,6\nC,,,\n",
        "problem,n,x_1,x_2,x_3\nA,2,1.5,2,NaN\nB,3,4,5,6\nC,,,\n",
        "x[2];problem;x[0];x[1]\n;A;1,5;2\n6;B;4;5\n;C;;\n",
        '{"problem":"A","x1":1.5,"x2":2} {"problem":"B","x1":4,"x2":5,"x3":6} {"problem":"C"}',
    ],
)
def test_x_may_be_spread_over_columns(content):
    (rows,) = read_all([saved(content)], needs=POINTS)
    assert [(row.point, row.stats) for row in rows] == [([1.5, 2], {}), ([4, 5, 6], {}), (None, {})]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("problem,x1,x3\nA,1,2\n", "x2 is missing"),
        ("problem,x1,x2\nA,1,(2)\n", r"line 2: x2 is '\(2\)', which is not a number"),
    ],
)
def test_a_spread_x_is_whole_or_refused(content, fault):
    with pytest.raises(InputError, match=fault):
        read_all([saved(content)], needs=POINTS)


def test_matlabs_empty_array_is_an_absent_value():
    text = '[{"problem": "A", "status": [], "f": [], "iterations": [], "message": [], "x": []}]'
    for content in (text, "problem,f,x\nA,[],[]\n"):
        ((row,),) = read_all([saved(content)], needs=POINTS)
        assert (row.f, row.iterations, row.message, row.point) == (None, None, "", None)
