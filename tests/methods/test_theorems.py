"""Each method against the theorem of its paper."""

from dataclasses import replace

import numpy as np
import pytest

import cutebench
from cutebench.experiments import coleman_yuan, gilbert, rates
from cutebench.experiments import fernandez as section_6
from cutebench.methods import fernandez
from cutebench.methods.gilbert import Rules
from cutebench.methods.safeguards.hessians import GuardedHessian
from cutebench.numerics.reduced_hessian import DenseHessian
from tests.support import load

SMALL = ["BT6", "BT11", "HS79"]
BOTH = ["safeguards=off", "safeguards=on"]


def is_superlinear(errors, lag=1):
    """The errors vanish, and of late by far more than any steady linear rate on these problems."""
    return errors[-1] < 1e-6 and (errors[-1] / errors[-4]) ** (lag / 3) < 0.12**lag


def local_errors(spec, method):
    problem = load(spec)
    return rates.local_errors(problem, method, rates.solution_of(problem, "ipopt"))


@pytest.mark.parametrize("spec", SMALL)
def test_steepest_descent_fails_the_test_of_rates(spec, monkeypatch):
    monkeypatch.setattr(GuardedHessian, "update", lambda self, step, change: None)
    errors = local_errors(spec, "coleman-conn")
    assert min(errors) < errors[0] / 100 and not is_superlinear(errors)


@pytest.mark.parametrize("spec", SMALL)
@pytest.mark.parametrize("safeguards", BOTH)
def test_gilbert_3_2_unit_steps_one_linearization_and_superlinear_x(spec, safeguards):
    problem, method = load(spec), f"gilbert-rbfgs:{safeguards}"
    solution = rates.solution_of(problem, method)
    iterations = gilbert.until_rounding(rates.observe(problem, method, solution), solution)
    assert gilbert.ideal_steps(iterations) >= (5 if safeguards == "safeguards=off" else 4)
    assert is_superlinear(gilbert.tangent_errors(iterations, solution))


@pytest.mark.parametrize("spec", SMALL)
@pytest.mark.parametrize("update", ["bfgs", "dfp"])
@pytest.mark.parametrize("rest", ["safeguards=off", "safeguards=off,vertical=1.4", "safeguards=on"])
@pytest.mark.slow(sample=3)
def test_coleman_conn_3_16_two_step_superlinear(spec, update, rest):
    assert is_superlinear(local_errors(spec, f"coleman-conn:update={update},{rest}"), lag=2)


@pytest.mark.parametrize("spec", SMALL)
def test_coleman_yuan_superlinear(spec):
    assert is_superlinear(local_errors(spec, "coleman-yuan"))


@pytest.mark.parametrize("spec", ["BT6", "HS78", "HS79"])
@pytest.mark.parametrize("phi", [-0.1, 0, 1])
def test_yabe_yamaki_4_superlinear(spec, phi):
    assert is_superlinear(local_errors(spec, f"yabe-yamaki-sqp:safeguards=off,phi={phi}"))


@pytest.mark.parametrize("phi", [-0.1, 0, 1])
@pytest.mark.parametrize("safeguards", BOTH)
def test_yabe_yamaki_3_superlinear_where_gauss_newton_is_linear(phi, safeguards):
    spec, method = "KOWOSBNE:as=least-squares", f"yabe-yamaki-nls:{safeguards}"
    assert is_superlinear(local_errors(spec, f"{method},phi={phi}"))
    linear = rates.ratios(local_errors(spec, f"{method},update=gauss-newton"))
    assert linear[-10:] == pytest.approx([0.63] * 10, abs=0.02)


@pytest.mark.parametrize("update", ["bfgs", "psb", "broyden", "exact"])
@pytest.mark.parametrize("safeguards", [False, True])
def test_fernandez_2_superlinear_without_constraint_qualification(update, safeguards):
    problem = replace(section_6.example(), x0=np.array([-1.02, 0.01]))
    residuals = []
    for state in section_6.followed(
        problem, fernandez.Options(update=update, safeguards=safeguards), np.array([0.1, 8.2, 8.3])
    ):
        residuals.append(state.residual)
        if state.residual < 1e-11 or len(residuals) > 20:
            break
    assert is_superlinear(residuals) and state.x == pytest.approx([-1, 0], abs=1e-9)


@pytest.mark.parametrize(
    "method", ["gilbert-rbfgs", "coleman-yuan", "coleman-yuan:reading=literal"]
)
@pytest.mark.slow(sample=3)
def test_the_searches_alone_keep_b_positive_definite(method, monkeypatch):
    update, smallest = DenseHessian.update, []

    def watched(self, step, change):
        update(self, step, change)
        smallest.append(np.linalg.eigvalsh(self.matrix)[0])

    monkeypatch.setattr(DenseHessian, "update", watched)
    for spec in ("BT6", "HS100:as=equalities", "MWRIGHT", "ORTHREGA"):  # none of them convex
        cutebench.solve(load(spec), method, safeguards=False, max_iter=60)
    assert len(smallest) > 40 and min(smallest) > 0


@pytest.mark.study
def test_coleman_yuan_table_2_and_its_labels(monkeypatch):
    monkeypatch.setattr(coleman_yuan, "RANDOM", {})  # they are in no ratio
    by_problem, means = coleman_yuan.tables("s2mpj")
    assert "The fit is not the printed algorithm" in " ".join(by_problem.notes)
    assert max(float(row[11].text) for row in by_problem.rows) < 1e-3  # the fit's errors
    _, _, values, _, derivatives, _ = (cell.text for cell in means.rows[0])
    assert 0.5 <= float(values) <= 0.7 and 0.6 <= float(derivatives) <= 1.3
    assert "times the paper's on" in means.notes[0]


def test_a_ratio_that_belies_a_theorem_is_pointed_out():
    assert not rates.exceptions([["A", "phi=0", "1.0e-02"], ["B", "update=gauss-newton", "6e-01"]])
    assert "on DTOC6 do not" in rates.exceptions([["DTOC6", "phi=0", "1.6e+00"]])[0]


def test_printed_coleman_conn_needs_only_an_inverse_and_one_c():
    hessian = DenseHessian(scaled=False)
    hessian.update(np.ones(1), np.full(1, -2.0))
    assert hessian.solve(np.ones(1)) == pytest.approx([-0.5])
    record = cutebench.solve(load("HS78"), "coleman-conn:safeguards=off")
    assert (record.status, record.n_f, record.n_c) == ("solved", 0, record.iterations)


def test_gilberts_last_piece_is_tested(monkeypatch):
    """From x = 0, the slope of (x − 50)²/200 meets (2.13) only at the end of the second piece."""
    updates = []
    monkeypatch.setattr(Rules, "most_pieces", 1)
    monkeypatch.setattr(DenseHessian, "update", lambda *arguments: updates.append(arguments))
    problem = cutebench.define([0.0], lambda x: (x[0] - 50) ** 2 / 200, lambda x: (x - 50) / 100)
    record = cutebench.solve(problem, "gilbert-rbfgs:safeguards=off,omega2=0.9", max_iter=1)
    assert record.x == pytest.approx([5.5]) and updates[-1][1] == pytest.approx([5.5])


@pytest.mark.slow
def test_fernandez_table_1():
    runs = section_6.converged_runs(fernandez.Options(update="bfgs", safeguards=False))
    assert len(runs) == len(section_6.converged_runs(fernandez.Options())) == 100
    factors = section_6.last_means(runs)[0] / [
        1.6854e-1,
        3.1049e-2,
        2.0858e-3,
        3.2931e-5,
        2.4906e-8,
    ]
    assert ((factors > 0.1) & (factors < 10)).all()
    assert section_6.sqp_is_inconsistent(section_6.example(), np.array([-1.1, 0.05]))
    assert not section_6.sqp_is_inconsistent(section_6.example(), section_6.SOLUTION)
