"""Gives Uno its options. Run as a script, it tries them on a small problem, and fails if Uno does.

It imports nothing of cutebench, so that the script starts quickly.
"""

import json
import sys
from typing import Any

import unopy

# Uno would prefer an HSL solver from a library that the variable UNO_HSL_LIBRARY names.
_SETUP = {"preset": "filtersqp", "logger": "SILENT", "linear_solver": "MUMPS"}


def solver(options: dict[str, Any]) -> Any:
    """Raises ValueError for an option that Uno refuses outright."""
    made = unopy.UnoSolver()
    for key, value in (_SETUP | options).items():
        try:
            _set(made, key, value)
        except (KeyError, RuntimeError, TypeError, ValueError) as error:
            cause = error.args[0].splitlines()[0]
            raise ValueError(f"Uno refuses {key}={value} ({cause})") from error
    return made


def _set(made: Any, key: str, value: Any) -> None:
    try:
        made.set_preset(value) if key == "preset" else made.set_option(key, value)
    except Exception:
        if type(value) is not int:
            raise
        made.set_option(key, float(value))  # a spec does not tell 1 from 1.0


def _starts(options: dict[str, Any]) -> bool:
    """On minimizing x² with x ≥ 1 as a constraint, and 0 ≤ x ≤ 9."""
    model = unopy.Model(unopy.PROBLEM_NONLINEAR, 1, [0.0], [9.0], unopy.ZERO_BASED_INDEXING)
    model.set_objective(unopy.MINIMIZE, lambda x: x[0] ** 2, lambda x, to: to.fill(2 * x[0]))
    model.set_constraints(
        1, lambda x, to: to.fill(x[0]), [1.0], [9.0], 1, [0], [0], lambda x, to: to.fill(1.0)
    )
    model.set_lagrangian_hessian(
        1, unopy.UPPER_TRIANGLE, [0], [0], lambda x, weight, _, to: to.fill(2 * weight)
    )
    model.set_initial_primal_iterate([2.0])
    status = solver(options | {"max_iterations": 1}).optimize(model).optimization_status
    return status.name not in ("EVALUATION_ERROR", "ALGORITHMIC_ERROR")


if __name__ == "__main__":
    sys.exit(not _starts(json.loads(sys.argv[1])))
