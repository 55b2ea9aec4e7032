"""IPOPT, from the CasADi wheel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import casadi
import numpy as np

from cutebench.methods.interface import Ended, Function, MonitoredProblem, Result, Traits
from cutebench.methods.peers import native
from cutebench.methods.peers.ipopt_options import (
    FOR_THE_COMMON_TEST,
    SETUP,
    check,
    in_file,
    spelled,
)
from cutebench.methods.peers.shape import linear_flags, overdetermined
from cutebench.problems.problem import Problem, Vector

CITATION = "Wächter and Biegler, Math. Program. 106 (2006)"

casadi.load_nlpsol("ipopt")  # now, so that the first run is not charged for it

# An output's pattern, and how its stored values follow from the inputs.
Output = tuple[casadi.Sparsity, Callable[..., Any]]


def _refuses(problem: Problem, options: dict[str, Any]) -> str | None:
    """Told to, IPOPT drops the equalities that depend on others."""
    options = options | in_file(options)
    return None if options.get("dependency_detector", "none") != "none" else overdetermined(problem)


def _needs(options: dict[str, Any], default: str) -> list[str]:
    options = options | in_file(options)
    return ["hessian"] if options.get("hessian_approximation", default).lower() == "exact" else []


def _declared(hessian: str) -> Callable[[Function], Function]:
    needs = partial(_needs, default=hessian)
    return Traits(needs=needs, citation=CITATION, check=check, refuses=_refuses, in_force=in_file)


@_declared("exact")
def solve(problem: MonitoredProblem, **options: Any) -> Result:
    """IPOPT with the exact Hessian. Takes any of IPOPT's options."""
    return _run(problem, options)


@_declared("limited-memory")
def solve_lbfgs(problem: MonitoredProblem, **options: Any) -> Result:
    """IPOPT with limited-memory BFGS. Takes any of IPOPT's options."""
    return _run(problem, {"hessian_approximation": "limited-memory", **options})


def _linearity(problem: MonitoredProblem) -> dict[str, bool]:
    """IPOPT then asks for each derivative that is constant only once."""
    linear, equal = linear_flags(problem), problem.c_lower == problem.c_upper
    return {
        "grad_f_constant": problem.linear_objective,
        "jac_c_constant": bool(linear[equal].all()),
        "jac_d_constant": bool(linear[~equal].all()),
        "hessian_constant": bool(linear.all() and problem.linear_objective),
    }


def _run(problem: MonitoredProblem, options: dict[str, Any]) -> Result:
    n, m, dense = problem.n, problem.m, casadi.Sparsity.dense
    supervisor = native.Supervisor(problem)
    last: Any = None
    iteration = -1

    def callback(name: str, inputs: list[int], *outputs: Output) -> _Callback:
        return _Callback(name, inputs, [(shape, supervisor.guarded(f)) for shape, f in outputs])

    def matrix(pattern: native.Pattern, evaluate: Callable[..., Any]) -> Output:
        entries = (pattern.rows.tolist(), pattern.columns.tolist())
        sparsity = casadi.Sparsity.triplet(*pattern.shape, *entries)
        return sparsity, lambda *inputs: pattern.values(evaluate(*inputs))

    def report(x: Vector, *_: Any) -> bool:
        """The log's line follows this call. A restoration phase starts and ends with a repeat."""
        nonlocal last, iteration
        if np.array_equal(x, last):
            return False
        last, iteration = x, max(log.iteration, iteration) + 1
        return supervisor.report(x, iteration)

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
    if _needs(options, "exact"):
        triangle = matrix(native.upper_hessian_pattern(problem), hessian)
        functions.append(callback("nlp_hess_l", [n, 0, 1, m], triangle))
    reporter = callback("report", [n, 1, m, n, m, 0], (dense(1), report))

    x = casadi.MX.sym("x", n)
    sizes = {"x": x, "f": x[0], "g": casadi.repmat(x[0], m, 1)}  # these are never evaluated
    ours = SETUP | (FOR_THE_COMMON_TEST if problem.stop == "common" else {})
    ours |= {"max_iter": problem.max_iter, **spelled(_linearity(problem) | options)}
    filed = in_file(options).keys() - {"print_level", "option_file_name"}
    settings = {
        "ipopt": {key: value for key, value in ours.items() if key not in filed},
        "cache": {function.name(): function for function in functions},
        "iteration_callback": reporter,
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
    }
    bounds = {"lbx": problem.lower, "ubx": problem.upper}
    with native.silence() as log:
        solver = casadi.nlpsol("peer", "ipopt", sizes, settings)
        answer = solver(x0=problem.x0, lbg=problem.c_lower, ubg=problem.c_upper, **bounds)
    stats = solver.stats()
    if stats["return_status"] == "Not_Enough_Degrees_Of_Freedom":
        raise Ended(
            "unsupported", "IPOPT does not take more independent equalities than variables."
        )
    counted = stats["iter_count"] if iteration >= 0 else None  # it is not set before the start
    own = Result(answer["x"].full(), stats["success"], stats["return_status"], counted)
    infeasible = stats["return_status"] == "Infeasible_Problem_Detected"
    return supervisor.result(replace(own, infeasible=infeasible))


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
