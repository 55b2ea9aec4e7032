"""Both back ends against values that CUTEst itself returned."""

import json

import numpy as np
import pytest

import cutebench
from cutebench.problems.collection.lists import shipped_lists
from cutebench.problems.loading import resolve
from cutebench.problems.s2mpj import NOT_AS_IN_CUTEST
from tests.problems.paths import assert_alike, forced, never
from tests.support import BACKENDS, DATA, differences, load, needs_cutest, specs, study

ROWS = {
    row["problem"]: row
    for row in map(json.loads, (DATA / "cutest-values.jsonl").read_text().splitlines())
}
AGREEING = [name for name, row in ROWS.items() if "differs" not in row]
# Branches, globals, scales, ranges, quadratic terms, fixed variables, no objective, renamed.
AWKWARD = [
    *("ALLINITC", "DALLASS", "EQC", "HS87", "HUBFIT", "LEAKNET", "DJTL", "HELIX", "HS105", "ARTIF"),
    *("MEYER3", "DRUGDIS", "HS118", "STREG", "DEGDIAG", "ARGTRIG", "S316m322", "TRYmB", "HS67"),
]
EQ_NAMES = {spec.partition(":")[0] for spec in specs("eq.txt")}
OF_EQ = [n for n in ROWS if n.partition(":")[0] in EQ_NAMES and ROWS[n]["n"] < 1000]

pytestmark = pytest.mark.filterwarnings("ignore:S2MPJ's")


def pytest_generate_tests(metafunc):
    if "sampled" in metafunc.fixturenames:
        sample = {*AGREEING[::100], *(name for name in AWKWARD if name in AGREEING)}
        whole = metafunc.config.getoption("--whole-collection")
        metafunc.parametrize("sampled", AGREEING if whole else sorted(sample))


def measured(problem, x):
    return {
        "f": problem.objective(x),
        "g_norm": np.linalg.norm(problem.gradient(x)),
        "c_norm": np.linalg.norm(problem.constraints(x)),
        "jac_norm": np.linalg.norm(problem.jacobian(x).data),
        "hess_norm": np.linalg.norm(problem.hessian(x, np.ones(problem.m)).data),
    }


def assert_agrees(problem, row):
    bounded = np.isfinite(problem.lower) | np.isfinite(problem.upper)
    sizes = problem.n, problem.m, (problem.c_lower == problem.c_upper).sum(), bounded.sum()
    assert sizes == (row["n"], row["m"], row["m_eq"], row["n_bounded"])
    probe = problem.x0 + 0.01 * np.sin(np.arange(1, problem.n + 1))
    assert measured(problem, problem.x0) == pytest.approx(row["at_x0"], rel=1e-5, abs=1e-5)
    assert measured(problem, probe) == pytest.approx(row["at_probe"], rel=1e-5, abs=1e-5)


def test_the_embedded_back_end_agrees_with_cutest(sampled):
    problem = cutebench.load(sampled, "s2mpj")
    assert_agrees(problem, ROWS[sampled])
    assert problem.evaluator == ("interpreted" if sampled == "HS67" else "compiled")


@pytest.mark.slow(sample=5)
def test_whole_vectors_give_the_same_values_at_any_size(sampled):
    """At the start, near it, and so far off that branches turn and functions are undefined."""
    with never():
        usual = cutebench.load(sampled, "s2mpj")
    with forced(few=0):
        problem = cutebench.load(sampled, "s2mpj")
        assert_agrees(problem, ROWS[sampled])
        wave = np.sin(np.arange(problem.n) + 1)
        for x in (usual.x0, usual.x0 + 0.01 * wave, wave * (1 + np.abs(usual.x0))):
            assert_alike(problem, usual, x)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", OF_EQ)
def test_the_problems_of_eq_agree_with_cutest(name, backend):
    pinned = {each.name: each.default for each in resolve(name, "s2mpj").source.header.parameters}
    options = "" if ":" in name else ",".join(f"{key}={value}" for key, value in pinned.items())
    assert_agrees(load(f"{name}:{options}" if options else name, backend), ROWS[name])


def test_our_genhs28_is_cutests_at_its_one_size():
    ours = load("GENHS28:N=10")
    assert ours.evaluator == "builtin"
    assert_agrees(ours, ROWS["GENHS28"])


@pytest.mark.parametrize("name", [n for n, r in ROWS.items() if r.get("differs") == "translation"])
def test_a_problem_that_is_not_cutests_warns(name):
    with pytest.warns(UserWarning, match="not the problem that CUTEst decodes"):
        cutebench.load(name, "s2mpj")


@pytest.mark.slow
def test_a_problem_that_has_anothers_size_warns():
    with pytest.warns(UserWarning, match="is HS92; CUTEst's has 2"):
        assert cutebench.load("HS88", "s2mpj").n == 6


@pytest.mark.parametrize(
    "spec",
    [
        "HS71",
        "HIMMELBB",
        "ALLINITC",
        "HS68",
        study("HS85"),  # which takes long to load
        "TEST2:N=9,M=4",
        "HS8:as=least-squares",
        "CATENARY",
    ],
)
def test_derivatives_are_those_of_the_values(spec):
    """Norms cannot tell a misplaced entry."""
    problem = load(spec)
    x = problem.x0 + 0.05 * np.cos(np.arange(problem.n))
    multipliers = np.sin(np.arange(problem.m) + 1.0)

    def lagrangian_gradient(x):
        return 0.5 * problem.gradient(x) + multipliers @ problem.jacobian(x)

    for given, function in (
        (problem.gradient(x), problem.objective),
        (problem.jacobian(x).toarray(), problem.constraints),
        (problem.hessian(x, multipliers, 0.5).toarray(), lagrangian_gradient),
    ):
        scale = max(1, np.abs(given).max(initial=0))
        np.testing.assert_allclose(given, differences(function, x), atol=1e-6 * scale)


@needs_cutest
@pytest.mark.parametrize("spec", ["HS71", "DTOC2:N=7,NX=2,NY=4"])
def test_the_back_ends_give_the_same_matrices(spec):
    ours, theirs = load(spec), load(spec, "pycutest")
    x = ours.x0 + 0.1
    for weight in (1.0, 0.0, 2.0):
        pair = (each.hessian(x, np.ones(each.m), weight).toarray() for each in (ours, theirs))
        np.testing.assert_allclose(*pair, atol=1e-12)
    np.testing.assert_allclose(
        *((p.jacobian(x).T @ p.jacobian(x)).toarray() for p in (ours, theirs)), atol=1e-12
    )
    assert sorted(ours.c_upper) == sorted(theirs.c_upper)
    np.testing.assert_array_equal(ours.upper, theirs.upper)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", ["HS101", "HS102", "HS103"])
def test_the_range_that_s2mpj_drops_is_put_back(name, backend):
    """Hock and Schittkowski hold f between 100 and 3000."""
    problem = cutebench.load(name, backend)
    (ranged,) = np.flatnonzero(np.isfinite(problem.c_lower))
    assert (problem.c_lower[ranged], problem.c_upper[ranged]) == (-2900, 0)
    f, c = problem.objective(problem.x0), problem.constraints(problem.x0)
    assert c[ranged] == pytest.approx(f - 3000)


def test_no_shipped_list_holds_a_wrong_problem():
    listed = {spec.partition(":")[0] for name in shipped_lists() for spec in specs(name)}
    assert "HS101" in listed and not listed & NOT_AS_IN_CUTEST.keys()
