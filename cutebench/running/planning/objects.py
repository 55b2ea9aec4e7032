"""Methods and problems that are objects of the caller's, as in a notebook, and go by pickle."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cutebench.errors import InputError
from cutebench.methods import registry
from cutebench.problems import loading
from cutebench.running.measuring.blank import CheckedSpec
from cutebench.user_code.objects import fingerprint


def plan_method(name: str, function: Callable[..., Any]) -> CheckedSpec:
    return _packed(CheckedSpec.of(registry.resolve(function)), name, function)


def plan_problem(name: str, problem: Any) -> CheckedSpec:
    return _packed(
        CheckedSpec("", defaults=loading.source_of(problem, name).defaults, backend="python"),
        name,
        problem,
    )


def _packed(planned: CheckedSpec, name: str, thing: Any) -> CheckedSpec:
    import cloudpickle

    if not re.fullmatch(r"\w[\w .+-]*(?<! )", name) or name.lower().endswith((".py", ".sif")):
        raise InputError(
            f"'{name}' cannot be a name. Give one of letters and digits: {{'mine': …}}."
        )
    try:
        pickled, code = cloudpickle.dumps(thing), fingerprint(thing)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker process: {error}. For a problem, give a function "
            "that makes it."
        ) from error
    return replace(planned, spec=name, owner=name, code=code, pickled=pickled)
