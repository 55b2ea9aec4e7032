import csv
from dataclasses import replace
from pathlib import Path

import casadi
import numpy as np
import pytest

import cutebench
from cutebench import InputError
from tests.support import BACKENDS, DATA, load, run

GENERAL = ["scipy-slsqp", "scipy-trust-constr", "ipopt", "ipopt-lbfgs", "uno"]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.slow(sample=3)
def test_peers_solve_in_silence(method, backend, capfd):
    problem = load("HS71", backend)
    record = cutebench.solve(problem, method)
    assert record.status == "solved" and record.claimed
    assert record.f == pytest.approx(17.0140173, rel=1e-5)
    assert (record.n_hess > 0) == (method in ("ipopt", "uno"))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", GENERAL)
def test_peers_stop_at_the_common_test_and_its_limit(method):
    loose, tight = (cutebench.solve(load("BT6"), method, tol=tol) for tol in (1e-2, 1e-6))
    assert loose.status == tight.status == "solved" and loose.n_jac < tight.n_jac
    limited = cutebench.solve(load("ROSENBR"), method, max_iter=3)
    assert (limited.status, limited.iterations, limited.claimed) == ("iteration_limit", 3, False)


@pytest.mark.parametrize("method", ["scipy-slsqp", "scipy-trust-constr", "ipopt", "ipopt-lbfgs"])
@pytest.mark.slow(sample=3)
def test_peers_cost_no_more_than_they_do_without_the_harness(method):
    rows = csv.DictReader((DATA / "equality-peers.csv").read_text().splitlines())
    wanted = ("BT11", "DTOC4", "HS39", "HS78", "MWRIGHT")
    theirs = sum(int(r["n_jac"]) for r in rows if r["method"] == method and r["problem"] in wanted)
    untold = (
        replace(load(name), linear=None, linear_objective=False) for name in wanted
    )  # as there
    assert 0.6 * theirs <= sum(cutebench.solve(each, method).n_jac for each in untold) <= theirs


@pytest.mark.parametrize(
    "method", ["scipy-slsqp:ftol=0.1", "ipopt:tol=0.5", "uno:dual_tolerance=1,primal_tolerance=1"]
)
def test_a_success_that_the_test_refutes_shows_as_such(method):
    record = cutebench.solve(load("HS26"), method)
    assert (record.status, record.claimed) == ("unsolved", True)


@pytest.mark.parametrize(
    "method", ["scipy-slsqp:ftl=1", "ipopt:tool=1", "ipopt:mu_strategy=none", "uno:radius=1"]
)
def test_a_misspelt_option_is_refused_before_the_run(method):
    with pytest.raises(InputError, match=method.partition(":")[2].partition("=")[0]):
        cutebench.solve(load("HS6"), method)


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.filterwarnings("ignore:.*not judged in full")
def test_an_exception_in_the_problem_is_not_swallowed(method):
    def objective(x):
        if x[0] < 0.9:
            raise KeyError("my bug")
        return x @ x

    problem = cutebench.define(
        [1, 1], objective, lambda x: 2 * x, hessian=lambda x, _: [[2, 0], [0, 2]]
    )
    record = cutebench.solve(problem, method)
    assert record.status == "crashed" and "my bug" in record.message


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("spec", "linear", "flat"),
    [("HS14", 1, False), ("HS49", 2, False), ("HS10", 0, True), ("HS67", 0, False)],
)
def test_a_problem_says_what_is_linear(spec, linear, flat, backend):
    problem = load(spec, backend)
    change = abs(problem.jacobian(problem.x0) - problem.jacobian(1.1 * problem.x0)).sum(axis=1)
    assert problem.linear.tolist() == (change == 0).tolist()
    assert problem.linear_objective == flat and problem.linear.sum() == linear


def test_a_users_problem_says_what_is_linear():
    x = casadi.SX.sym("x", 2)
    rows = [x[0] - 2 * x[1] + 1, x[0] * x[1], casadi.fabs(x[0]), casadi.floor(x[0]) + x[1], 3]
    found = cutebench.from_casadi(x, [1, 1], x[0], rows)
    assert found.linear.tolist() == [True, False, False, False, True] and found.linear_objective
    given = {"constraints": lambda x: x, "jacobian": lambda x: np.eye(2)}
    assert cutebench.define([1, 1], **given, linear=True).linear.tolist() == [True, True]
    assert not cutebench.define([1, 1], **given).linear.any()
    with pytest.raises(InputError, match="each of 2 constraints"):
        cutebench.define([1, 1], **given, linear=[0, 1])


@pytest.mark.parametrize(("spec", "iterations"), [("HS9", 6), ("HS49", 36)])
def test_peers_are_told_of_linear_constraints(spec, iterations):
    record = cutebench.solve(load(spec), "scipy-trust-constr")
    assert record.status == "solved" and record.iterations == pytest.approx(iterations, rel=0.2)
    assert cutebench.solve(load(spec), "ipopt").n_jac <= 2


@pytest.mark.parametrize(
    ("spec", "method", "reason"),
    [
        ("OSBORNE2", "scipy-slsqp", "more equalities (65) than variables (11)"),
        ("OSBORNE2", "ipopt-lbfgs", "more equalities"),
        ("OSBORNE2", "scipy-trust-constr:sparse_jacobian=off", "more equalities"),
        ("DTOC4:N=5000", "scipy-slsqp", "workspace"),
        ("HS6", "scipy-lbfgsb", "does not take equalities"),
        ("HS6:as=least-squares", "scipy-least-squares:method=lm", "as many residuals"),
        ("HS41:as=least-squares", "scipy-least-squares:method=lm", "no bounds"),
    ],
)
def test_what_a_peer_cannot_take_is_unsupported(spec, method, reason):
    record = cutebench.solve(load(spec), method)
    assert record.status == "unsupported" and reason in record.message


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("ipopt:linear_solver=ma57", "cannot run here with linear_solver=ma57"),
        ("ipopt:nlp_scaling_method=equilibration-based", "here with nlp_scaling_method="),
        ("ipopt:mu_init=nan", "mu_init must be a number"),
        ("uno:max_iterations=-1", "max_iterations must be 0 or more"),
        ("uno:hessian_model=bogus", "cannot run here with hessian_model=bogus"),
        ("uno:preset=ipopt,linear_solver=MA57", "linear_solver=MA57. See"),
        ("scipy-least-squares:method=bogus", "Valid choices: trf, dogbox, lm"),
        ("scipy-least-squares:ftol=0,gtol=0,xtol=0", "one of ftol, xtol and gtol must be"),
        ("scipy-slsqp:ftol=tiny", "ftol must be a number"),
        ("scipy-lbfgsb:maxcor=0", "maxcor must be a whole number of at least 1"),
        (
            "scipy-trust-constr:factorization_method=QRFactorization,sparse_jacobian=on",
            "QRFactorization needs sparse_jacobian=off",
        ),
    ],
)
def test_a_value_that_cannot_work_is_bad_input(method, cause):
    result = run("-m", method, "-p", "HS6")
    assert result.exit_code == 2 and cause in result.stderr and not Path("results.jsonl").exists()


def test_only_the_spec_sets_options(monkeypatch):
    Path("ipopt.opt").write_text("hessian_approximation limited-memory\n")
    monkeypatch.setenv("IPOPT_DEFAULT_LINEAR_SOLVER", "ma57")
    record = cutebench.solve(load("ROSENBR"), "ipopt")
    assert (record.status, record.iterations) == ("solved", 21)


@pytest.mark.parametrize(
    ("spec", "method"),
    [
        ("HS114", "uno:preset=ipopt"),
        ("HS71", "uno:preset=filterslp"),
        ("ROSENBR", "scipy-lbfgsb"),
        ("TORSION1", "scipy-lbfgsb:maxcor=3"),
        ("HS14", "scipy-trust-constr:factorization_method=SVDFactorization"),
        ("BARDNE:as=least-squares", "scipy-least-squares:method=lm"),
    ],
)
@pytest.mark.slow(sample=3)
def test_other_presets_and_options_solve(spec, method):
    assert cutebench.solve(load(spec), method).status == "solved"


@pytest.mark.parametrize(
    ("method", "status"),
    [
        ("ipopt:hessian_approximation=limited-memory", "solved"),
        ("uno:hessian_model=LBFGS", "solved"),
        ("ipopt-lbfgs:hessian_approximation=exact", "unsupported"),
        ("fernandez-ssqp:update=exact", "unsupported"),
    ],
)
def test_options_decide_whether_a_hessian_is_needed(method, status):
    assert cutebench.solve(replace(load("HS71"), hessian=None), method).status == status


@pytest.mark.parametrize("backend", BACKENDS)
def test_relaxing_integer_variables_warns(backend):
    with pytest.warns(UserWarning, match="SYNTHES1 has integer variables"):
        cutebench.load("SYNTHES1", backend)


def test_slsqps_log_makes_no_crash_of_an_undefined_gradient():
    problem = cutebench.define([1.0], lambda x: x[0], lambda x: [1.0 if x[0] > 0.5 else np.nan])
    record = cutebench.solve(problem, "scipy-slsqp")
    assert record.status == "unsolved" and "not finite" in record.message


def test_a_constant_derivative_costs_ipopt_the_same_whether_or_not_it_is_told():
    untold = "ipopt:grad_f_constant=no,jac_c_constant=no,jac_d_constant=no,hessian_constant=no"
    records = [cutebench.solve(load("SIMPLLPA"), method) for method in ("ipopt", untold)]
    told, other = (
        (r.charged.n_f, r.charged.n_g, r.charged.n_jac, r.charged.n_hess) for r in records
    )
    assert told == other and told[1:3] == (1, 1)


def test_trust_constr_keeps_its_claim_though_its_gtol_is_out_of_reach():
    record = cutebench.solve(load("HS40:noise=1e-3,noisy=gradient"), "scipy-trust-constr")
    assert (record.status, record.claimed) == ("unsolved", True) and "xtol" in record.message


@pytest.mark.parametrize("method", [*GENERAL, "scipy-cobyqa", "gilbert-rbfgs"])
@pytest.mark.parametrize("lower", [[1, 2], [1, -np.inf]])
def test_every_peer_takes_fixed_variables(method, lower):
    x, upper = casadi.SX.sym("x", 2), np.abs(lower)
    problem = cutebench.from_casadi(x, [0, 0], x[0] + (x[1] - 2) ** 2, lower=lower, upper=upper)
    record = cutebench.solve(problem, method)
    assert record.status == "solved" and record.x == pytest.approx([1, 2], abs=1e-5)


def test_ipopt_says_what_it_makes_of_a_fraction_and_of_too_many_equalities():
    with pytest.warns(UserWarning, match="2.7 runs as 2"):
        assert cutebench.solve(load("ROSENBR"), "ipopt:max_iter=2.7").iterations == 2
    assert (
        cutebench.solve(load("BARDNE"), "ipopt:dependency_detector=mumps").status == "unsupported"
    )


def test_the_record_shows_the_options_in_a_file_that_the_spec_names():
    def solved(text):
        Path("mine.opt").write_text(text)
        return cutebench.solve(load("ROSENBR"), "ipopt:option_file_name=mine.opt")

    plain, approximate = solved("# none\n"), solved("hessian_approximation limited-memory # why\n")
    assert plain.n_hess > approximate.n_hess == 0 and approximate.status == "solved"
    assert approximate.defaults["method"] == {"hessian_approximation": "limited-memory"}
    assert plain.fingerprint != approximate.fingerprint
    assert solved("max_iter 1\n").iterations == 1  # though cutebench sets that option too
