import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cutebench
from cutebench import InputError
from cutebench.problems import cutest
from cutebench.problems.loading import resolve
from cutebench.problems.s2mpj.collection import files
from cutebench.problems.s2mpj.instantiate import instantiate
from cutebench.specs import Spec
from tests.support import BACKENDS, load, needs_cutest


@given(st.permutations(["n=010", "Nx = 2", "NY=4.0", "BOUNDS=Drop"]))
def test_specs_have_one_canonical_form(options):
    assert resolve("dtoc2:" + ",".join(options), "s2mpj").spec == "DTOC2:N=10,NX=2,NY=4,bounds=drop"


@pytest.mark.parametrize(
    ("given", "name"),
    [("S316m322", "S316-322"), ("s316-322", "S316-322"), ("n3PK", "3PK"), ("hs6.sif", "HS6")],
)
def test_both_spellings_name_one_problem(given, name):
    assert resolve(given, "s2mpj").spec == name


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        ("CATENARY:N+1=32", "CATENARY", {"N+1": "32"}),
        ("a/my.py:solve:step=1", "a/my.py:solve", {"step": "1"}),
        ("my.py:step=1", "my.py", {"step": "1"}),
        (r"C:\work\my.py:solve", r"C:\work\my.py:solve", {}),
        ("ipopt:output_file=log.py", "ipopt", {"output_file": "log.py"}),
    ],
)
def test_parsing(text, name, options):
    assert Spec.parse(text) == Spec(name, options)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ORTHREGX", "Did you mean ORTHREG"),
        ("ORTHREGA:LEVEL=3", "Did you mean LEVELS"),
        ("DTOC4:N=ten", "whole number"),
        ("DTOC4:N=2.5", "whole number"),
        ("DTOC4:N", "key=value"),
        ("DTOC4:N=3,n=4", "twice"),
        ("DTOC4:N=0", "DTOC4:N=0"),
        ("HS100:as=equality", "Did you mean equalities"),
        ("HS118:as=equalities", "two or none"),
        ("HS100:as=least-squares", "has inequalities"),
        ("TEST1:M=300", "0 < M < N"),
        ("ORTHREGC:NPTS=10000000", "too large"),
        ("ARGTRIG:N=5000", "too large"),
        ("nowhere.py", "cannot read"),
    ],
)
def test_bad_specs_name_their_cause(spec, message):
    with pytest.raises(InputError, match=message):
        cutebench.load(spec, "s2mpj")


@pytest.mark.parametrize("backend", BACKENDS)
def test_any_parameter_value_works_and_fixed_variables_go(backend):
    folder = Path.cwd()
    problem = load("DTOC2:N=7,NX=2,NY=4", backend)  # 7 is not among the file's values
    assert (problem.n, problem.m) == (6 * 2 + 7 * 4 - 4, 6 * 4)
    assert np.isinf(problem.lower).all()
    assert Path.cwd() == folder and not list(folder.iterdir())


def test_reformulations():
    assert load("HS100").has_inequalities and not load("HS100:as=equalities").has_inequalities
    dropped = load("ALLINITC:bounds=drop")
    assert load("ALLINITC").has_bounds and not dropped.has_bounds and dropped.n == 3
    squares = load("HS8:as=least-squares")  # x² + y² = 25 and xy = 9, from (2, 1)
    assert squares.m == 0 and sorted(squares.residuals(squares.x0)) == [-20, -7]
    assert squares.objective(squares.x0) == (400 + 49) / 2


def test_results_do_not_share_memory():
    problem = load("HS71")
    gradient, jacobian = problem.gradient(problem.x0), problem.jacobian(problem.x0)
    kept = gradient.copy(), jacobian.toarray()
    problem.gradient(problem.x0 + 1)
    problem.jacobian(0 * problem.x0).eliminate_zeros()
    np.testing.assert_array_equal(gradient, kept[0])
    np.testing.assert_array_equal(jacobian.toarray(), kept[1])
    np.testing.assert_array_equal(problem.jacobian(problem.x0).toarray(), kept[1])


def test_a_point_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="expected 4 values, got 1"):
        load("HS71").objective(np.ones(1))


def test_random_problems_depend_on_their_seed_alone():
    first, again, other = (cutebench.load(f"TEST2:N=8,M=3,SEED={s}", "s2mpj") for s in (1, 1, 2))
    values = [problem.constraints(first.x0).tolist() for problem in (first, again, other)]
    assert values[0] == values[1] != values[2]


@needs_cutest
def test_a_sif_file_loads_by_path():
    shutil.copy(cutest.files()["HS6"], "MINE.SIF")
    problem = cutebench.load("./MINE.SIF", "s2mpj")
    assert problem.backend == "pycutest"
    assert problem.objective(problem.x0) == pytest.approx(4.84)


@needs_cutest
def test_a_malformed_sif_file_is_explained():
    Path("BAD.SIF").write_text("NAME          BAD\nNONSENSE\n")
    with pytest.raises(InputError, match="CUTEst could not build it"):
        cutebench.load("./BAD.SIF")


def test_a_missing_back_end_says_what_it_needs(monkeypatch):
    monkeypatch.setattr(cutest, "missing", lambda: "gfortran is not on the PATH.")
    assert cutebench.load("HS6").backend == "s2mpj"
    with pytest.raises(InputError, match="gfortran"):
        cutebench.load("HS6", "pycutest")


def test_s2mpjs_files_do_not_need_numpys_fix(monkeypatch):
    file = files()["NONCVXUN"]
    assert "np.fix(" in file.read_text()
    monkeypatch.delattr(np, "fix", raising=False)
    assert instantiate(file, [8]).n == 8
