"""What other tools call our columns and statuses."""

import re

from cutebench.records.record import COUNTERS, STATUSES, Kind, Record, Status

COSTS = ("iterations", *COUNTERS, "time", "cost")
NUMBERS = (*COSTS, "n", "m", "f", "error", "infeasibility", "stationarity")
COLUMNS: tuple[str, ...] = ("problem", "method", "status", "x", *NUMBERS)
COLUMNS += ("kind", "claimed", "verified", "message", "backend", "settings")
_OF_OUR_CSV = ("after_passing", "iterations_past")
STAT = "stats."  # begins the name of any other figure
SKIPPED = "skipped"  # in silence: a column with no heading, or one that our own CSV derives
MEANINGS = (*STATUSES, "infeasible", "unbounded")
EXPLAINED, OURS, ALIAS, GUESSED = range(4)  # how sure a heading's reading is

_DERIVED = {"", "above_best", "point", "stop", "tol", "budget", "tau", *Record.__struct_fields__}
_DERIVED |= {f"whole_{name}" for name in COSTS}
# Other tables have columns of these names too, with other meanings and units.
ONLY_IN_OUR_CSV = {"cpu_time": "cpu_time", "peak_memory": "peak_memory"}
ONLY_IN_OUR_CSV |= dict.fromkeys(("repeats", "tag", "date", "commit", "equalities"), SKIPPED)
ONLY_IN_OUR_CSV["outcome"] = SKIPPED
_DERIVED -= ONLY_IN_OUR_CSV.keys()


def word(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


def _spelled(meanings: dict[str, str]) -> dict[str, str]:
    return {each: meaning for meaning, words in meanings.items() for each in words.split()}


_ALIASES = _spelled(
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
# Each of these is taken only where no other heading could be the same column.
_GUESSES = _spelled(
    {
        "problem": "prob probname pname",
        "method": "solver_name method_name optimizer",
        "status": "exitflag exit_status return_status solver_status termination_reason",
        "x": "solution x_final final_x x_opt xopt minimizer",
        "n": "nvars n_vars num_variables",
        "m": "ncons n_cons num_constraints",
        "iterations": "n_iter num_iterations iter_count total_iterations total_iterations_count",
        "n_f": "fevals f_evals f_calls funccount function_evaluations total_function_evaluation",
        "n_g": "gevals g_evals g_calls gradient_evaluations total_gradient_evaluation",
        "n_hess": "hevals h_evals h_calls hessian_evaluations total_hessian_evaluation",
        "n_hprod": "neval_hprod nhprod nhvp n_hvp hessian_vector_products",
        "time": "total_time execution_time total_execution_time",
        "f": "fun fx f_final final_objective function_value",
        "infeasibility": "maxcv constrviolation inf_pr final_primal_inf",
        "stationarity": "gnorm grad_norm gradient_norm gradient_value inf_du final_dual_inf",
    }
)
QPBENCHMARK = {  # in a table that has the first of these headings and another
    "found": "status",
    "primal_residual": "infeasibility",
    "dual_residual": "stationarity",
    "duality_gap": f"{STAT}duality_gap",
}

# Plain words; then those of IPOPT, JuMP, SolverBenchmark.jl, OnePhase.jl, ripopt and CAT.
_STATUSES = _spelled(
    {
        "solved": "success converged optimal ok true yes c "
        "solve_succeeded solved_to_acceptable_level feasible_point_found "
        "locally_solved almost_optimal almost_locally_solved first_order acceptable small_residual",
        "iteration_limit": "max_iter maxiter max_iterations maximum_iterations_exceeded "
        "max_eval max_it",
        "time_limit": "timeout maximum_cputime_exceeded maximum_walltime_exceeded max_time "
        "max_time_exceeded",
        "memory_limit": "insufficient_memory",
        "crashed": "error unrecoverable_exception nonipopt_exception_thrown internal_error "
        "invalid_option other_error exception init_error",
        "unsupported": "not_enough_degrees_of_freedom invalid_problem_definition invalid_model",
        "unsolved": "failed fail failure false no d diverged "
        "search_direction_becomes_too_small user_requested_stop restoration_failed "
        "error_in_step_computation invalid_number_detected "
        "optimize_not_called infeasible_or_unbounded node_limit solution_limit objective_limit "
        "norm_limit other_limit slow_progress numerical_error interrupted "
        "unknown stalled small_step not_desc neg_pred user max_delta nan_err "
        "evaluation_error stop_at_tiny_step step_size_limit ill_conditioned "
        "trust_region_subproblem_error",
        "infeasible": "infeasible infeasible_problem_detected locally_infeasible "
        "almost_infeasible primal_infeasible local_infeasibility",
        "unbounded": "unbounded diverging_iterates dual_infeasible almost_dual_infeasible",
    }
) | {status: status for status in STATUSES}
_BY_LETTERS = {name.replace("_", ""): meaning for name, meaning in _STATUSES.items()}
_IPOPT_CODES = {0: "solved", 1: "solved", 6: "solved", 2: "infeasible", 4: "unbounded"}
_IPOPT_CODES |= {-1: "iteration_limit", -4: "time_limit", -5: "time_limit", -10: "unsupported"}


def column(heading: str, in_our_csv: bool = False) -> tuple[int, str | None]:
    """How sure the reading is, and our name for the column, if it has one."""
    if heading.startswith(STAT) and heading != STAT:
        return OURS, heading
    if (name := word(heading)) in COLUMNS + _OF_OUR_CSV:
        return OURS, name
    if in_our_csv and name in ONLY_IN_OUR_CSV:
        return OURS, ONLY_IN_OUR_CSV[name]
    if name in _DERIVED:
        return OURS, SKIPPED
    return (ALIAS, _ALIASES[name]) if name in _ALIASES else (GUESSED, _GUESSES.get(name))


def outcome(text: str) -> tuple[Status, Kind | None] | None:
    """None for a word that is not known."""
    meaning = _BY_LETTERS.get(word(text).replace("_", ""))
    if code := re.fullmatch(r"IpoptStatus\((-?\d{1,3})\)", text):
        meaning = _IPOPT_CODES.get(int(code[1]), "unsolved")
    if meaning in ("infeasible", "unbounded"):
        return "unsolved", meaning  # type: ignore[return-value]
    return next(((status, None) for status in STATUSES if status == meaning), None)
