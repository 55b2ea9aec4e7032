"""The papers' methods with their defaults, from CUTEst's own starts."""

import math

import numpy as np
import pytest
from scipy.linalg import null_space

import cutebench
from cutebench.numerics.reduced_hessian import LimitedMemoryHessian
from cutebench.reports.selection.metrics import METRICS
from tests.support import (
    MOST_ITERATIONS,
    count_solved,
    load,
    needs_cutest,
    solved_list,
    specs,
    study,
)

EQUALITY = ["gilbert-rbfgs", "coleman-yuan", "coleman-conn", "yabe-yamaki-sqp", "fernandez-ssqp"]
MINIMA = {
    "BT6": 0.27704479,
    "BT11": 0.82489178,
    "DTOC2:N=10,NX=2,NY=4": 0.48598254,
    "DTOC4:N=10": 3.7508235,
    "DTOC6:N=11": 19.804145,
    "GENHS28:N=300": 33.148148,
    "ORTHREGC:NPTS=250": 9.5819649,
    "ORTHREGD:NPTS=100": 30.507909,
}


def least_reduced_curvature(problem, x):
    jacobian = problem.jacobian(x).toarray()
    multipliers = np.linalg.lstsq(jacobian.T, -problem.gradient(x))[0]
    basis = null_space(jacobian)
    curvatures = np.linalg.eigvalsh(basis.T @ (problem.hessian(x, multipliers) @ basis))
    return curvatures[0] / curvatures[-1]


@pytest.mark.study
def test_gilbert_solves_all_22():
    for spec, record in solved_list("eq.txt", "gilbert-rbfgs").items():
        assert record.status == "solved", spec
        # SLSQP ends at this value. It is a saddle, which first derivatives cannot see.
        known_saddle = spec == "ORTHREGA:LEVELS=4" and record.f == pytest.approx(1664.801)
        assert known_saddle or least_reduced_curvature(load(spec), record.x) > -1e-6, spec
        assert spec not in MINIMA or record.f == pytest.approx(MINIMA[spec], rel=1e-6)


@needs_cutest
def test_both_back_ends_give_the_same_statuses():
    assert {r.status for r in solved_list("eq.txt", "gilbert-rbfgs", "pycutest").values()} == {
        "solved"
    }


@pytest.mark.study
def test_coleman_yuan_solves_the_14_of_its_paper():
    assert count_solved("coleman-yuan.txt", "coleman-yuan") == 14


@pytest.mark.parametrize("method", EQUALITY)
@pytest.mark.slow(sample=3)
def test_each_equality_method_reaches_the_minima_of_small_problems(method):
    for spec in ("BT6", "BT11", "DTOC4:N=10"):
        record = cutebench.solve(load(spec), method)
        assert (record.status, record.f) == ("solved", pytest.approx(MINIMA[spec], rel=1e-5)), spec


@pytest.mark.study
@pytest.mark.parametrize("method", EQUALITY[1:])
def test_each_equality_method_solves_20_of_22(method):
    assert count_solved("eq.txt", method) >= 20


@pytest.mark.study
def test_gilbert_holds_its_own_against_first_derivative_peers():
    ours, ipopt = (solved_list("eq-all.txt", method) for method in ("gilbert-rbfgs", "ipopt-lbfgs"))
    peers = [count_solved("eq-all.txt", method) for method in ("scipy-slsqp", "ipopt-lbfgs")]
    assert peers[0] >= 83 - 2 and peers[1] >= 84 - 2  # tests/data/equality-peers.csv
    assert count_solved("eq-all.txt", "gilbert-rbfgs") >= max(88, *peers)
    calls = METRICS["calls"].of
    both = [spec for spec in ours if ours[spec].status == ipopt[spec].status == "solved"]
    assert sum(math.log(calls(ours[spec]) / calls(ipopt[spec])) for spec in both) <= 0


@pytest.mark.study
@pytest.mark.filterwarnings("ignore:S2MPJ's")
@pytest.mark.parametrize(
    ("name", "method", "peer"),
    [
        ("ineq.txt", "fernandez-ssqp", "scipy-slsqp"),
        ("nls.txt", "yabe-yamaki-nls", "scipy-least-squares"),
    ],
)
def test_a_method_keeps_up_with_scipy_on_its_own_class(name, method, peer):
    chosen = specs(name)
    ours, theirs = (
        sum(
            cutebench.solve(load(s), m, max_iter=MOST_ITERATIONS).status == "solved" for s in chosen
        )
        for m in (method, peer)
    )
    assert ours >= 0.9 * theirs > 0.7 * len(chosen)


@pytest.mark.parametrize("update", ["bfgs", "psb", "broyden", "exact"])
@pytest.mark.parametrize(
    ("spec", "minimum"), [("HS71", 17.0140173), ("HS118", 664.82045), ("HS100", 680.6300573)]
)
@pytest.mark.slow(sample=3)
def test_fernandez_takes_inequalities_ranges_and_bounds(spec, minimum, update):
    record = cutebench.solve(load(spec), "fernandez-ssqp", update=update)
    assert record.status == "solved" and record.f == pytest.approx(minimum, rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"update": "exact"}, {"safeguards": False}])
def test_fernandez_solves_a_variational_problem(options):
    """At (1, 0), F = (−1, 2) is balanced by the multipliers ½ of the disc and 2 of x₂ ≥ 0."""
    matrix = np.array([[2.0, 3.0], [-3.0, 1.0]])
    problem = cutebench.define(
        [0.5, 0.5],
        gradient=lambda x: matrix @ x + [-3, 5],
        constraints=lambda x: x @ x,
        jacobian=lambda x: 2 * x,
        hessian=lambda x, multipliers: matrix + 2 * multipliers[0] * np.eye(2),
        c_upper=1,
        lower=0,
    )
    record = cutebench.solve(problem, "fernandez-ssqp", **options)
    assert record.status == "solved" and record.f is None
    assert record.x == pytest.approx([1, 0], abs=1e-5)
    assert cutebench.solve(problem, "scipy-slsqp").status == "unsupported"


@pytest.mark.parametrize("method", EQUALITY)
@pytest.mark.parametrize("spec", ["HS61", "S316-322", "ROSENBR", "BT10"])
def test_deficient_rank_no_constraints_and_no_freedom(spec, method):
    assert cutebench.solve(load(spec), method).status == "solved"


def test_safeguards_are_what_mends_a_deficient_rank_and_a_saddle():
    assert "rank" in cutebench.solve(load("HS61"), "gilbert-rbfgs:safeguards=off").message
    record = cutebench.solve(load("CYCLOOCT"), "gilbert-rbfgs")
    assert record.status == "solved" and "restarts" in record.message


@pytest.mark.parametrize("mu", [1e-30, 1000])
def test_the_update_criterion_decides(mu, monkeypatch):
    updates, problem = [], load("BT6")
    cutebench.solve(problem, "gilbert-rbfgs", mu=mu, max_iter=1)  # past the warm-up
    monkeypatch.setattr(LimitedMemoryHessian, "update", lambda *pair: updates.append(pair))
    cutebench.solve(problem, "gilbert-rbfgs", mu=mu, max_iter=5)
    assert bool(updates) == (mu > 1)


@pytest.mark.parametrize("method", [*EQUALITY, "gilbert-rbfgs:safeguards=off,rho=0"])
def test_an_undefined_trial_point_shortens_the_step(method):
    """Minimize Σ x log x with x₁ = 2x₂, from where a first full step leaves the domain."""
    outside = []

    def objective(x):
        outside.append(min(x) <= 0)
        return 50 * sum(value * math.log(value) for value in x)

    line = {"constraints": lambda x: x[0] - 2 * x[1], "jacobian": lambda x: [1, -2]}
    problem = cutebench.define([1.2, 0.6], objective, lambda x: 50 * (np.log(x) + 1), **line)
    record = cutebench.solve(problem, method)
    assert any(outside) and record.status == "solved"
    assert record.x[1] == pytest.approx(math.exp(-1) / 2 ** (2 / 3), rel=1e-5)


@pytest.mark.parametrize("method", EQUALITY)
@pytest.mark.slow(sample=3)
def test_an_infeasible_problem_is_neither_solved_nor_claimed(method, whole):
    gives_up = method == "fernandez-ssqp"  # once its resets are used up
    limit = 150 if whole or gives_up else 50
    never = {"constraints": lambda x: x @ x + 1, "jacobian": lambda x: 2 * x}
    record = cutebench.solve(
        cutebench.define([1, 2], sum, np.ones_like, **never), method, max_iter=limit
    )
    assert (record.status, record.claimed) == ("unsolved" if gives_up else "iteration_limit", False)


@pytest.mark.parametrize(
    "method", [*EQUALITY, study("coleman-conn:update=dfp"), study("yabe-yamaki-sqp:phi=1")]
)
@pytest.mark.slow(sample=3)
def test_the_sparse_path_solves_what_dense_factors_could_not_hold(method):
    record = cutebench.solve(load("DTOC4:N=5000"), method)
    assert (record.n, record.status) == (14997, "solved")
    assert record.f == pytest.approx(2.8685382, rel=1e-4)  # as IPOPT finds it


@pytest.mark.parametrize("spec", ["HS71", "HS118", "SVANBERG:N=400"])
@pytest.mark.slow(sample=3)
def test_fernandez_takes_inequalities_on_the_sparse_path(spec):
    record = cutebench.solve(load(spec), "fernandez-ssqp:path=sparse")
    assert record.status == "solved"
    assert record.f == pytest.approx(cutebench.solve(load(spec), "ipopt").f, rel=1e-5)


@pytest.mark.parametrize("method", [*(f"{each}:path=dense" for each in EQUALITY), "scipy-slsqp"])
def test_a_dense_path_that_cannot_fit_refuses_at_once(method, monkeypatch):
    monkeypatch.setattr("cutebench.running.measuring.monitor._memory", lambda: 2**30)
    record = cutebench.solve(load("DTOC4:N=2500"), method, max_iter=1)
    assert record.status == "unsupported" and "and there are 1 GB" in record.message


@pytest.mark.parametrize("method", EQUALITY[:4])
@pytest.mark.slow(sample=3)
def test_with_no_restarts_a_method_is_neither_moved_nor_cut_short(method):
    """SSINE's violation falls ever more slowly."""
    spec = method if method == "coleman-yuan" else f"{method}:without=elastic"
    alone, helped = (cutebench.solve(load("SSINE"), spec, max_iter=120, restarts=n) for n in (0, 1))
    assert alone.status == "iteration_limit" and "restarts" not in alone.message
    jump, moved = (np.diff(each.history.infeasibility[30:]).max() for each in (alone, helped))
    assert jump < 0.01 < moved
    assert "(restarts: 1)" in helped.message


def test_fernandezs_resets_show_in_its_record():
    never = {"constraints": lambda x: x @ x + 1, "jacobian": lambda x: 2 * x}
    problem = cutebench.define([1, 2], sum, np.ones_like, **never)
    assert "(resets: 2)" in cutebench.solve(problem, "fernandez-ssqp:restarts=2").message
    alone = cutebench.solve(problem, "fernandez-ssqp:restarts=0", max_iter=50)
    assert "resets" not in alone.message and "stuck" not in alone.message


@pytest.mark.parametrize(
    ("spec", "method", "fitting"),
    [
        ("HS100", "gilbert-rbfgs", "HS100:as=equalities"),
        ("HS71", "coleman-conn", "HS71:as=equalities,bounds=drop"),
        ("ORTHREGE:NPTS=10", "coleman-yuan", "ORTHREGE:NPTS=10,bounds=drop"),
        ("HS8", "yabe-yamaki-nls", "HS8:as=least-squares"),
    ],
)
def test_an_unsupported_problem_names_the_spec_that_fits(spec, method, fitting):
    record = cutebench.solve(load(spec), method)
    assert record.status == "unsupported" and f"{fitting} would fit" in record.message
    assert cutebench.solve(load(fitting), method, max_iter=2).status == "iteration_limit"
