"""Large .nl models are parted into elements. CasADi's derivatives of the whole are the check."""

import random
from pathlib import Path

import casadi
import numpy as np
import pytest

import cutebench
from benchmarks.nl_loading import SHAPES, added, chain, chain_in_casadi, model
from cutebench.problems.ampl import model as building
from cutebench.problems.ampl import separation
from cutebench.problems.ampl.writing import as_model
from tests.problems.test_ampl import every_operator
from tests.support import study


def both_ways(text, monkeypatch):
    Path("model.nl").write_text(text)
    monkeypatch.setattr(building, "_needs_layers", lambda *_: True)
    for most in (0, np.inf):
        monkeypatch.setattr(building, "MOST_WHOLE", most)
        yield cutebench.load("model.nl")


def assert_alike(parted, whole, x=None):
    chance = np.random.default_rng(0)
    x = chance.uniform(0.2, 0.9, whole.n) if x is None else x
    y, v = chance.normal(size=whole.m), chance.normal(size=whole.n)
    for name in ("objective", "gradient", "constraints"):
        assert getattr(parted, name)(x) == pytest.approx(getattr(whole, name)(x), rel=1e-9)
    first, second = whole.jacobian(x).toarray(), whole.hessian(x, y, 0.7).toarray()
    np.testing.assert_allclose(parted.jacobian(x).toarray(), first, 1e-9, 1e-11, equal_nan=False)
    np.testing.assert_allclose(parted.hessian(x, y, 0.7).toarray(), second, 1e-9, 1e-10)
    assert parted.hessian_product(x, y, v, 0.7) == pytest.approx(second @ v, abs=1e-9)
    assert (parted.jacobian_pattern().toarray()[abs(first) > 1e-11] == 1).all()
    assert (parted.hessian_pattern().toarray()[abs(second) > 1e-10] == 1).all()
    assert not (parted.linear & ~whole.linear).any()
    assert np.array_equal(parted.lower, whole.lower) and np.array_equal(parted.x0, whole.x0)


@pytest.mark.parametrize("shape", SHAPES)
def test_dense_shapes_leave_nothing_whole(shape, monkeypatch):
    parted, whole = both_ways(SHAPES[shape](100), monkeypatch)
    assert_alike(parted, whole)
    assert np.array_equal(parted.linear, whole.linear)
    assert parted.linear_objective == whole.linear_objective
    assert as_model(parted).text == as_model(whole).text
    monkeypatch.setattr(building, "MOST_WHOLE", 0)
    monkeypatch.setattr(casadi, "jacobian", None)  # by which a whole model is differentiated
    cutebench.load("model.nl")


def test_a_short_model_with_a_dense_hessian_is_parted_too(monkeypatch):
    """log Σ exp(x) has the Hessian diag(p) − ppᵀ, where p = 1/n at 0."""
    Path("model.nl").write_text(SHAPES["a function of one long sum"](1000**2))
    monkeypatch.setattr(building, "from_casadi", None)  # which takes a model whole
    problem = cutebench.load("model.nl")
    expected = np.eye(1000) / 1000 - 1 / 1000**2
    np.testing.assert_allclose(problem.hessian(problem.x0, []).toarray(), expected)


def test_every_operator(monkeypatch):
    assert_alike(*both_ways(as_model(every_operator()).text, monkeypatch))


def test_sums_within_functions_within_sums(monkeypatch):
    """With limits so low that each way of parting is met, and each way of giving up."""
    limits = {"LONGEST_SUM": 4, "LARGEST_ELEMENT": 12, "MOST_LEVELS": 3, "MOST_SHAPES": 5}
    for name, value in limits.items():
        monkeypatch.setattr(separation, name, value)
    chance, x = random.Random(0), casadi.SX.sym("x", 4)
    for _ in range(8):
        nodes = casadi.vertsplit(x)
        for _ in range(20):
            a, b = chance.sample([chance.choice(nodes[-3:]), chance.choice(nodes)], 2)
            choice = casadi.if_else(a > 0.4, b, a * b)
            nodes.append(chance.choice([a + b, a / 3 - b, a * b, casadi.sin(a) + 1, -a, choice]))
        f, *rows = (chance.choice(nodes[4:]) + chance.choice(nodes) for _ in range(5))
        text = as_model(cutebench.from_casadi(x, np.ones(4), f, rows)).text
        assert_alike(*both_ways(text, monkeypatch))


def test_what_is_undefined_elsewhere_spoils_nothing(monkeypatch):
    logarithms = added(f"o43 v{j}" for j in range(30))
    guarded = f"o35 o29 v0 n0 {logarithms} o5 {added(f'v{j}' for j in range(50))} n2"
    parted, _ = both_ways(model(50, guarded, [(f"o41 {logarithms}", [])]), monkeypatch)
    x = np.full(50, -0.5)
    assert parted.objective(x) == 625 and (parted.gradient(x) == -50).all()
    assert np.isnan(parted.constraints(x)).all()


def test_a_chain_of_any_depth(monkeypatch):
    assert_alike(*both_ways(model(2, "o41 o0 v1 " * 600 + "v0"), monkeypatch))


@pytest.mark.parametrize(("n", "depth"), [(5, 40), (30, 40), study(5, 4000), study(400, 400)])
def test_a_chain_of_defined_variables_is_one_graph(n, depth, monkeypatch):
    Path("chain.nl").write_text(chain(n, depth))
    monkeypatch.setattr(building, "Layers", None)  # which would make each call slow
    assert_alike(cutebench.load("chain.nl"), chain_in_casadi(n, depth))


def test_a_dense_hessian_is_foreseen_and_not_built():
    n = 3000
    Path("model.nl").write_text(model(n, f"o5 {added(f'v{j}' for j in range(n))} n2"))
    problem = cutebench.load("model.nl")
    assert problem.hessian_size == n * n
    assert (problem.hessian_product(problem.x0, None, np.ones(n)) == 2 * n).all()
