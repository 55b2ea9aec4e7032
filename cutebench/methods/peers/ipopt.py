"""IPOPT, from the CasADi wheel."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import casadi
import numpy as np

from cutebench.errors import InputError
from cutebench.methods.interface import MonitoredProblem, Result, method
from cutebench.methods.peers import native
from cutebench.methods.peers.remembering import remembering
from cutebench.methods.peers.shape import linear_flags, overdetermined
from cutebench.problems.problem import Problem, Vector

CITATION = "Wächter and Biegler, Math. Program. 106 (2006)"

casadi.load_nlpsol("ipopt")  # now, so that the first run is not charged for it

# Its own tests are put out of reach, so that the common one decides. It would otherwise relax each
# bound by 1e-8 of its size, which the common test does not allow of a large one.
_SETUP = {
    "tol": 1e-14,
    "acceptable_iter": 0,
    "bound_relax_factor": 0.0,
    "option_file_name": "",  # it would read ipopt.opt in the current folder
    "linear_solver": "mumps",  # CasADi would take it from IPOPT_DEFAULT_LINEAR_SOLVER
    "print_level": 5,  # the log has the iteration's number, which CasADi's callback lacks
    "sb": "yes",
}
_BROKEN = (
    "Invalid_Option",
    "Unrecoverable_Exception",
    "NonIpopt_Exception_Thrown",
    "Internal_Error",
)
_MANUAL = "See https://coin-or.github.io/Ipopt/OPTIONS.html"

# An output's pattern, and how its stored values follow from the inputs.
Output = tuple[casadi.Sparsity, Callable[..., Any]]


def _spelled(options: dict[str, Any]) -> dict[str, Any]:
    return {k: ("no", "yes")[v] if isinstance(v, bool) else v for k, v in options.items()}


def _check(given: dict[str, Any]) -> dict[str, Any]:
    """IPOPT is asked itself. It misses a library that an option names only once it solves."""
    options = {key.lower(): value for key, value in given.items()}
    if "option_file_name" in options:
        raise InputError(
            "a record must show every option, so give them in the spec and in no file."
        )
    x = casadi.SX.sym("x", 2)
    trial = {"x": x, "f": casadi.sumsqr(x), "g": x[0] * x[1]}
    for key, value in _spelled(options).items():
        try:
            with native.silence():
                casadi.nlpsol("check", "ipopt", trial, {"ipopt": {**_SETUP, key: value}})
        except RuntimeError as error:
            fault = "no option" if "No such" in str(error) else f"no value '{value}' for"
            raise InputError(f"IPOPT has {fault} '{key}'. {_MANUAL}") from error
    if options:
        with native.silence():
            settings = {"ipopt": {**_SETUP, **_spelled(options), "max_iter": 2}}
            solver = casadi.nlpsol("check", "ipopt", trial, settings)
            solver(x0=[1, 2], lbg=1, ubg=1)
        if (status := solver.stats()["return_status"]) in _BROKEN:
            named = ", ".join(f"{key}={value}" for key, value in options.items())
            raise InputError(
                f"IPOPT cannot run here with {named} ({status}). An option may need a library "
                f"that is not installed, as the HSL solvers do. {_MANUAL}"
            )
    return options


def _refuses(problem: Problem, options: dict[str, Any]) -> str | None:
    """Told to, IPOPT drops the equalities that depend on others."""
    return None if options.get("dependency_detector", "none") != "none" else overdetermined(problem)


def _needs(options: dict[str, Any], default: str) -> list[str]:
    return ["hessian"] if options.get("hessian_approximation", default).lower() == "exact" else []


_declared = partial(method, citation=CITATION, check=_check, refuses=_refuses)


@_declared(needs=partial(_needs, default="exact"))
def solve(problem: MonitoredProblem, **options: Any) -> Result:
    """IPOPT with the exact Hessian. Takes any of IPOPT's options."""
    return _run(remembering(problem), options)


@_declared(needs=partial(_needs, default="limited-memory"))
def solve_lbfgs(problem: MonitoredProblem, **options: Any) -> Result:
    """IPOPT with limited-memory BFGS. Takes any of IPOPT's options."""
    return _run(remembering(problem), {"hessian_approximation": "limited-memory", **options})


def _linearity(problem: MonitoredProblem) -> dict[str, bool]:
    """IPOPT then asks for the Jacobian of equalities, or of inequalities, only once."""
    linear, equal = linear_flags(problem), problem.c_lower == problem.c_upper
    return {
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
    settings = {
        "ipopt": {
            **_SETUP,
            "max_iter": problem.max_iter,
            **_spelled(_linearity(problem) | options),
        },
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
    counted = stats["iter_count"] if iteration >= 0 else None  # it is not set before the start
    own = Result(answer["x"].full(), stats["success"], stats["return_status"], counted)
    return supervisor.result(own)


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
