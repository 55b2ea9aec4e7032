"""The MPS reader, on files whose values are worked by hand, and beside HiGHS and GLPK."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import cutebench
from benchmarks.mps_agreement import compare, difference, random_model, written
from cutebench import InputError
from tests.problems.test_sif import INF, read, summary, text_of
from tests.support import differences

# Minimize x − 2y + 5, with x + y ≤ 4, x − y ≥ −1 and y ≤ 3.
FREE = """NAME small
ROWS
 N cost
 L cap
 G gap
COLUMNS
 x cost 1 cap 1
 x gap 1
 y cost -2 cap 1
 y gap -1
RHS
 rhs cost -5 cap 4
 rhs gap -1
BOUNDS
 UP bnd y 3
ENDATA
"""
FIXED = """NAME          SMALL
ROWS
 N  cost
 L  cap
 G  gap
COLUMNS
    x         cost               1.0   cap                1.0
    x         gap                1.0
    y         cost              -2.0   cap                1.0
    y         gap               -1.0
RHS
    rhs       cost              -5.0   cap                4.0
    rhs       gap               -1.0
BOUNDS
 UP bnd       y                  3.0
ENDATA
"""
AS_IT_STANDS = [4.75, [0, 0], [0, 0], [INF, 3], [-INF, 0], [0, INF], [1, -2], [-3.5, 1]]
POINT = np.array([2.0, 3])


def edited(old, new, text=FREE):
    assert old in text
    return text.replace(old, new)


def quietly(text):
    with warnings.catch_warnings(action="error"):
        return read(text, "model.mps")


def told(text, words):
    with pytest.warns(UserWarning) as caught:
        problem = read(text, "model.mps")
    assert re.search(words, " ".join(str(each.message) for each in caught))
    return problem


@pytest.mark.parametrize(
    "text",
    [
        FREE,
        FIXED,
        edited("    rhs       gap ", "     rhs      gap ", FIXED),
        edited(" UP bnd       y ", " UP  bnd       y", FIXED),
        edited("    x         gap ", "     x        gap ", FIXED),
        edited("    x         gap", "              gap", FIXED),
        edited("-1.0\nB", "-1.000000000000000000\nB", FIXED),
        edited("cap  ", "c p  ", FIXED).replace("cap", "c p").replace("rhs  ", "rhs 1"),
        re.sub(r"(?m)^ .*", lambda line: f"{line[0]:72}00000010", FIXED),
        edited("gap                1.0", "gap                1.0   $ a note", FIXED),
        edited(" x gap 1", " x gap 1 $ a note\n $ another\n  * and a third"),
        edited(" L cap", " L cap *note"),
        FREE.replace("gap", "$gap").replace(" y ", " *y "),
        FREE.replace(" rhs", "").replace(" bnd", ""),
        edited(" rhs gap", " gap"),
        FREE.replace("\n ", "\n").replace("rhs", "RHS"),
        FREE.replace(" x ", " RANGES ").replace(" y ", " RE "),
        FREE.replace("\n", "\n  ").replace(" ", "\t"),
        FREE.lower(),
        edited("NAME small\n", ""),
        edited(" G gap", "LAZYCONS\n G gap"),
        edited("ROWS", "OBJSENSE\nminimize\nOBJNAME cost\nROWS"),
        edited("ENDATA", "RANGES\nSOS\nENDATA"),
        edited("cap 4", "cap 0.4D+1"),
        FREE.replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_layouts_of_one_model_are_read_alike_and_quietly(text):
    assert summary(quietly(text))[:8] == AS_IT_STANDS


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("BOUNDS", " other cap 9\nBOUNDS", "several sets in RHS.*'rhs'.*'other'"),
        ("ENDATA", " UP other x 1\nENDATA", "several sets in BOUNDS"),
        ("COLUMNS", " E cap\nCOLUMNS", "row 'cap' twice"),
        ("COLUMNS\n", " N more\nCOLUMNS\n x more 7\n", "free row 'more'"),
        ("COLUMNS\n", "USERCUTS\n L cut\nCOLUMNS\n x cut 7\n", "user cut 'cut'"),
        (" x gap 1", " x gap 3 gap -2", "'x' two coefficients in the row 'gap'"),
        ("RHS", " x cap 0\nRHS", "returns to the column 'x'"),
        (" rhs gap", " rhs gap 8 gap", "'gap' two values in RHS"),
        (" UP", " UP bnd y 9\n UP", "bounds 'y' twice"),
        ("y 3", "y 3 x 1", "'x 1' is left out"),
        ("ENDATA", " LO bnd x\nENDATA", "gives 'x' no value"),
        ("BOUNDS", "RANGES\n r cost 1\nBOUNDS", "range to the free row 'cost'"),
        ("BOUNDS", "BOUNDS UP b x 1", "left out: 'UP b x 1'"),
        ("ENDATA", "ENDATA\nIMPORTANCES\nx 1", "after ENDATA.*'IMPORTANCES'.* 2 such"),
        ("RHS", " s 'MARKER' 'SOSORG'\nRHS", "marker SOSORG"),
        ("NAME", "*SENSE:Maximize\nNAME", "only by a comment"),
        ("NAME", "* Format:     Free MPS\nNAME", "GLPK"),
    ],
)
def test_what_is_left_out_or_merged_is_told(old, new, words):
    assert summary(told(edited(old, new), words))[:8] == AS_IT_STANDS


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", "line 17: its SOS section holds special ordered"),
        ("ENDATA", "INDICATORS\n IF cap x 1\nENDATA", "INDICATORS section"),
        ("ENDATA", "CSECTION k 0 QUAD\n x\nENDATA", "CSECTION section holds cones"),
        ("ENDATA", "PWLOBJ\n x 1 1\nENDATA", "PWLOBJ section"),
        ("RHS", "BRANCH\nRHS", "line 11: 'BRANCH' starts no section"),
        ("RHS", "OTHER cap\nRHS", "line 11: 'OTHER' starts no section"),
        (" UP", " SC", "line 15: the bound SC makes a variable semi-continuous"),
        (" UP", " UB", "the code 'UB'"),
        (" N cost", " N cost 2 1 0 0", "several objectives"),
        ("x gap", "x gop", "line 8: the row 'gop' is not defined"),
        ("gap 1", "gap inf", "not finite"),
        ("gap 1", "gap 1,5", "'1,5' is not a number"),
        ("rhs gap -1", "rhs gap inf", "'gap' has a right-hand side that nothing meets"),
        ("ENDATA", " LO bnd y 4\nENDATA", "'y' has bounds that nothing meets"),
        ("ROWS", "OBJNAME cap\nROWS", "no row of type N"),
        ("ENDATA", "QCMATRIX cup\n x x 1\nENDATA", "the row 'cup' is not defined"),
        ("ENDATA\n", "", "no ENDATA"),
        ("ENDATA\n", "ENDATA\n" + FREE, "ROWS stands after ENDATA"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(edited(old, new), "model.mps")


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        ("", (0, 1)),
        ("LO b x 2", (2, INF)),
        ("UP b x 7", (0, 7)),
        ("PL b x", (0, INF)),
        ("MI b x", (-INF, INF)),
        ("FR x", (-INF, INF)),
        ("BV x 1", (0, 1)),
        ("UI b x -2", (-INF, -2)),
        ("UP b x -2\n LI b x -5", (-5, -2)),
        ("LO b x -1e30\n UP b x Infinity", (-INF, INF)),
    ],
)
def test_the_bounds_of_a_marked_integer(lines, bounds):
    text = edited("COLUMNS", "COLUMNS\n m 'MARKER' 'INTORG'").replace("UP bnd y 3", lines)
    problem = told(edited(" y cost", " m 'MARKER' 'INTEND'\n y cost", text), "integer variables")
    assert list(zip(problem.lower, problem.upper, strict=True)) == [bounds, (0, INF)]


@pytest.mark.parametrize(
    ("section", "in_f", "in_cap"),
    [  # at x = 2 and y = 3
        ("QUADOBJ\n x x 2\n x y 5", 4 + 30, 0),
        ("QSECTION cost\n x x 2\n y x 5", 4 + 30, 0),
        ("QMATRIX\n x x 2\n x y 5\n y x 5", 4 + 30, 0),
        ("ENDATA\nNAME small\nQUADOBJ\n x x 2 y 5", 4 + 30, 0),
        ("QSECTION cap\n x x 2\n y x 5", 0, 4 + 30),
        ("QCMATRIX cap\n x x 2\n x y 5\n y x 5\nQMATRIX\n y y 2", 9, 8 + 60),
    ],
)
def test_quadratic_parts(section, in_f, in_cap):
    problem, weights = quietly(edited("ENDATA", f"{section}\nENDATA")), np.array([3.0, 1])
    assert problem.objective(POINT) == 1 + in_f
    assert problem.constraints(POINT).tolist() == [1 + in_cap, 0]
    assert (problem.linear.tolist(), problem.linear_objective) == ([not in_cap, True], not in_f)
    true = differences(lambda x: problem.gradient(x) + weights @ problem.jacobian(x), POINT)
    np.testing.assert_allclose(problem.hessian(POINT, weights).toarray(), true, atol=1e-6)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("QUADOBJ\n x y 5\n y x 5", "should hold one triangle"),
        ("QMATRIX\n x y 5", "not symmetric"),
        ("QUADOBJ\n z z 1", "'z' in QUADOBJ and not in COLUMNS"),
    ],
)
def test_a_doubtful_quadratic_part_is_told(section, words):
    told(edited("ENDATA", f"{section}\nENDATA"), words)


@pytest.mark.parametrize("heading", ["OBJSENSE\nMAX", "OBJSENSE MAXIMIZE", "OBJSENSE\n    Max"])
def test_the_sense(heading):
    assert told(edited("ROWS", f"{heading}\nROWS"), "maximized").objective(POINT) == -1


def test_objname_chooses_the_objective():
    text = edited("ROWS", "OBJNAME\n  cost\nROWS\n N first").replace("x gap 1", "x gap 1 first 9")
    assert told(text, "free row 'first'").objective(POINT) == 1


@pytest.mark.parametrize("infinity", ["Inf", "1e30"])
def test_an_infinite_right_hand_side_frees_its_row(infinity):
    problem = quietly(edited("cap 4", f"cap {infinity}"))
    assert (problem.c_lower[0], problem.constraints(POINT)[0], problem.c_upper[0]) == (-INF, 5, INF)
    assert cutebench.solve(problem, "ipopt").f == pytest.approx(2 - 6 + 5, abs=1e-4)


@pytest.mark.parametrize("infinity", ["Inf", "1e30"])
@pytest.mark.parametrize(("sense", "sign"), [("L", "-"), ("G", ""), ("E", "")])
def test_an_infinite_right_hand_side_that_nothing_meets_is_refused(sense, sign, infinity):
    text = edited("cap 4", f"cap {sign}{infinity}", edited("L cap", f"{sense} cap"))
    with pytest.raises(InputError, match="'cap' has a right-hand side that nothing meets"):
        quietly(text)


def test_sif_under_the_name_of_mps_still_loads():
    assert told(text_of("FREE.SIF"), "SIF's rules apply").objective(np.array([3.0, 5])) == 33


def test_fixed_mps_follows_its_own_rules():
    problem = told(text_of("fixed.mps"), "integer variables.*'Z' a negative upper bound")
    assert problem.objective(np.ones(3)) == 13  # W is fixed at 0
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0, -INF, -INF], [1, INF, -1])
    assert (problem.c_lower.tolist(), problem.c_upper.tolist()) == ([-INF, 0, -2], [0, 3, 0])
    assert problem.constraints(np.ones(3)).tolist() == [-3, 1, 1]


def test_free_qps_with_a_whole_matrix_and_a_sense():
    with pytest.warns(UserWarning, match="maximized"):
        problem = read(text_of("free.qps"), "free.qps")
    assert problem.objective(np.array([2.0, 3])) == -(2 + 6 - 4 - 6)
    assert (problem.upper.tolist(), problem.constraints(problem.x0).tolist()) == ([4, INF], [-1])


@pytest.mark.parametrize("seed", range(24))
def test_random_models_as_highs_and_glpk_write_them(seed):
    assert {compare(*each)[0] for each in written(seed, Path())} == {"agrees"}


def test_that_check_tells_two_models_apart():
    highs = random_model(1)
    highs.writeModel("model.mps")
    highs.changeRowBounds(0, 50, 60)
    with warnings.catch_warnings(action="ignore"):
        assert difference(cutebench.load("model.mps"), highs.getModel()) == "rows"
