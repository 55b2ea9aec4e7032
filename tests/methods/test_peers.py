import csv

import pytest

import cutebench
from cutebench import InputError
from tests.support import BACKENDS, DATA, load

GENERAL = ["scipy-slsqp", "scipy-trust-constr", "ipopt", "ipopt-lbfgs", "uno"]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", GENERAL)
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
def test_peers_cost_no_more_than_they_do_without_the_harness(method):
    rows = csv.DictReader((DATA / "equality-peers.csv").read_text().splitlines())
    wanted = ("BT11", "DTOC4", "HS39", "HS78", "MWRIGHT")
    theirs = sum(int(r["n_jac"]) for r in rows if r["method"] == method and r["problem"] in wanted)
    assert (
        0.6 * theirs <= sum(cutebench.solve(load(name), method).n_jac for name in wanted) <= theirs
    )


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
