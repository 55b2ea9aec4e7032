"""IPOPT, from the CasADi wheel."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

from cutebench.errors import InputError
from cutebench.methods.interface import MonitoredProblem, Result, method
from cutebench.methods.peers import native
from cutebench.methods.peers.remembering import remembering
from cutebench.problems.problem import Vector

CITATION = "Wächter and Biegler, Math. Program. 106 (2006)"

casadi.load_nlpsol("ipopt")  # now, so that the first run is not charged for it

# Its own tests are put out of reach, so that the common one decides. It would otherwise relax each
# bound by 1e-8 of its size, which the common test does not allow of a large one.
_SETUP = {
    "tol": 1e-14,
    "acceptable_iter": 0,
    "bound_relax_factor": 0.0,
    "print_level": 0,
    "sb": "yes",
}

# An output's pattern, and how its stored values follow from the inputs.
Output = tuple[casadi.Sparsity, Callable[..., Any]]


def _spelled(options: dict[str, Any]) -> dict[str, Any]:
    return {k: ("no", "yes")[v] if isinstance(v, bool) else v for k, v in options.items()}


def _check(given: dict[str, Any]) -> dict[str, Any]:
    """IPOPT is asked itself, on a problem of one variable."""
    x = casadi.SX.sym("x")
    options = {key.lower(): value for key, value in given.items()}
    for key, value in _spelled(options).items():
        try:
            with native.silence():
                casadi.nlpsol("check", "ipopt", {"x": x, "f": x**2}, {"ipopt": {key: value}})
        except RuntimeError as error:
            fault = "no option" if "No such" in str(error) else f"no value '{value}' for"
            raise InputError(
                f"IPOPT has {fault} '{key}'. See https://coin-or.github.io/Ipopt/OPTIONS.html"
            ) from error
    return options


@method(needs=["hessian"], citation=CITATION, check=_check)
def solve(problem: MonitoredProblem, **options: Any) -> Result:
    """IPOPT with the exact Hessian. Takes any of IPOPT's options."""
    return _run(remembering(problem), options)


@method(citation=CITATION, check=_check)
def solve_lbfgs(problem: MonitoredProblem, **options: Any) -> Result:
    """IPOPT with limited-memory BFGS. Takes any of IPOPT's options."""
    return _run(remembering(problem), {"hessian_approximation": "limited-memory", **options})


def _run(problem: MonitoredProblem, options: dict[str, Any]) -> Result:
    n, m, dense = problem.n, problem.m, casadi.Sparsity.dense
    supervisor = native.Supervisor(problem, first_iteration=0)

    def callback(name: str, inputs: list[int], *outputs: Output) -> _Callback:
        return _Callback(name, inputs, [(shape, supervisor.guarded(f)) for shape, f in outputs])

    def matrix(pattern: native.Pattern, evaluate: Callable[..., Any]) -> Output:
        entries = (pattern.rows.tolist(), pattern.columns.tolist())
        sparsity = casadi.Sparsity.triplet(*pattern.shape, *entries)
        return sparsity, lambda *inputs: pattern.values(evaluate(*inputs))

    def hessian(x: Vector, _: Vector, weight: Vector, multipliers: Vector) -> Any:
        assert problem.hessian
        return problem.hessian(x, multipliers, weight[0])

    f: Output = (dense(1), lambda x, _: problem.objective(x))
    c: Output = (dense(m), lambda x, _: problem.constraints(x))
    jacobian = matrix(native.jacobian_pattern(problem), lambda x, _: problem.jacobian(x))
    functions = [  # under the names by which CasADi looks for them
        callback("nlp_f", [n, 0], f),
        callback("nlp_g", [n, 0], c),
        callback("nlp_grad_f", [n, 0], f, (dense(n), lambda x, _: problem.gradient(x))),
        callback("nlp_jac_g", [n, 0], c, jacobian),
    ]
    if options.get("hessian_approximation") != "limited-memory":
        triangle = matrix(native.upper_hessian_pattern(problem), hessian)
        functions.append(callback("nlp_hess_l", [n, 0, 1, m], triangle))
    reporter = callback("report", [n, 1, m, n, m, 0], (dense(1), supervisor.report))

    x = casadi.MX.sym("x", n)
    sizes = {"x": x, "f": x[0], "g": casadi.repmat(x[0], m, 1)}  # these are never evaluated
    settings = {
        "ipopt": {**_SETUP, "max_iter": problem.max_iter, **_spelled(options)},
        "cache": {function.name(): function for function in functions},
        "iteration_callback": reporter,
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
    }
    bounds = {"lbx": problem.lower, "ubx": problem.upper}
    with native.silence():
        solver = casadi.nlpsol("peer", "ipopt", sizes, settings)
        answer = solver(x0=problem.x0, lbg=problem.c_lower, ubg=problem.c_upper, **bounds)
    stats = solver.stats()
    return supervisor.result(Result(answer["x"].full(), stats["success"], stats["return_status"]))


class _Callback(casadi.Callback):
    """A CasADi function whose outputs are computed only when IPOPT asks for them."""

    def __init__(self, name: str, sizes: list[int], outputs: list[Output]) -> None:
        super().__init__()
        self._sizes, self._outputs = sizes, outputs
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._sizes)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._sizes[index])

    def get_sparsity_out(self, index: int) -> casadi.Sparsity:
        return self._outputs[index][0]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        inputs = [
            np.frombuffer(given).copy() if given else np.zeros(size)
            for given, size in zip(arguments, self._sizes, strict=True)
        ]
        for result, (_, compute) in zip(results, self._outputs, strict=True):
            if result:
                np.frombuffer(result)[:] = compute(*inputs)
        return 0
