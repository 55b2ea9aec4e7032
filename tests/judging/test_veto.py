"""A point does not pass while f clearly has more to give, at any size and in any units."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import cutebench
from cutebench.judging.kkt.common_test import Judge, verify
from cutebench.problems.collection import catalog
from tests.judging.problems import in_other_units, written
from tests.support import load

TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8)
TIGHT = (
    "ipopt:tol=1e-12,bound_relax_factor=0,mu_init=1e-9,"
    "bound_push=1e-9,bound_frac=1e-9,slack_bound_push=1e-9,slack_bound_frac=1e-9"
)
SAMPLE = ("HS21", "BOX3")
MOST_SIZE = 30  # n + m


def pytest_generate_tests(metafunc):
    if "catalog_spec" in metafunc.fixturenames:
        specs = [
            entry.spec
            for entry in catalog.entries("s2mpj")
            if entry.n + entry.m <= MOST_SIZE and entry.classification[0] not in "NC"
        ]
        whole = metafunc.config.option.whole_collection
        metafunc.parametrize("catalog_spec", specs[2::4] if whole else SAMPLE)


def is_near(f, minimum, f0):
    return f - minimum <= 0.01 * abs(minimum) + 1e-6 * abs(f0 - minimum)


def parabola(scale, constant=0.0):
    return written([0.0], lambda x: scale * ((x - 1) ** 2 + constant))


def on_a_mesh(n, hessian=True, **more):
    """1e-3·∫(u − t)² dt on [0, 1] by the midpoint rule, so its gradient is about 1e-3/n."""
    grid, weight = (np.arange(n) + 0.5) / n, 1e-3 / n
    return cutebench.define(
        np.zeros(n),
        lambda u: weight * (u - grid) @ (u - grid),
        lambda u: 2 * weight * (u - grid),
        hessian=(lambda u, _: 2 * weight * sparse.eye_array(n)) if hessian else None,
        **more,
    )


@pytest.mark.parametrize(
    ("x", "rule"),
    [
        ((np.nan, 0), "not_finite"),
        ((1, 1), "feasibility"),
        ((2, 0), "stationarity"),
        ((1, 0), None),
    ],
)
def test_the_rule_that_refuses_is_named(x, rule):
    problem = written([3.0, 0.0], lambda x, y: (x - 1) ** 2, lambda x, y: [y])
    judgement = verify(problem, np.array(x, dtype=float), 1e-6)
    assert (judgement.refused_by, judgement.solved) == (rule, rule is None)
    assert judgement.decrease_left is None


def test_a_violation_in_small_units_is_refused_by_a_guard():
    problem = written([3.0, 0.0], lambda x, y: (x - 1) ** 2, lambda x, y: [1e-9 * y])
    assert verify(problem, np.ones(2), 1e-6).refused_by == "guard"


@pytest.mark.parametrize("scale", [1e-7, 1e-30])
def test_the_veto_says_how_much_is_left(scale):
    judgement = verify(parabola(scale), np.array([0.5]), 1e-6)
    assert (judgement.solved, judgement.refused_by) == (False, "decrease")
    assert judgement.decrease_left / scale == pytest.approx(0.25, rel=1e-3)


@pytest.mark.parametrize("tol", [1e-4, 1e-6])
@pytest.mark.parametrize("constant", [0.0, 0.1])
def test_the_limit_is_the_documented_one(tol, constant):
    """The fall is 1, and the minimum is the constant."""
    limit = np.sqrt(tol) * constant if constant else tol / 2
    problem = parabola(1e-9, constant)
    assert verify(problem, np.array([1 - np.sqrt(0.9 * limit)]), tol).solved
    assert not verify(problem, np.array([1 - np.sqrt(1.1 * limit)]), tol).solved


def test_a_long_fall_excuses_nothing_while_f_is_far_from_zero():
    """The minimum is 1e-5 of the fall, and 1% more than it is left."""
    assert not verify(parabola(1e-9, 1e-5), np.array([1 - np.sqrt(1e-7)]), 1e-6).solved


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("MARATOSB", [0.99588904, 0.09058127]),  # f is 0.996, and its minimum is −1
        ("MGH17SLS", [0.62302173, 126.15883753, -125.93782127, 73.66648019, 200.00034828]),
        ("MGH17SLS", [0.61493017, 126.68696792, -126.45789839, 60.64049367, 200.00165131]),
        ("MGH17SLS", [0.61487277, 49.31375559, -49.08515997, 52.04804303, 199.99841513]),
    ],
)
def test_a_long_curved_valley_is_no_solution(name, x):
    """In MGH17SLS, f is above 1 at each point, and NIST certifies a minimum of 5.5e-5."""
    problem = in_other_units(load(name), unit=1e-7)
    assert verify(problem, 1e7 * np.array(x), 1e-6).refused_by == "decrease"


def test_a_large_constant_in_f_hides_nothing():
    assert not verify(parabola(1e-9, 1e6), np.array([0.5]), 1e-6).solved


def test_a_start_beside_the_solution_passes_though_it_has_not_fallen():
    problem = written([1 + 1e-8], lambda x: (x - 1) ** 2)
    assert verify(problem, problem.x0, 1e-6).solved


@pytest.mark.parametrize("hessian", [True, False])
@pytest.mark.parametrize(("scale", "unit"), [(1e-9, 1), (1, 1e-9), (1e-15, 1e4)])
def test_the_verdict_is_the_same_in_any_small_units(scale, unit, hessian):
    """On the floor of Rosenbrock's valley f is (1 − x)², and 24.2·5e-7 of it may be left."""
    problem = in_other_units(load("ROSENBR"), scale, unit, hessian)
    passes = [verify(problem, np.array([x, x * x]) / unit, 1e-6).solved for x in (0.5, 0.99, 0.999)]
    assert passes == [False, False, True]


@pytest.mark.parametrize(
    ("spec", "units", "minimum"),
    [("BARD", {"scale": 1e-6}, 8.21487e-9), ("ROSENBR", {"unit": 1e-6}, 0)],
)
def test_a_vetoed_method_goes_on_to_the_minimum(spec, units, minimum):
    problem = in_other_units(load(spec), **units)
    record = cutebench.solve(problem, "ipopt-lbfgs")
    assert record.status == "solved"
    assert is_near(record.f, minimum, problem.objective(problem.x0))


@pytest.mark.parametrize("hessian", [True, False])
def test_a_fine_mesh_is_judged_by_its_integral(hessian):
    """Below u = 1/2, the integral falls from 1/3 to 1/24."""
    problem = on_a_mesh(4000, hessian, upper=0.5)
    judge = Judge(problem, 1e-6)
    assert judge.first_order(judge.start).solved
    assert judge.final(judge.start).decrease_left == pytest.approx(1e-3 * 7 / 24, rel=0.02)
    assert verify(problem, np.minimum((np.arange(4000) + 0.5) / 4000, 0.5), 1e-6).solved


def test_a_lower_point_refutes_later_iterates_with_no_hessian():
    problem, calls = on_a_mesh(4000), []
    counted = replace(problem, hessian=lambda *given: calls.append(1) or problem.hessian(*given))
    judge = Judge(counted, 1e-6)
    assert judge.final(judge.start).refused_by == "decrease"
    calls.clear()
    assert judge(judge.point(np.full(4000, 0.1))).refused_by == "decrease"
    assert not calls


def test_a_lower_point_keeps_to_curved_constraints():
    """On the unit circle, x falls from 0.6 to −1."""
    problem = written([0.6, 0.8], lambda x, y: 1e-9 * x, lambda x, y: [x * x + y * y - 1])
    assert 1.5e-9 < verify(problem, problem.x0, 1e-6).decrease_left <= 1.6e-9 * (1 + 1e-9)
    assert verify(problem, np.array([-1.0, 0.0]), 1e-6).solved


@pytest.mark.parametrize("scale", [1.0, 1e-9])
def test_a_stationary_saddle_stays_solved(scale):
    problem = written([1.0, 0.0], lambda x, y: scale * (x * x - y * y + y**4))
    assert verify(problem, np.array([1e-9, 1e-9]), 1e-6).solved
    assert not verify(problem, np.array([1e-9, 0.1]), 1e-6).solved


def test_a_saddle_keeps_its_label():
    record = cutebench.solve(written([1.0, 0.0], lambda x, y: x * x - y * y + y**4), "ipopt")
    assert (record.status, record.kind) == ("solved", "saddle")


def test_a_plateau_that_slopes_is_no_solution():
    """DENSCHNE's gradient is below 1e-3 at f = 0.9993, and its minimum is 0."""
    record = cutebench.solve(load("DENSCHNE"), "scipy-lbfgsb", tol=1e-3)
    assert (record.status, record.f) == ("solved", pytest.approx(0, abs=0.1))


def test_a_point_far_inside_its_constraints_is_refused():
    """ROSENMMX minimizes its last variable, down to −44. Here every slack is about 30,000."""
    unit = np.array([5.91259112e-2, 7.17535319e-2, 1.07428227e-3, 2.59661643, 2.18941768e-3])
    x = np.array([-11.7998138, 6.55519162, 0.643924105, 2.85893348, 32600.812])
    judgement = verify(in_other_units(load("ROSENMMX"), 4.2e-4, unit), x / unit, 1e-6)
    assert judgement.refused_by == "decrease"


def test_a_lower_basin_does_not_refute_a_local_minimizer():
    """f' = 1e-9·(x + 2)·x·(x − 1), so 1 is a minimizer, and −2 a lower one."""
    problem = written([-3.0], lambda x: 1e-9 * (x**4 / 4 + x**3 / 3 - x * x))
    judge = Judge(problem, 1e-6)
    assert not judge(judge.start).solved
    assert judge(judge.point(np.array([1 + 1e-5]))).solved


def test_the_verdict_is_monotone_in_the_tolerance_and_free_of_earlier_points():
    problem = in_other_units(load("HS35"), scale=1e-12)
    solution, judge, verdicts = np.array([4 / 3, 7 / 9, 4 / 9]), Judge(problem, 1e-6), set()
    for share in (0.3, 1e-2, 1e-4):
        x = solution + share * (problem.x0 - solution)
        fresh = [(new := Judge(problem, tol))(new.point(x)).solved for tol in TOLERANCES]
        assert fresh == sorted(fresh, reverse=True)
        assert [judge(judge.point(x)).solved for judge.tol in TOLERANCES] == fresh
        # Reports read a looser tolerance's verdict from the guard.
        guard = verify(problem, x, TOLERANCES[-1]).guard
        assert [guard <= tol for tol in TOLERANCES] == fresh
        verdicts.add(sum(fresh))
    assert len(verdicts) > 2


def test_noise_in_what_the_method_sees_does_not_reach_the_veto():
    """The noise is far above the limit of 1.2e-5 on the decrease."""
    record = cutebench.solve("ROSENBR:noise=0.01,noisy=values", lambda _: np.array([1 + 1e-12, 1]))
    assert record.status == "solved"


def test_a_point_is_refused_where_mehrotras_method_would_cycle():
    """No constraint is active there, and f can fall from 0.6 to −1."""
    problem = in_other_units(load("MIFFLIN1"), 3.122272707128749e-09, hessian=False)
    record = cutebench.solve(problem, lambda _: [0.80827153, 0.50805545, 0.60380559])
    assert (record.status, record.refused_by) == ("unsolved", "decrease")


def test_an_optimum_with_a_singular_hessian_is_solved():
    record = cutebench.solve(load("ARGLINB:N=10,M=20"), "ipopt", stop="own")
    assert (record.status, record.f) == ("solved", pytest.approx(190 / 41))


def test_an_accepted_f_in_random_units_is_that_of_a_tight_solve(catalog_spec):
    """The tight solve sets out from the accepted point, in the problem's own units."""
    problem, random = load(catalog_spec), np.random.RandomState(zlib.crc32(catalog_spec.encode()))
    scale, unit = [
        (10 ** random.uniform(-9, -3), 1),
        (1, 10 ** random.uniform(-7, -3)),
        (10 ** random.uniform(-7, 0), 10 ** random.uniform(-4, 3)),
        (10 ** random.uniform(-6, 0), 10 ** random.uniform(-3, 1, problem.n)),
    ][random.randint(4)]
    method, hessian = [("ipopt", True), ("ipopt-lbfgs", True), ("ipopt-lbfgs", False)][
        random.randint(3)
    ]
    record = cutebench.solve(in_other_units(problem, scale, unit, hessian), method, max_iter=100)
    if record.status != "solved":
        pytest.skip("no point was accepted")
    tight = cutebench.solve(replace(problem, x0=record.x * unit), TIGHT, stop="own", max_iter=200)
    if tight.f is None or tight.infeasibility > 1e-9:
        pytest.skip("the tight solve failed")
    assert is_near(record.f / scale, tight.f, problem.objective(problem.x0))
