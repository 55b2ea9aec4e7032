"""A plain wrapper with a peer's options, which never calls `should_stop`, scores as the peer."""

from dataclasses import replace

import casadi
import numpy as np
import pytest
from scipy.optimize import BFGS, Bounds, NonlinearConstraint, least_squares, minimize

import cutebench
from cutebench.records.record import COUNTERS
from tests.support import load, specs, study

EPSILON = np.finfo(float).eps


def options(problem, **tight):
    return {"maxiter": problem.max_iter, **(tight if problem.stop == "common" else {})}


def by_scipy(p, method, settings, jacobian, **more):
    c = NonlinearConstraint(p.constraints, p.c_lower, p.c_upper, jacobian)
    sides = {
        "bounds": Bounds(p.lower, p.upper) if p.has_bounds else None,
        "constraints": [c] * bool(p.m),
    }
    return minimize(
        p.objective, p.x0, jac=p.gradient, method=method, options=settings, **sides, **more
    )


def slsqp(p):
    return by_scipy(p, "SLSQP", options(p, ftol=1e-16), lambda x: p.jacobian(x).toarray())


def lbfgsb(p):
    return by_scipy(p, "L-BFGS-B", options(p, ftol=0, gtol=0), None)


def trust_constr(p):
    settings = options(p, gtol=0, xtol=EPSILON, barrier_tol=EPSILON)
    return by_scipy(p, "trust-constr", settings, p.jacobian, hess=BFGS())


def cobyqa(p):
    return minimize(p.objective, p.x0, method="COBYQA", options=options(p, final_tr_radius=1e-10))


def gauss_newton(p):
    """SciPy's function neither takes a limit on its iterations nor returns their count."""
    tight = dict.fromkeys(("ftol", "xtol", "gtol"), EPSILON) if p.stop == "common" else {}
    return least_squares(p.residuals, p.x0, lambda x: p.residual_jacobian(x).toarray(), **tight)


class Function(casadi.Callback):
    """Each output is computed only if it is asked for."""

    def __init__(self, name, sizes, *outputs):
        super().__init__()
        self.sizes, self.outputs = sizes, outputs
        self.construct(name, {})

    def get_n_in(self):
        return len(self.sizes)

    def get_n_out(self):
        return len(self.outputs)

    def get_sparsity_in(self, index):
        return casadi.Sparsity.dense(self.sizes[index])

    def get_sparsity_out(self, index):
        return self.outputs[index][0]

    def has_eval_buffer(self):
        return True

    def eval_buffer(self, arguments, results):
        for result, (_, function) in zip(results, self.outputs, strict=True):
            if result:
                np.frombuffer(result)[:] = function(np.frombuffer(arguments[0]))
        return 0


def ipopt(p):
    """It is not told what is linear. It is told the sparsity, on which its rounding depends."""
    dense, pattern = casadi.Sparsity.dense, p.jacobian_pattern().tocoo()
    sparsity = casadi.Sparsity.triplet(p.m, p.n, pattern.row.tolist(), pattern.col.tolist())
    f, c, x = (dense(1), p.objective), (dense(p.m), p.constraints), casadi.MX.sym("x", p.n)
    jacobian = sparsity, lambda x: p.jacobian(x).toarray()[*sparsity.get_triplet()]
    functions = [
        Function("nlp_f", [p.n, 0], f),
        Function("nlp_g", [p.n, 0], c),
        Function("nlp_grad_f", [p.n, 0], f, (dense(p.n), p.gradient)),
        Function("nlp_jac_g", [p.n, 0], c, jacobian),
    ]
    settings = options(p, tol=1e-14, acceptable_iter=0, bound_relax_factor=0.0)
    settings |= {"max_iter": settings.pop("maxiter"), "hessian_approximation": "limited-memory"}
    solver = casadi.nlpsol(
        "plain",
        "ipopt",
        {"x": x, "f": x[0], "g": casadi.repmat(x[0], p.m, 1)},
        {
            "ipopt": {**settings, "print_level": 0, "sb": "yes"},
            "cache": {each.name(): each for each in functions},
            **{"no_nlp_grad": True, "calc_lam_p": False, "print_time": False},
        },
    )
    answer = solver(x0=p.x0, lbx=p.lower, ubx=p.upper, lbg=p.c_lower, ubg=p.c_upper)
    return cutebench.Result(answer["x"].full(), iterations=solver.stats()["iter_count"])


CONSTRAINED = ["BT6", "HS39", "HS48", "HS71", "HS40:noise=1e-9"]
UNCONSTRAINED = ["ROSENBR", "DENSCHNA", "HS4", "BEALE:noise=1e-9"]
PAIRS = {
    "scipy-slsqp": (slsqp, CONSTRAINED, "eq-all.txt"),
    "scipy-lbfgsb": (lbfgsb, UNCONSTRAINED, "DENSCHN?"),
    "scipy-trust-constr": (trust_constr, ["BT6", "HS7", "HS40:noise=1e-9"], "eq.txt"),
    "ipopt-lbfgs": (ipopt, CONSTRAINED, "eq.txt"),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("stop", ["common", "own"])
@pytest.mark.parametrize("peer", PAIRS)
@pytest.mark.slow(sample=3)
def test_a_plain_wrapper_scores_as_the_peer(peer, stop, whole):
    """`make agreement` runs whole lists."""
    wrapper, sample, listed = PAIRS[peer]
    solved = 0
    for spec in specs(listed) if whole else sample:
        problem = load(spec)
        if wrapper is trust_constr:  # the peer passes on what is linear, and this wrapper does not
            problem = replace(problem, linear=None, linear_objective=False)
        theirs = cutebench.solve(problem, peer, stop=stop, max_iter=100)
        if theirs.status != "unsupported":
            ours = cutebench.solve(problem, wrapper, stop=stop, max_iter=100)
            assert (ours.status == "solved") == (theirs.status == "solved"), spec
            if ours.status == "solved":
                mine, peers = ([getattr(r.charged, n) for n in COUNTERS] for r in (ours, theirs))
                assert mine == pytest.approx(peers, rel=0.02), spec
                solved += 1
    assert solved >= 2


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("stop", ["common", "own"])
@pytest.mark.parametrize(
    ("peer", "wrapper", "spec"),
    [
        ("scipy-trust-constr", trust_constr, "DENSCHNA"),
        study("scipy-trust-constr", trust_constr, "HS7"),
        ("scipy-slsqp", slsqp, "HS71"),
        ("scipy-lbfgsb", lbfgsb, "DENSCHNA"),
        ("ipopt-lbfgs", ipopt, "HS71"),
        ("scipy-cobyqa", cobyqa, "DENSCHNA"),
        ("scipy-least-squares", gauss_newton, "BARDNE:as=least-squares"),
    ],
)
@pytest.mark.slow(sample=3)
def test_an_iteration_limit_binds_a_plain_wrapper_as_it_does_the_peer(peer, wrapper, spec, stop):
    problem = load(spec)
    needed = cutebench.solve(problem, peer, stop=stop).iterations
    for limit in (1, needed - 1, needed):
        theirs, ours = (
            cutebench.solve(problem, each, stop=stop, max_iter=limit) for each in (peer, wrapper)
        )
        assert ours.status == theirs.status, limit
        assert theirs.iterations == limit
        assert ours.iterations == (None if wrapper is gauss_newton else limit)
