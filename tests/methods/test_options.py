"""How options are read from a spec, or from the keywords of `solve`."""

import numpy as np
import pytest

import cutebench
from cutebench.methods.registry import resolve
from tests.support import load


def test_none_and_whole_floats_reach_a_method_as_python_would_give_them():
    seen = []

    def mine(problem, radius=None, step=1.0, steps=3, word="a", kind=None, **others):
        seen.append((radius, step, steps, word, kind, others))
        return problem.x0

    texts = {"radius": "None", "step": "None", "steps": "1e3", "word": "None", "kind": "none"}
    cutebench.solve(load("HS6"), mine, **texts, more="None")
    assert seen == [(None, None, 1000, "None", "none", {"more": None})]
    assert type(seen[0][2]) is int
    assert resolve("ipopt:nlp_scaling_method=None").values == {"nlp_scaling_method": "None"}


@pytest.mark.filterwarnings("ignore:.*(should be|scikit-sparse)")
@pytest.mark.parametrize(
    ("given", "in_force"),
    [
        ("scipy-least-squares:max_nfev=1e3", "max_nfev=1000"),
        ("scipy-least-squares:max_nfev=inf", "max_nfev=1000000000"),
        ("scipy-least-squares:ftol=off,gtol=-1,xtol=1e-15", "ftol=0,gtol=-1,xtol=1e-15"),
        ("scipy-trust-constr:initial_constr_penalty=0", "initial_constr_penalty=0"),
        ("scipy-trust-constr:factorization_method=NormalEquation", "method=AugmentedSystem"),
    ],
)
def test_specs_that_the_first_release_solved_with(given, in_force, monkeypatch):
    monkeypatch.setattr("cutebench.methods.peers.scipy_options.find_spec", lambda name: None)
    record = cutebench.solve(load("HS8:as=least-squares" if "least" in given else "HS6"), given)
    assert record.status == "solved" and record.method.endswith(in_force)


def test_numpys_numbers_are_options():
    assert resolve("scipy-lbfgsb", maxcor=np.int64(3)).spec == "scipy-lbfgsb:maxcor=3"


def test_stop_and_budget_go_to_a_method_that_has_such_options():
    def declares(problem, budget=5):
        return problem.x0

    def takes_any(problem, **options):
        return problem.x0

    def shown(method, **keywords):
        record = cutebench.solve(load("HS6"), method, **keywords)
        return record.method, record.settings.stop, record.settings.budget

    assert shown(declares, budget=7, stop="own") == ("declares:budget=7", "own", None)
    assert shown(takes_any, budget=7, stop="own") == ("takes_any:budget=7,stop=own", "common", None)
    assert shown("coleman-yuan", stop="paper") == ("coleman-yuan:stop=paper", "common", None)
    assert shown("coleman-yuan", stop="own") == ("coleman-yuan", "own", None)
    assert shown("scipy-slsqp", stop="own", budget=1e2) == ("scipy-slsqp", "own", 100)
