"""Tables in the layouts of qpbenchmark and GAMS, and tables with no header."""

from pathlib import Path

import pytest

from cutebench.errors import InputError
from cutebench.records.imported import Glossary, read_runs

POSITIONS = [("problem", "1"), ("status", "2"), ("time", "3"), ("iterations", "4")]
CODES = [("1", "solved"), ("6", "iteration_limit")]


def read(text, *names, glossary=None):
    Path("theirs.txt").write_text(text)
    runs = read_runs(Path("theirs.txt"), glossary)
    return [tuple(getattr(run, name) for name in names) for run in runs]


@pytest.mark.filterwarnings("error")
def test_each_of_qpbenchmarks_settings_is_a_method():
    text = """problem,solver,settings,runtime,found,primal_residual,dual_residual,duality_gap
HS21,a,default,0.2,True,0.0,1e-09,2e-09
HS21,a,high_accuracy,0.4,False,inf,inf,inf
HS35,a,default,0.3,True,0.5,4e-08,1e-08
"""
    assert read(text, "method", "status", "claimed", "time", "stationarity") == [
        ("a:settings=default", "solved", True, 0.2, 1e-9),
        ("a:settings=high_accuracy", "unsolved", False, 0.4, None),
        ("a:settings=default", "unsolved", True, 0.3, 4e-8),
    ]


def test_settings_that_part_no_runs_leave_the_name():
    text = "problem,solver,settings,status,time\nHS6,a,loose,ok,1\nHS7,a,tight,ok,1"
    assert read(text, "method") == [("a",), ("a",)]


@pytest.mark.parametrize(("end", "start"), [(",", ""), ("", " ,"), ("", "")])
@pytest.mark.filterwarnings("error")
def test_a_trace_file_is_read_by_its_definition(end, start):
    text = f"""* Trace Record Definition
* GamsSolve
* InputFileName,SolverName,OptionFile,Direction,ModelStatus,SolverStatus{end}
* {start}ObjectiveValue,SolverTime,NumberOfIterations
*
* TIMELIMIT,3600
hs071.gms,A,0,0,2,1,17.5,0.03,9
hs071,A,1,1,7,2,4,0.4,1000
slow,A,NA,0,8,3,EPS,3600,5
empty,A,NA,0,19,1,UNDF,1,0
broken,A,NA,0,13,13,NA,NA,NA
"""
    assert read(text, "problem", "method", "status", "kind", "f", "iterations") == [
        ("hs071", "A", "solved", None, 17.5, 9),
        ("hs071", "A:optfile=1", "iteration_limit", None, -4, 1000),
        ("slow", "A", "time_limit", None, 0, 5),
        ("empty", "A", "unsolved", "infeasible", None, 0),
        ("broken", "A", "crashed", None, None, None),
    ]


def test_a_trace_file_with_no_definition_has_the_usual_fields():
    text = "p,LP,A,B,C,40000.5,0,8,9,0,20,0,,1,1,5.5E+01,,1.5E+00,37,0,,# one, two\n"
    assert read(text, "method", "status", "f", "time", "iterations") == [
        ("A", "solved", 55, 1.5, 37)
    ]


def test_of_examiners_rows_that_of_the_solution_counts():
    fields = "InputFileName,SolverName,ModelStatus,SolverTime,WhatPoint,PrimalConInfeas"
    text = f"* {fields}\np,A,2,1,SOLVP,0\np,A,2,1,SOLUP,0.5\np,A,2,1,SOLUP_SCALED,0\n"
    assert read(text, "status", "infeasibility") == [("unsolved", 0.5)]


@pytest.mark.parametrize(
    "text",
    [
        "HS6,1,0.5,2\nHS7,6\nHS8,1,2,3",  # whose figures are no headings
        "My runs\nHS6;1;0,5;2\nHS7;6;;\nHS8;1;2;3",
        "# name code time steps\n  HS6  1  0.5  2 \n  HS7  6\n  HS8  1  2  3",
        "problem,status,time,iterations\nHS6,1,0.5,2\nHS7,6\nHS8,1,2,3",
        "0,1,2,3,4\n,HS6,1,0.5,2\n,HS7,6\n,HS8,1,2,3",  # headings that are numbers
    ],
)
@pytest.mark.filterwarnings("ignore:.*(no table has|unknown columns)")
def test_columns_are_found_by_position_where_there_is_no_header(text):
    found = read(
        text, "problem", "status", "time", "iterations", glossary=Glossary(POSITIONS, CODES)
    )
    assert found == [
        ("HS6", "solved", 0.5, 2),
        ("HS7", "iteration_limit", None, None),
        ("HS8", "solved", 2, 3),
    ]


def test_a_table_with_no_header_is_told_of_positions():
    with pytest.raises(InputError, match="THEIRS is a column's position"):
        read("HS6,1,0.5\nHS7,6,0.7")


def test_the_first_bad_rows_are_named_and_the_rest_counted():
    with pytest.raises(InputError, match=r"line 6: time is 'long'.*\nThere are 25 more\.$"):
        read("problem,status,time\n" + "HS6,ok,long\n" * 30)
