"""The SIF reader, on files of our own whose values are worked by hand."""

import random
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import cutebench
from benchmarks.sif_agreement import compare
from cutebench import InputError
from cutebench.problems import cutest
from tests.support import differences, needs_cutest

FOLDER = Path(__file__).with_name("sif")
INF = np.inf

pytestmark = pytest.mark.filterwarnings("ignore:.*several sets in CONSTANTS")  # as LOOPS has


def text_of(name):
    return (FOLDER / name).read_text()


def read(text, name="MINE.SIF", options=""):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return cutebench.load(f"./{name}{options}", "sif")


def summary(problem):
    x = problem.x0 + 0.25
    parts = (problem.x0, problem.lower, problem.upper, problem.c_lower, problem.c_upper)
    values = (problem.gradient(x), problem.constraints(x), problem.jacobian(x).toarray())
    return [problem.objective(x), *(each.tolist() for each in parts + values)]


def test_parameters_loops_and_data_sections():
    problem = read(text_of("LOOPS.SIF"))
    x = problem.x0
    assert x.tolist() == [3, 2, 1, 1, 1]  # X1 to X4, and SCALED
    assert problem.lower.tolist() == [-1, -INF, -1, -INF, -1]
    assert problem.upper.tolist() == [5, INF, INF, INF, INF]
    # OBJ is 3·X2 + 6·X4 + 17·2 − 1, MORE is (10 − 1)/2, and the quadratic is 9 + 6 + 1.5.
    assert problem.objective(x) == 45 + 4.5 + 16.5
    assert problem.gradient(x).tolist() == [8, 6, 0, 9, 5]
    assert problem.constraints(x).tolist() == [-2, -1, -2, 4, 2.5]
    assert problem.c_lower.tolist() == [-4, -INF, -INF, 0, 0]
    assert problem.c_upper.tolist() == [0, 0, 0, 6, 0]
    assert problem.linear.all() and not problem.linear_objective and problem.backend == "sif"


def test_a_spec_sets_parameters():
    problem = read(text_of("LOOPS.SIF"), options=":n=6,weight=1e-3")
    assert (problem.n, problem.m, problem.constraints(problem.x0)[-1]) == (7, 7, 3 - 1e-3)


def test_element_and_group_functions():
    problem = read(text_of("FUNCTION.SIF"))
    x, multipliers = problem.x0, np.array([1.0, 2, 3])
    assert problem.objective(x) == 3 + (2**3 + 1) / 2
    assert problem.gradient(x).tolist() == [1 + 6.5, -6.5, 0]
    assert problem.constraints(x).tolist() == [1 + 0, -4 + 3 * 2 + 512, 3**2]
    assert problem.jacobian(x).toarray().tolist() == [[2, 0, 0], [0, 0, -1], [0, 0, 12]]
    true = differences(lambda x: problem.gradient(x) + multipliers @ problem.jacobian(x), x)
    np.testing.assert_allclose(problem.hessian(x, multipliers).toarray(), true, atol=1e-6)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 / 2 + (-7) / 2 + 2 ** (-1) + A / 2", -3 + 1.5),
        ("-A ** 2 + A ** -1 * 6 - - B", -9 + 2 + 5),
        ("a - b - 1.D0 + 1 0.E-1 / 2 / .5", -2),
        ("MOD(B, A) + SIGN(A, -B) + DIM(A, B)", 2 - 3),
        ("DMAX1(A, B, 1.0) + MIN(7, 3) / 2", 5 + 1),
        ("INT(-B / 2) + NINT(B / 2) + DBLE(1) / 2", -2 + 3 + 0.5),
        ("ATAN2(A, A) + ALOG10(1.0E2) + DABS(-B)", np.pi / 4 + 7),
    ],
)
def test_expressions_are_fortrans(expression, value):
    functions = f"ELEMENTS\nINDIVIDUALS\n T  PRODUCT\n F{expression:>63}\nENDATA\n"
    problem = read(text_of("FREE.SIF").partition("ELEMENTS")[0] + functions)
    assert problem.objective(problem.x0) == pytest.approx(3 + 2 * value)


def test_free_form():
    problem = read(text_of("FREE.SIF"))
    assert (problem.objective(problem.x0), *problem.constraints(problem.x0)) == (33, 9)
    assert problem.gradient(problem.x0).tolist() == [11, 6]


def test_a_group_that_combines_two():
    card = " DG BOTH      ABOVE     2.0            EQUAL     -1.0\nCONSTANTS"
    problem = read(text_of("LOOPS.SIF").replace("CONSTANTS", card))
    assert problem.jacobian(problem.x0).toarray()[-1].tolist() == [2, 0, 0, -3, 0]


def test_sif_reads_the_rules_of_mps_as_cutest_does():
    text = re.sub(r".*(MARKER|BV|-1\.0).*\n", "", text_of("fixed.mps"))
    with pytest.warns(UserWarning, match="ranges on equalities"):
        problem = read(text)
    assert problem.objective(np.ones(4)) == 13 + 50
    assert (problem.lower.tolist(), problem.upper.tolist()) == (
        [0, -INF, 0, -INF],
        [INF, 0, INF, 0],
    )
    assert (problem.c_lower.tolist(), problem.c_upper.tolist()) == ([-INF, 0, 0], [0, 0, 0])


def test_a_default_of_mi_bounds_every_variable_by_zero_as_in_cutest():
    problem = read(text_of("DEFAULTS.SIF"))
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-INF, -INF], [0, 3])


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (" UP B ", " UP C ", "several sets in BOUNDS. Only the first, 'B', is read, and not 'C'"),
        ("    Y\n", "    Y\n     Y\n", "both ' Y' and 'Y'"),
        ("3.0", "3.00000000000E+2", "3.00000000000E\\+2 at line 10, which is cut short"),
        ("BOUNDS", f" RE LOW{'13.0':>20}\nBOUNDS", "13.0 at line 8, which is cut short"),
        ("BOUNDS", f" RE LOW{'-2.0':>20}\nBOUNDS", "-2.0 at line 8, which is cut short"),
        ("BOUNDS", f" RE LOW{'-2.0':>12}\nBOUNDS", "-2.0 at line 8, which is cut short"),
        ("BOUNDS", " G  CAP\nBOUNDS", "gives 'CAP' a second kind at line 8"),
        ("ENDATA", "QSECTION CAP\nENDATA", "which SIF gives to the objective"),
        ("ENDATA", "QMATRIX\n\tX\tY\t1\n\tY\tX\t1\nENDATA", "both triangles"),
    ],
)
def test_what_sifs_rules_drop_or_move_is_told(old, new, told):
    with pytest.warns(UserWarning, match=told):
        read(text_of("DEFAULTS.SIF").replace(old, new))


def test_a_wrong_gradient_warns_and_is_put_right():
    with pytest.warns(UserWarning, match="first derivatives of PRODUCT"):
        problem = read(text_of("FREE.SIF").replace("G A_B", "G A_2*B"))
    assert problem.gradient(problem.x0).tolist() == [11, 6]


def tabbed(text):
    return re.sub(r"(?m)(?<=\S) {2,}|^ {4,}", "\t", text)


@pytest.mark.parametrize("name", ["LOOPS.SIF", "FUNCTION.SIF", "FREE.SIF"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "  \t \n\n").encode("utf-16"),
        lambda text: text.replace("\n", "\n* Poncelé\x85n\n", 1).encode("latin-1"),
        tabbed,
    ],
)
def test_how_a_file_was_saved_does_no_harm(name, saved):
    text = text_of(name)
    assert summary(read(saved(text))) == summary(read(text))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (
            "LOOPS.SIF",
            "MORE      SCALED ",
            "MORE      SCALD  ",
            "the variable 'SCALD' is not defined",
        ),
        ("LOOPS.SIF", "A(I)      RI ", "A(I)      RJ ", "the real parameter 'RJ' is not defined"),
        ("LOOPS.SIF", "SQRT      9.0", "SQRT      -9.0", "not defined at its argument"),
        ("LOOPS.SIF", "1.0D+1", "1,0D+1", "'1,0D+1' is not a number"),
        ("LOOPS.SIF", " MI FIRST", " MY FIRST", "the code 'MY' has no meaning"),
        ("LOOPS.SIF", "RANGES", "RANGERS", "'RANGERS' starts no section"),
        ("LOOPS.SIF", "9/N       N ", "9/N       O ", "the integer parameter 'O' is not defined"),
        ("FUNCTION.SIF", "W * W", "__import__('os').abort()", "'_' is out of place"),
        ("FUNCTION.SIF", "W * W", "W * ( W", "closing bracket"),
        ("FUNCTION.SIF", "W * W", "W * Q", "Q is no variable, parameter or temporary"),
        ("FUNCTION.SIF", "W * W", "W * HIGH", "a logical value stands where"),
        ("FUNCTION.SIF", "W * W", "W * K", "K is used before it is given a value"),
        ("FUNCTION.SIF", " M  EXP", " F  OWN", "Fortran routines of its own, which only CUTEst"),
        ("FUNCTION.SIF", " V  E2        V", " V  E2        W", "no element type has"),
    ],
)
def test_a_fault_gets_the_file_the_line_and_the_cause(name, old, new, cause):
    text = text_of(name)
    line = text[: text.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=f"MINE.SIF, line {line}: .*{re.escape(cause)}"):
        read(text.replace(old, new))


@pytest.mark.parametrize(("size", "loops"), [(10**9, "I"), (10**5, "IJ")])
def test_loops_past_the_limits_are_refused_as_they_start(size, loops):
    opening = "".join(f"DO {index} 1_N;" for index in loops)
    cards = f"IE 1_1;IE N_{size};VARIABLES;{opening}X X(I);ND"
    with pytest.raises(InputError, match="line 3: it is too large"):
        read(f"NAME\nFREE FORMAT\n{cards}\nENDATA\n")


def mutated(text, chance):
    lines = text.split("\n")
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(lines))
        line, column = lines[at], chance.randrange(len(lines[at]) + 1)
        junk = chance.choice(
            [*"()',$*;_\t\0é-+019 XZ", "1E999", "99999999999", "nan", "**", "'SCALE'"]
        )
        lines[at : at + 1] = chance.choice(
            [
                [],
                [line, chance.choice(lines)],
                [line[:column]],
                [line[:column] + junk + line[column:]],
                [line[:column] + junk + line[column + len(junk) :]],
            ]
        )
    return "\n".join(lines)


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.iterdir()))
@pytest.mark.slow(sample=3)
def test_a_mutated_file_gives_a_problem_or_a_clear_error(name, whole):
    chance, outcomes = random.Random(name), set()
    for _ in range(3000 if whole else 30):
        try:
            with warnings.catch_warnings(action="ignore"):
                problem = read(mutated(text_of(name), chance), name)
                summary(problem), problem.hessian(problem.x0, np.ones(problem.m))
            outcomes.add("problem")
        except InputError as error:
            assert "raised" not in str(error), Path(name).read_text()
            outcomes.add("error")
    assert outcomes == {"problem", "error"}


@needs_cutest
@pytest.mark.parametrize(
    "name", ["LOOPS", "FUNCTION", "FREE", "DEFAULTS", "HS118", "DTOC2", "HS101"]
)
def test_cutest_reads_the_same_problem(name, monkeypatch):
    own = FOLDER / f"{name}.SIF"
    shutil.copy(own if own.exists() else cutest.files()[name], ".")
    monkeypatch.setenv("MASTSIF", str(Path.cwd()))
    outcome, said = compare(name)
    assert outcome == "agrees", said
    assert "several sets in CONSTANTS" in said if name == "LOOPS" else not said


def test_closing_a_loop_that_is_not_open_warns():
    text = "NAME\nVARIABLES\n    X\nGROUPS\n N  OBJ       X         2.0\n ND\nENDATA\n"
    with pytest.warns(UserWarning, match="not open, at line 6"):
        problem = read(text)
    assert problem.gradient(problem.x0).tolist() == [2]
