"""The variations `permute`, `rotate`, `digits` and `fail`."""

import numpy as np
import pytest

import cutebench
from cutebench import InputError, read_records
from cutebench.judging.best import best_known
from cutebench.problems.ampl.writing import as_model
from tests.support import differences, invoke, load, needs_cutest, run, study

HS71_F, HS71_X = 17.0140173, [1, 4.7429994, 3.8211503, 1.3794082]  # Hock and Schittkowski


@pytest.mark.parametrize(
    ("spec", "backend"),
    [
        ("HS71:permute=on", "s2mpj"),
        ("HS77:permute=on,rotate=on,scale_x=2", "s2mpj"),
        study("BARDNE:as=least-squares,rotate=on", "s2mpj"),
        pytest.param("HS77:permute=on,rotate=on", "pycutest", marks=needs_cutest),
    ],
)
def test_the_chain_rule_holds(spec, backend):
    new, old = load(spec, backend), load(spec.split(",rotate")[0].split(":permute")[0], backend)
    y, weights = new.x0 + 0.1, np.arange(1.0, new.m + 1)
    assert new.objective(new.x0) == pytest.approx(old.objective(old.x0))
    assert new.constraints(new.x0) == pytest.approx(old.constraints(old.x0))
    close = {"rel": 1e-5, "abs": 1e-5}
    assert new.gradient(y) == pytest.approx(differences(new.objective, y), **close)
    assert new.jacobian(y).toarray() == pytest.approx(differences(new.constraints, y), **close)
    hessian = new.hessian(y, weights)
    expected = differences(lambda z: new.gradient(z) + weights @ new.jacobian(z), y)
    assert hessian.toarray() == pytest.approx(expected, **close)
    assert new.hessian_product(y, weights, y) == pytest.approx(expected @ y, **close)
    assert hessian.indices.tolist() == new.hessian_pattern().indices.tolist()
    assert new.jacobian(y).indices.tolist() == new.jacobian_pattern().indices.tolist()
    assert new.symbolic()(y).full().ravel() == pytest.approx(
        [new.objective(y), *new.constraints(y)]
    )
    assert len(as_model(new).columns) == new.n


def test_a_rotation_keeps_lengths_and_curvatures():
    old, new = load("ROSENBR"), load("ROSENBR:rotate=on")
    assert np.linalg.norm(new.x0) == pytest.approx(np.hypot(1.2, 1))
    assert abs(new.x0) != pytest.approx(abs(old.x0))
    by_hand = np.linalg.eigvalsh([[1330, 480], [480, 200]])
    assert np.linalg.eigvalsh(new.hessian(new.x0).toarray()) == pytest.approx(by_hand)


def test_a_draw_is_the_same_everywhere():
    """Stored results depend on these, so they must never change."""
    assert load("ROSENBR:rotate=on").x0 == pytest.approx([-1.28656054, -0.88586793])
    orders = [load(f"HS71:permute=on,draw={k}").x0.tolist() for k in range(3)]
    assert orders == [[1, 5, 1, 5], [1, 5, 1, 5], [5, 1, 5, 1]]


def test_the_solution_and_the_best_known_f_follow_a_permutation():
    record = cutebench.solve(load("HS71:permute=on"), "scipy-slsqp")
    assert record.status == "solved"
    assert sorted(record.point) == pytest.approx(sorted(HS71_X), abs=1e-4)
    assert record.point != pytest.approx(HS71_X, abs=1e-4)
    assert best_known("HS71:digits=3,fail=0.1,permute=on", 4, 2) == pytest.approx(HS71_F)


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("HS71:rotate=on", "its bounds"),
        ("ARWHEAD:N=101,rotate=on", "sparsity of its Hessian, from 301 entries to 10,201"),
        study("ARWHEAD:N=2001,rotate=on", "at most 2,000 variables"),
        ("HS71:permute=2", "on or off"),
        *((f"HS71:digits={each}", "from 1 to 17") for each in ("0", "2.5", "18")),
        *((f"HS71:fail={each}", "from 0 to 1") for each in ("-0.1", "5", "nan")),
    ],
)
def test_a_refusal_gives_its_reason(spec, reason):
    with pytest.raises(InputError, match=reason):
        load(spec)


def test_values_are_rounded_and_derivatives_are_not():
    problem, x = load("HS71:digits=3"), np.array(HS71_X)
    assert problem.objective(x) == 17.0
    assert sorted(problem.constraints(x + 1)) == [25.9, 107]  # less their constants, 40 and 25
    assert problem.gradient(x).tolist() == load("HS71").gradient(x).tolist()
    with pytest.raises(InputError, match="rounded values"):
        as_model(problem)


def test_calls_fail_at_the_stated_rate_and_alike_for_every_method():
    problem = load("HS71:fail=0.2,noise=0.1,digits=4")

    def values():
        fresh = problem.afresh()
        return np.array([fresh.objective(problem.x0) for _ in range(1000)])

    assert 160 < np.isnan(values()).sum() < 240  # 200, with a deviation of 13
    np.testing.assert_array_equal(values(), values())
    assert (problem.exact.objective(problem.x0), problem.afresh().noise) == (16, 0.1)


@pytest.mark.parametrize("options", ["digits=1", "fail=1"])
def test_runs_are_judged_on_the_true_problem(options):
    def returns_the_start(problem):
        problem.objective(problem.x0)
        return problem.x0

    record = cutebench.solve(load(f"ROSENBR:{options}"), returns_the_start)
    assert record.f == pytest.approx(24.2)


@pytest.mark.study
def test_reports_keep_variations_apart(own_folder):
    problems = ["-p", "HS6:rotate=on", "-p", "HS6:permute=on", "-p", "HS6:digits=9,fail=0.01"]
    assert "copies" not in run("-m", "scipy-slsqp", *problems, "--draws", 2).output
    assert len(read_records("results.jsonl")) == 6
    table = invoke("table", "results.jsonl").output
    for words in ("variables rotated", "variables permuted", "values rounded to 9 digits, values"):
        assert f"Summary, with {words}" in table
