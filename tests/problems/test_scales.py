"""`scale_f` and `scale_x`, and the starting multipliers that follow them."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import cutebench
from cutebench import InputError, read_records
from cutebench.judging.best import above, best_known, is_above
from cutebench.problems.fixed import without_fixed
from cutebench.reports.html.repeating import commands
from cutebench.reports.selection.instances import in_words, instances
from tests.support import BACKENDS, ROOT, differences, invoke, load, needs_cutest, run

SIF = ROOT / "tests" / "problems" / "sif"
HS71_F, HS71_X = 17.0140173, np.array([1, 4.7429994, 3.8211503, 1.3794082])  # Hock and Schittkowski
MINE = """
import numpy as np, cutebench
def problem():
    return cutebench.define(
        [1, 2, 0.3], lambda x: x @ x**2, lambda x: 3 * x**2, lower=[0, 0, 0.3], upper=[9, 9, 0.3],
        constraints=lambda x: [x @ x], jacobian=lambda x: [2 * x], c_upper=9,
        hessian=lambda x, y: np.diag(6 * x + 2 * y[0]),
    )
def own(scale_f=1.0):
    return cutebench.define([scale_f], sum, np.ones_like)
noisy = cutebench.load("HS71:noise=0.1", "s2mpj")
"""
WITH_MULTIPLIERS = """\
NAME          START
VARIABLES
    X
    Y
GROUPS
 G  FIRST     X         1.0
 N  COST      X         1.0
 E  SECOND    Y         1.0
 L  THIRD     X         1.0            Y         1.0
BOUNDS
 FX START     Y         0.0
START POINT
 M  START     'DEFAULT' 7.0
    START     FIRST     -1.0           X         4.0
 M  START     THIRD     2.5
 M  OTHER     SECOND    9.0
ENDATA
"""


@pytest.fixture(autouse=True)
def files(own_folder):
    Path("mine.py").write_text(MINE)
    Path("START.SIF").write_text(WITH_MULTIPLIERS)


def with_options(spec, options):
    return f"{spec}{',' if '=' in spec else ':'}{options}"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("spec", "backend"),
    [
        *((spec, "s2mpj") for spec in ("HS71", "HS67", "BARDNE:as=least-squares", "GENHS28:N=5")),
        *((spec, "auto") for spec in ("mine.py", f"{SIF}/free.qps", "models/HS71.nl")),
        (f"{SIF}/FUNCTION.SIF", "sif"),
        pytest.param("HS71", "pycutest", marks=needs_cutest),
    ],
)
def test_the_chain_rule_holds_from_every_source(spec, backend):
    if spec.endswith(".nl"):
        invoke("export", "-p", "HS71", "--backend", "s2mpj")
    plain = cutebench.load(spec, backend)
    scaled = cutebench.load(with_options(spec, "scale_f=9,scale_x=0.25"), backend)
    x, y, v = plain.x0, scaled.x0, np.cos(np.arange(plain.n))
    weights = np.arange(plain.m) + 1.0
    for name in ("x0", "lower", "upper"):
        assert getattr(scaled, name) == pytest.approx(getattr(plain, name) / 4)
    assert scaled.objective(y) == pytest.approx(9 * plain.objective(x))
    assert scaled.constraints(y) == pytest.approx(plain.constraints(x))
    assert scaled.gradient(y) == pytest.approx(36 * plain.gradient(x))
    assert scaled.jacobian(y).toarray() == pytest.approx(4 * plain.jacobian(x).toarray())
    hessian = 16 * 9 * plain.hessian(x, weights, 2.0).toarray()
    assert scaled.hessian(y, 9 * weights, 2.0).toarray() == pytest.approx(hessian)
    assert scaled.hessian_product(y, 9 * weights, v, 2.0) == pytest.approx(hessian @ v)
    for name in ("jacobian_pattern", "hessian_pattern"):
        assert (getattr(scaled, name)() != getattr(plain, name)()).nnz == 0
    if plain.symbolic:
        values = scaled.symbolic()(y).full().ravel()
        assert values == pytest.approx([scaled.objective(y), *scaled.constraints(y)])
    if plain.residuals:
        assert scaled.residuals(y) @ scaled.residuals(y) / 2 == pytest.approx(scaled.objective(y))
        expected = differences(scaled.residuals, y)
        assert scaled.residual_jacobian(y).toarray() == pytest.approx(expected, rel=1e-6)
    assert scaled.user_derivatives == plain.user_derivatives == (spec == "mine.py")


def test_the_solution_and_the_best_known_f_follow():
    spec = "HS71:scale_f=100,scale_x=10"
    record = cutebench.solve(load(spec), "ipopt")
    assert record.x == pytest.approx(10 * HS71_X, rel=1e-5)
    assert [record.f, best_known(spec, 4, 2)] == pytest.approx([100 * HS71_F] * 2, rel=1e-5)


def test_rounding_moves_no_point_past_a_bound():
    for scale in np.linspace(0.1, 9, 40):
        source = "import numpy as np, cutebench\n"
        source += "problem = cutebench.define([1], lambda x: np.sqrt(x[0] - 0.1), lower=0.1)"
        Path("root.py").write_text(source)
        problem = cutebench.load(f"root.py:scale_x={scale}")
        assert problem.objective(problem.lower) == 0


def test_the_start_is_the_same_point_and_noise_keeps_its_size():
    moved = load("HS71:perturb=0.1,draw=2").x0
    problem = load("HS71:perturb=0.1,draw=2,scale_x=10,scale_f=1e6,noise=0.01")
    assert problem.x0 == pytest.approx(10 * moved)
    errors = [problem.objective(moved) - problem.exact.objective(moved) for _ in range(400)]
    assert np.std(errors) == pytest.approx(0.01, rel=0.2)


def test_a_problem_that_is_noisy_already_is_judged_in_the_new_units():
    problem = cutebench.load("mine.py:noisy:scale_f=10,scale_x=2")
    for each in (problem, problem.afresh()):
        assert each.exact.objective(2 * HS71_X) == pytest.approx(10 * HS71_F)


def test_a_functions_own_parameter_comes_first():
    problem = cutebench.load("mine.py:own:scale_f=3")
    assert problem.objective(problem.x0) == 3


@pytest.mark.parametrize("value", ["0", "-1", "nan", "inf", "1e200", "much"])
@pytest.mark.parametrize("key", ["scale_f", "scale_x"])
def test_a_bad_scale_is_refused(key, value):
    with pytest.raises(InputError, match=f"{key} must be a number from"):
        cutebench.load(f"HS6:{key}={value}")


def test_reports_keep_scales_apart_and_repeat_them():
    problems = ("-p", "HS6", "-p", "HS6:SCALE_F=1e3", "-p", "HS6:scale_x=10")
    run("-m", "scipy-slsqp", *problems, "--perturb", 0.1, "--draws", 2)
    records = read_records("results.jsonl")
    words = {in_words(each.variation) for each in instances(records)}
    assert words == {
        f"starts perturbed by 0.1{scale}"
        for scale in ("", ", f scaled by 1000", ", x scaled by 10")
    }
    assert "f scaled by 1000" in invoke("table", "results.jsonl").stdout
    for command in commands(records):
        invoke(*shlex.split(command)[1:], "--out", "again.jsonl")
    again = read_records("again.jsonl")
    assert {(r.problem, r.f) for r in again} == {(r.problem, r.f) for r in records}


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_collections_starting_multipliers(backend):
    """HS117's file has a default of 0.001 for all, and HS71's gives none."""
    assert load("HS117", backend).multipliers0.tolist() == [0.001] * 5
    assert load("HS71", backend).multipliers0.tolist() == [0, 0]
    assert load("ROSENBR", backend).multipliers0.shape == (0,)


@pytest.mark.parametrize("backend", ["sif", pytest.param("pycutest", marks=needs_cutest)])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", [-1, 7, 2.5]),
        (":as=equalities,scale_x=3,noise=0.1,perturb=0.1", [-1, 7, 2.5]),
        (":scale_f=2", [-2, 14, 5]),
    ],
)
def test_a_files_starting_multipliers(options, expected, backend):
    problem = cutebench.load(f"./START.SIF{options}", backend)
    assert problem.multipliers0.tolist() == expected


def test_other_problems_start_from_zeros():
    assert without_fixed(cutebench.load("mine.py"))[0].multipliers0.tolist() == [0]
    assert load("HS68:as=least-squares").multipliers0.size == 0


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_the_distance_from_the_best_f_has_no_units(scale):
    assert is_above(0.5 * scale, 0.0, 1e-6, scale) and not is_above(1e-9 * scale, 0.0, 1e-6, scale)
    assert above(0.5 * scale, 0.0, scale) == pytest.approx(0.5)
