"""The derivative check on the catalog, given through `define`: false alarms, and planted slips."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import cutebench
from cutebench.judging.derivatives import mismatch
from cutebench.problems.collection import catalog
from cutebench.problems.problem import functions_of

pytestmark = pytest.mark.filterwarnings("ignore")

SAMPLE = ("BARD", "BROWNBS", "HELIX", "HS71", "HS87", "HS111", "MEYER3", "DJTL")
MOST_SOLVED = 100  # n + m, up to which a problem is also checked at its solution
# The files' own derivatives, which S2MPJ keeps where a function branches, and which are wrong.
WRONG = {"GULF": {"hessian"}, "GULFNE": {"hessian"}}
SLOW = ("DIAMON", "DMN")  # one of their Hessians takes seconds, so those are left out
SLIPS = {"sign": -1.0, "left out": 0.0, "doubled": 2.0, "1% off": 1.01}


def chosen(config, every=1):
    specs = [entry.spec for entry in catalog.entries("s2mpj")]
    return specs[::every] if config.option.whole_collection else SAMPLE


def pytest_generate_tests(metafunc):
    if "spec" in metafunc.fixturenames:
        metafunc.parametrize("spec", chosen(metafunc.config))


def defined(problem):
    bounds = {name: getattr(problem, name) for name in ("lower", "upper", "c_lower", "c_upper")}
    functions = functions_of(problem)
    if problem.name.startswith(SLOW):
        del functions["hessian"], functions["hessian_product"]
    return cutebench.define(problem.x0, **functions, **bounds)


def alarms(spec):
    """At the start, and at IPOPT's solution of a small problem."""
    problem = cutebench.load(spec, "s2mpj")
    points = {"start": problem.x0}
    if problem.n + problem.m <= MOST_SOLVED and not spec.startswith(SLOW):
        record = cutebench.solve(problem, "ipopt", max_iter=100)
        if record.status == "solved":
            points["solution"] = np.array(record.x)
    return {name: mismatch(defined(problem), x) for name, x in points.items()}


def test_only_a_wrong_derivative_raises_an_alarm(spec):
    found = {each.function for each in alarms(spec).values() if each}
    assert found == WRONG.get(spec.partition(":")[0], set())


def with_slip(problem, name, index, factor):
    """One entry of a derivative is multiplied by the factor."""

    def slipped(*arguments):
        value = getattr(problem, name)(*arguments)
        if name == "gradient":
            value[index] *= factor
            return value
        change = [(factor - 1) * value[index]], tuple([each] for each in index)
        return value + csr_array(change, shape=value.shape)

    return replace(problem, **{name: slipped})


def planted(spec):
    """For a random nonzero entry of each derivative and each slip: whether just that is named."""
    problem, random = defined(cutebench.load(spec, "s2mpj")), np.random.RandomState(0)
    x = np.clip(problem.x0, problem.lower, problem.upper)
    values = {"gradient": problem.gradient(x), "jacobian": problem.jacobian(x)}
    if problem.hessian:
        values["hessian"] = problem.hessian(x, 2 + np.sin(np.arange(problem.m)))
    for name, value in values.items():
        if places := np.transpose(value.nonzero()).tolist():
            for slip, factor in SLIPS.items():
                index = tuple(places[random.randint(len(places))])
                found = mismatch(with_slip(problem, name, index, factor), x)
                yield name, slip, bool(found) and (found.function, found.index) == (name, index)


@pytest.mark.study
def test_planted_slips_are_named(request):
    caught, tried = Counter(), Counter()
    for spec in chosen(request.config, every=10):
        for name, slip, is_named in planted(spec):
            tried.update([name, slip])
            caught.update([name, slip] if is_named else [])
    print({key: f"{caught[key]} of {count}" for key, count in tried.items()})
    assert all(caught[key] >= 0.9 * tried[key] > 0 for key in ("gradient", "jacobian", "hessian"))
