"""On the catalog's LPs and convex QPs, a solved f is the optimum that another solver finds."""

import casadi
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import cutebench
from cutebench.problems.collection import catalog
from tests.support import load

METHODS = ("ipopt", "ipopt-lbfgs", "scipy-slsqp")
SAMPLE = ("DEGENLPA", "DEGENLPB", "DUALC1", "HS118", "HS268", "LISWET1")
MOST_SIZE = 1500  # n + m


def pytest_generate_tests(metafunc):
    programs = [
        entry.spec
        for entry in catalog.entries("s2mpj")
        if entry.classification[0] in "LQ" and entry.classification[1] in "LNBXU"
        if entry.n + entry.m <= MOST_SIZE
    ]
    metafunc.parametrize("spec", programs if metafunc.config.option.whole_collection else SAMPLE)


def optimum(problem):
    """By HiGHS for an LP, and PIQP for a QP. None if it is neither, or they find no optimum."""
    zero, probe = np.zeros(problem.n), np.sin(np.arange(problem.n) + 1.0)
    gradient, rows, offset = (
        each(zero) for each in (problem.gradient, problem.jacobian, problem.constraints)
    )
    hessian = problem.hessian(zero, np.zeros(problem.m))
    if not (
        np.allclose(problem.gradient(probe), gradient + hessian @ probe)
        and np.allclose(problem.constraints(probe), offset + rows @ probe)
        and np.linalg.eigvalsh(hessian.toarray())[0] >= -1e-12 * abs(hessian).max()
    ):
        return None
    low, high = problem.c_lower - offset, problem.c_upper - offset
    if not abs(hessian).max():
        linear = [LinearConstraint(rows, low, high)] if problem.m else []
        found = milp(gradient, constraints=linear, bounds=Bounds(problem.lower, problem.upper))
        return problem.objective(found.x) if found.success else None
    h, a = (casadi.sparsify(casadi.DM(each.toarray())) for each in (hessian, rows))
    options = {"piqp": {"eps_abs": 1e-10, "eps_rel": 1e-12}, "error_on_fail": False}
    solver = casadi.conic("qp", "piqp", {"h": h.sparsity(), "a": a.sparsity()}, options)
    found = solver(h=h, g=gradient, a=a, lba=low, uba=high, lbx=problem.lower, ubx=problem.upper)
    return problem.objective(found["x"].full().ravel()) if solver.stats()["success"] else None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow(sample=3)
def test_a_solved_f_is_the_optimum(spec):
    problem = load(spec)
    if (best := optimum(problem)) is None:
        assert spec not in SAMPLE
        pytest.skip("no convex program with an optimum")
    limit = 600 if spec in SAMPLE else 3  # a busy machine must not fail the sample
    records = [cutebench.solve(problem, method, time_limit=limit) for method in METHODS]
    solved = {each.method: each.f for each in records if each.status == "solved"}
    assert {"ipopt", "ipopt-lbfgs"} <= set(solved) or spec not in SAMPLE
    assert solved == pytest.approx(dict.fromkeys(solved, best), rel=2e-4, abs=2e-4)
    for each in records:  # a convex program with an optimum has no saddle, and is not infeasible
        assert each.kind in (("minimizer", "undetermined") if each.method in solved else (None,))
    if spec in SAMPLE:  # IPOPT's point on DUALC1 is left undetermined
        shown = [each for each in records if (spec, each.method) != ("DUALC1", "ipopt")]
        assert {each.kind for each in shown if each.method in solved} == {"minimizer"}
