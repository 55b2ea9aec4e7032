"""Perturbed starts and noise."""

import numpy as np
import pytest

import cutebench
from cutebench import InputError, read_records
from tests.support import BACKENDS, load, run

LOGARITHM = """
import numpy as np, cutebench
def problem():
    return cutebench.define([0.1] * 3, lambda x: np.log(x).sum(), lambda x: 1 / x)
"""


def test_starts_fill_the_stated_box():
    starts = np.array([load(f"PENALTY1:N=30,perturb=0.5,draw={k}").x0 for k in range(6)])
    x0 = np.arange(1, 31)
    moves = (starts - x0) / (0.5 * x0)
    assert 0.9 < moves.max() <= 1 and -1 <= moves.min() < -0.9 and abs(moves.mean()) < 0.15


def test_a_start_is_within_the_bounds_and_not_on_them():
    for draw in range(10):
        problem = load(f"HS71:perturb=2,draw={draw}")
        assert np.all(problem.lower < problem.x0) and np.all(problem.x0 < problem.upper)


def test_a_start_is_drawn_again_where_functions_are_undefined(tmp_path):
    (tmp_path / "log.py").write_text(LOGARITHM)
    for draw in range(5):
        assert cutebench.load(f"log.py:perturb=1,draw={draw}").x0.min() > 0


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_draw_is_the_same_everywhere(backend):
    assert load("HS6:perturb=0.1,draw=3", backend).x0 == pytest.approx(
        [-1.2230995135537452, 0.9856745663562857], abs=1e-12
    )


@pytest.mark.parametrize(("law", "deviation"), [("gaussian", 1), ("uniform", 3**-0.5)])
def test_noise_is_fresh_and_of_its_size(law, deviation):
    problem, exact = cutebench.load(f"HS6:noise=0.01,distribution={law}", "s2mpj"), load("HS6")
    noise = np.array([problem.objective(exact.x0) for _ in range(2000)]) - exact.objective(exact.x0)
    assert problem.noise == 0.01 and noise.std() == pytest.approx(0.01 * deviation, rel=0.06)
    assert (np.abs(noise).max() <= 0.01) == (law == "uniform")


@pytest.mark.parametrize(
    ("noisy", "moved"),
    [("all", "fcgJH"), ("values", "fc"), ("derivatives", "gJH"), ("gradient", "g")],
)
def test_noise_reaches_only_the_named_functions_and_keeps_sparsity(noisy, moved):
    def values(p):
        x = p.x0
        parts = p.objective(x), p.constraints(x), p.gradient(x), p.jacobian(x).toarray()
        return dict(zip("fcgJH", (*parts, p.hessian(x, np.ones(p.m)).toarray()), strict=True))

    exact, problem = values(load("DTOC4")), cutebench.load(f"DTOC4:noise=1,noisy={noisy}", "s2mpj")
    found = values(problem)
    assert "".join(k for k in found if np.any(found[k] != exact[k])) == moved
    assert np.array_equal(found["H"], found["H"].T)
    assert problem.jacobian(problem.x0).nnz == load("DTOC4").jacobian(problem.x0).nnz


def test_the_judge_sees_the_true_problem():
    record = cutebench.solve(cutebench.load("HS6:noise=1", "s2mpj"), lambda problem: np.ones(2))
    assert (record.status, record.f) == ("solved", 0)


@pytest.mark.slow
def test_a_study_is_the_same_for_any_jobs_and_in_python():
    study = ("-m", "gilbert-rbfgs", "-p", "HS6", "--perturb", 0.1, "--draws", 2, "--max-iter", 20)
    study += ("--noise", 1e-4, "--noise", 1e-2, "--noisy", "gradient")
    ends = []
    for jobs in (1, 2):
        assert run(*study, "-j", jobs, "-o", f"{jobs}.jsonl").exit_code == 0
        ends.append({each.problem: each.f for each in read_records(f"{jobs}.jsonl")})
    assert ends[0] == ends[1] and len(set(ends[0].values())) == 4
    for spec, f in ends[0].items():
        assert cutebench.solve(load(spec), "gilbert-rbfgs", max_iter=20).f == f


@pytest.mark.parametrize("option", ["perturb=-1", "noise=nan", "draw=1.5", "noisy=some"])
def test_a_bad_variation_is_named(option):
    with pytest.raises(InputError, match=option.split("=")[0]):
        cutebench.load(f"HS6:{option}", "s2mpj")
