"""The papers' methods under `--stop own`, where nobody tells them that they are done."""

from itertools import count

import numpy as np
import pytest

from cutebench.methods.interface import MonitoredProblem
from cutebench.methods.registry import resolve
from cutebench.methods.stopping import Reached, followed
from tests.support import load

BT6, BARD = "BT6", "BARDNE:as=least-squares"
MINIMA = {BT6: 0.27704479, BARD: 8.2148773e-3 / 2}  # from the SIF files
CASES = [
    (BT6, "gilbert-rbfgs"),
    (BT6, "coleman-conn"),
    (BT6, "coleman-yuan"),
    (BT6, "yabe-yamaki-sqp"),
    (BT6, "fernandez-ssqp"),
    (BARD, "yabe-yamaki-nls"),
]
MOST_ITERATIONS = 1000


def monitored(spec, seen, stop="own", most=MOST_ITERATIONS):
    """The common test's tolerance is NaN, so that no rule can come from it."""

    def should_stop(x, iteration=None):
        seen.append(iteration)
        return "iteration_limit" if iteration >= most else None

    told = {"should_stop": should_stop, "tol": np.nan, "max_iter": most, "stop": stop}
    return MonitoredProblem.of(load(spec), **told)


def run(spec, method, *limits, **options):
    seen = []
    return resolve(method, **options).run(monitored(spec, seen, *limits)), seen[-1]


@pytest.mark.parametrize(("spec", "method"), CASES)
def test_each_stops_at_the_minimum_and_sooner_if_less_is_asked(spec, method):
    (result, iterations), (_, fewer) = run(spec, method), run(spec, method, accuracy=1e-3)
    assert result.claimed and fewer < iterations < 40
    assert load(spec).objective(result.x) == pytest.approx(MINIMA[spec], rel=1e-6)


@pytest.mark.parametrize(("spec", "method"), CASES)
def test_under_the_common_test_the_rule_is_out_of_reach(spec, method):
    _, own = run(spec, method, accuracy=1e-2)
    result, common = run(spec, method, "common", own + 2, accuracy=1e-2)
    assert common == own + 2 and not result.claimed


@pytest.mark.parametrize(("spec", "method"), CASES)
def test_rounding_ends_a_run_at_its_best_point_with_no_claim(spec, method):
    result, iterations = run(spec, method, accuracy=1e-200)
    assert not result.claimed and iterations < 80
    assert load(spec).objective(result.x) == pytest.approx(MINIMA[spec], rel=1e-6)


@pytest.mark.parametrize(("spec", "method"), CASES)
def test_noise_ends_a_run_before_the_limit(spec, method):
    result, iterations = run(
        f"{spec}{',' if ':' in spec else ':'}noise=1e-8", method, accuracy=1e-14
    )
    assert not result.claimed and iterations < MOST_ITERATIONS / 4
    assert load(spec).objective(result.x) == pytest.approx(MINIMA[spec], abs=1e-6)


@pytest.mark.parametrize(("fall", "last"), [(0, 100), (1, MOST_ITERATIONS)])
def test_far_from_its_accuracy_a_run_goes_on_only_while_f_falls(fall, last):
    seen = []
    iterates = (Reached(np.full(5, k), -fall * k, 1.0) for k in count())
    result = followed(monitored(BT6, seen), iterates, 1e-8)
    assert seen[-1] == last and not result.claimed


def test_printed_coleman_conn_looks_at_c_before_it_claims():
    """BT10 has as many constraints as variables, so its reduced gradient is always empty."""
    result, _ = run("BT10", "coleman-conn:safeguards=off")
    assert result.claimed and result.x == pytest.approx([1, 1], abs=1e-7)
