"""A fixed variable does no harm, whatever the derivatives by it."""

from pathlib import Path

import casadi
import numpy as np
import pytest

import cutebench
from benchmarks.nl_loading import model
from cutebench.problems.ampl import model as ampl
from tests.support import ROOT, needs_cutest

# Each is x² + y² + y·√p with x + y + √p ≥ 1, and p fixed at 0.
BOUNDS = {"lower": [0, 0, 0], "upper": [np.inf, np.inf, 0], "c_lower": 1}


def by_functions():
    inf = np.inf
    return cutebench.define(
        [0, 0, 0],
        lambda x: x[0] ** 2 + x[1] ** 2 + x[1] * np.sqrt(x[2]),
        lambda x: [2 * x[0], 2 * x[1], inf],
        constraints=lambda x: x[0] + x[1] + np.sqrt(x[2]),
        jacobian=lambda x: [1, 1, inf],
        hessian=lambda x, _: [[2, 0, 0], [0, 2, inf], [0, inf, -inf]],
        **BOUNDS,
    )


def by_expressions(kind):
    x = kind.sym("x", 3)
    root = casadi.sqrt(x[2])
    f = x[0] ** 2 + x[1] ** 2 + x[1] * root
    return cutebench.from_casadi(x, [0, 0, 0], f, x[0] + x[1] + root, **BOUNDS)


def by_file(most_whole):
    text = model(3, "o54 3 o2 v0 v0 o2 v1 v1 o2 v1 o39 v2", [("o39 v2", [0, 1])])
    Path("root.nl").write_text(text.removesuffix("2 0\n") + "4 0\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ampl, "MOST_WHOLE", most_whole)
        patch.setattr(ampl, "_needs_layers", lambda *_: True)
        return cutebench.load("root.nl")


SOURCES = {
    "define": by_functions,
    "SX": lambda: by_expressions(casadi.SX),
    "MX": lambda: by_expressions(casadi.MX),
    "small file": lambda: by_file(2000),
    "large file": lambda: by_file(0),
}


@pytest.mark.parametrize("source", SOURCES)
def test_an_infinite_derivative_by_a_fixed_variable_does_not_matter(source):
    problem, x = SOURCES[source](), np.array([1.0, 2, 0])
    assert (problem.objective(x), problem.gradient(x).tolist()) == (5, [2, 4, 0])
    assert problem.jacobian(x).toarray().tolist() == [[1, 1, 0]]
    assert problem.hessian(x, [1]).toarray().tolist() == np.diag([2, 2, 0]).tolist()
    assert problem.hessian_product(x, [1], np.ones(3)).tolist() == [2, 2, 0]
    for method in ("ipopt", "scipy-slsqp"):
        run = cutebench.solve(problem, method)
        assert (run.status, run.f) == ("solved", pytest.approx(0.5, abs=1e-5))


@pytest.mark.parametrize("backend", ["sif", pytest.param("pycutest", marks=needs_cutest)])
def test_nor_does_it_once_the_variable_is_removed(backend):
    problem, x = cutebench.load(ROOT / "tests/problems/sif/ROOT.SIF", backend), np.ones(3)
    assert problem.hessian_product(x, None, x).tolist() == problem.gradient(x).tolist() == [2] * 3


def test_finite_derivatives_by_a_fixed_variable_are_the_models_own():
    x, bounds = casadi.SX.sym("x", 2), {"lower": [-9, 3], "upper": [9, 3]}
    for problem in (
        cutebench.from_casadi(x, [0, 3], x[0] * x[1], **bounds),
        cutebench.define([0, 3], lambda x: x[0] * x[1], lambda x: x[::-1], **bounds),
    ):
        assert (problem.objective([2, 5]), problem.gradient([2, 5]).tolist()) == (10, [5, 2])


@pytest.mark.slow
def test_such_problems_can_be_sent_to_a_worker():
    for source in ("define", "SX"):
        (run,) = cutebench.run(["scipy-slsqp"], [SOURCES[source]()], out=f"{source}.jsonl")
        assert run.status == "solved"


@pytest.mark.parametrize(("limit", "solved"), [(4, True), (1, False)])
def test_a_file_may_fix_all_its_variables(limit, solved):
    Path("all.mps").write_text(
        "NAME\nROWS\n N f\n L r\nCOLUMNS\n x f -1 r 1\n y f -2 r 1\n"
        f"RHS\n rhs r {limit}\nBOUNDS\n FX b x 1\n FX b y 1\nENDATA\n"
    )
    run = cutebench.solve("all.mps", "ipopt")
    assert (run.status == "solved", run.f, run.point) == (solved, -3, [1, 1])
