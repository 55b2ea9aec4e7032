"""What other tools call our columns and statuses."""

import re

from cutebench.records.record import STATUSES, Kind, Status


def word(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


def _spelled(meanings: dict[str, str]) -> dict[str, str]:
    return {each: meaning for meaning, words in meanings.items() for each in words.split()}


COLUMN_ALIASES = _spelled(
    {
        "problem": "name problem_name instance",
        "method": "solver algorithm algname",
        "status": "solved success exit exit_flag termination_status",
        "n": "nvar",
        "m": "ncon",
        "iterations": "iter iters nit niter it",
        "n_f": "nfev f_c neval_obj",
        "n_c": "neval_cons",
        "n_g": "g_a ngev neval_grad",
        "n_jac": "njev neval_jac",
        "n_hess": "nhev neval_hess",
        "time": "time_s seconds elapsed_time solve_time cpu_time wall_time runtime",
        "f": "objective obj fval objective_value",
        "infeasibility": "con primal_feas constraint_violation constr_violation",
        "stationarity": "dual_feas",
    }
)

# Plain words; then those of IPOPT, JuMP, SolverBenchmark.jl and OnePhase.jl.
_STATUSES = _spelled(
    {
        "solved": "success converged optimal ok true yes c "
        "solve_succeeded solved_to_acceptable_level feasible_point_found "
        "locally_solved almost_optimal almost_locally_solved first_order acceptable small_residual",
        "iteration_limit": "max_iter maxiter max_iterations maximum_iterations_exceeded "
        "max_eval max_it",
        "time_limit": "timeout maximum_cputime_exceeded maximum_walltime_exceeded max_time",
        "memory_limit": "insufficient_memory",
        "crashed": "error unrecoverable_exception nonipopt_exception_thrown internal_error "
        "invalid_option other_error exception init_error",
        "unsupported": "not_enough_degrees_of_freedom invalid_problem_definition invalid_model",
        "unsolved": "failed fail failure false no d diverged "
        "search_direction_becomes_too_small user_requested_stop restoration_failed "
        "error_in_step_computation invalid_number_detected "
        "optimize_not_called infeasible_or_unbounded node_limit solution_limit objective_limit "
        "norm_limit other_limit slow_progress numerical_error interrupted "
        "unknown stalled small_step not_desc neg_pred user max_delta nan_err",
        "infeasible": "infeasible infeasible_problem_detected locally_infeasible "
        "almost_infeasible primal_infeasible",
        "unbounded": "unbounded diverging_iterates dual_infeasible almost_dual_infeasible",
    }
) | {status: status for status in STATUSES}
_BY_LETTERS = {name.replace("_", ""): meaning for name, meaning in _STATUSES.items()}
_IPOPT_CODES = {0: "solved", 1: "solved", 6: "solved", 2: "infeasible", 4: "unbounded"}
_IPOPT_CODES |= {-1: "iteration_limit", -4: "time_limit", -5: "time_limit", -10: "unsupported"}


def outcome(text: str) -> tuple[Status, Kind | None] | None:
    """None for a word that is not known."""
    meaning = _BY_LETTERS.get(word(text).replace("_", ""))
    if code := re.fullmatch(r"IpoptStatus\((-?\d{1,3})\)", text):
        meaning = _IPOPT_CODES.get(int(code[1]), "unsolved")
    if meaning in ("infeasible", "unbounded"):
        return "unsolved", meaning  # type: ignore[return-value]
    return next(((status, None) for status in STATUSES if status == meaning), None)
