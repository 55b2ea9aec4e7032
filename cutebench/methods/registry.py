"""From a method's spec to something that can be run."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import numpy as np

from cutebench.errors import InputError, choose
from cutebench.methods.interface import (
    NEEDS,
    Ended,
    MonitoredProblem,
    Provenance,
    Result,
    Traits,
    on_free_variables,
)
from cutebench.methods.options import Signature
from cutebench.numerics.arrays import NoRoom
from cutebench.problems.problem import Problem
from cutebench.problems.reformulate import unclear_as_equalities
from cutebench.specs import Spec, spell_value
from cutebench.user_code.files import import_attribute, split_reference
from cutebench.user_code.frames import with_users_line

_ANSWER = ("x", "claimed", "success", "message", "msg", "iterations", "nit")
ENTRY_POINTS = "cutebench.methods"

# Each is the function `solve` of a module in this package, unless another is named.
PAPERS = {
    "coleman-conn": "coleman_conn",
    "coleman-yuan": "coleman_yuan",
    "gilbert-rbfgs": "gilbert",
    "fernandez-ssqp": "fernandez",
    "yabe-yamaki-sqp": "yabe_yamaki_sqp",
    "yabe-yamaki-nls": "yabe_yamaki_nls",
}
PEERS = {
    "scipy-slsqp": "peers.scipy:solve_slsqp",
    "scipy-trust-constr": "peers.scipy:solve_trust_constr",
    "scipy-lbfgsb": "peers.scipy:solve_lbfgsb",
    "scipy-least-squares": "peers.scipy:solve_least_squares",
    "scipy-cobyqa": "peers.scipy:solve_cobyqa",
    "ipopt": "peers.ipopt",
    "ipopt-lbfgs": "peers.ipopt:solve_lbfgs",
    "uno": "peers.uno",
}
SHIPPED = {**PAPERS, **PEERS, "ampl": "peers.ampl", "program": "programs.specs"}


@dataclass(frozen=True)
class Method:
    """A method's function, with values for its options."""

    name: str
    function: Callable[..., Any]
    signature: Signature
    values: Mapping[str, Any]
    version: str = ""  # of a plug-in

    @property
    def spec(self) -> str:
        return str(Spec(self.name, {k: spell_value(v) for k, v in self.values.items()}))

    @property
    def traits(self) -> Traits:
        return getattr(self.function, "traits", Traits())

    @property
    def in_force(self) -> dict[str, str]:
        """Options that the spec sets by naming a file."""
        return dict(self.traits.in_force(dict(self.values))) if self.traits.in_force else {}

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(choose("need", name, NEEDS) for name in self.traits.needs(dict(self.values)))

    def refusal(self, problem: Problem) -> str | None:
        """Why the method cannot take the problem, and the spec that would fit, if there is one."""
        takes, spec = self.traits.takes, Spec.parse(problem.name)
        reasons, changes = [], {}
        if "residuals" in self.needs and not problem.residuals:
            reasons.append("needs a least-squares problem")
            changes["as"] = "least-squares" if problem.m and not problem.has_inequalities else ""
        elif problem.has_inequalities and "inequalities" not in takes:
            reasons.append("does not take inequalities")
            fits = "equalities" in takes and not unclear_as_equalities(problem)
            changes["as"] = "equalities" if fits else ""
        elif problem.has_equalities and "equalities" not in takes:
            reasons.append("does not take equalities")
            changes["as"] = "" if problem.has_inequalities else "least-squares"
        if problem.has_true_bounds and "bounds" not in takes:
            reasons.append("does not take bounds")
            changes["bounds"] = "drop"
        if problem.variational and "variational" not in takes:
            return f"{self.name} does not take variational problems; fernandez-ssqp does."
        if "hessian" in self.needs and not problem.hessian:
            return f"{self.spec} needs second derivatives, which this problem does not give."
        if not reasons:
            other = self.traits.refuses and self.traits.refuses(problem, dict(self.values))
            return f"{self.name} {other}" if other else None
        fitting = Spec(spec.name, {**spec.options, **changes})
        advice = f" {fitting} would fit." if all(changes.values()) else ""
        return f"{self.name} {' and '.join(reasons)}.{advice}"

    def start(self, problem: Problem, seconds: float) -> Provenance:
        """Start and warm up its program, if it has one and will run."""
        if not self.traits.start or self.refusal(problem):
            return Provenance()
        return self.traits.start(problem, dict(self.values), seconds)

    def run(self, problem: MonitoredProblem) -> Result:
        """A method that takes no bounds is given the problem of the variables that are free."""
        if "bounds" in self.traits.takes:
            return self._answer(problem)
        return on_free_variables(problem, self._answer)

    def _answer(self, problem: MonitoredProblem) -> Result:
        try:
            with np.errstate(all="ignore"):  # overflow at a trial point is routine
                answer = self.signature.call(self.function, problem, self.values)
        except NoRoom as error:
            raise Ended("unsupported", f"{self.spec} refuses it: {error}.") from None
        if isinstance(answer, Result):
            return answer
        if not isinstance(answer, Mapping) and hasattr(answer, "x"):  # as many solvers' results do
            answer = {name: getattr(answer, name) for name in _ANSWER if hasattr(answer, name)}
        if isinstance(answer, Mapping) and "x" in answer:  # SciPy's OptimizeResult is one
            claimed = answer.get("claimed", answer.get("success"))
            iterations = answer.get("iterations", answer.get("nit"))
            return Result(
                answer["x"],
                claimed,
                answer.get("message", answer.get("msg", "")),
                iterations,
                answer.get("stats"),
            )
        return Result(answer)


@cache
def plugins() -> dict[str, EntryPoint]:
    found = entry_points(group=ENTRY_POINTS)
    return {point.name: point for point in found if point.name not in SHIPPED}


def method_names() -> list[str]:
    return [*SHIPPED, *plugins()]


def resolve(method: str | Callable[..., Any], **options: Any) -> Method:
    """`method` is a spec or a function. Keyword options go on top of the spec's."""
    return _resolve(method, options)


def described(spec: str) -> Method:
    """A bare name need not be ready to run."""
    return _resolve(spec, {}, checked=bool(Spec.parse(spec).options))


def _resolve(method: Any, options: dict[str, Any], checked: bool = True) -> Method:
    spec = Spec(getattr(method, "__name__", "custom")) if callable(method) else Spec.parse(method)
    name, function, version = (spec.name, method, "") if callable(method) else find(spec.name)
    try:
        if not callable(function):
            raise InputError(f"it is a {type(function).__name__}, and not a function.")
        signature = Signature(function)
        texts = {key: spell_value(value) for key, value in options.items()}
        values = signature.read({**spec.options, **texts})
        # Arrays, functions and the like reach the method as they were given.
        values |= {k: v for k, v in options.items() if not isinstance(v, str | int | float)}
        if checked and (check := getattr(function, "traits", Traits()).check):
            values = check(values)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    return Method(name, function, signature, values, version)


def is_julia(name: str) -> bool:
    return name.lower().endswith(".jl")


def find(name: str) -> tuple[str, Any, str]:
    """The canonical name, the function and its version."""
    if reference := split_reference(name):
        source, attribute = reference[0], reference[1] or "solve"
        return f"{source}:{attribute}", import_attribute(source, attribute), ""
    if is_julia(name):
        from cutebench.methods.programs.specs import julia_method

        path = Path(name).expanduser()
        return path.as_posix(), julia_method(path), ""
    if name.lower() not in SHIPPED:
        advice = "Your own is written FILE.py:FUNCTION or PACKAGE.MODULE:FUNCTION."
        if Path(name).is_file() and os.access(name, os.X_OK):
            advice = f"A program is written program:command={name}."
        name = choose("method", name, method_names(), advice)
        return _load_plugin(plugins()[name])
    module, _, attribute = SHIPPED[name.lower()].partition(":")
    try:
        function = getattr(import_module(f"cutebench.methods.{module}"), attribute or "solve")
    except (ImportError, RuntimeError) as error:  # CasADi raises the latter for a missing solver
        advice = " Install cutebench's extra `uno`; on macOS, unopy has wheels from version 15."
        raise InputError(
            f"{name} needs a library that does not load here: {error}."
            + (advice if module == "peers.uno" else "")
        ) from error
    return name.lower(), function, ""


def _load_plugin(point: EntryPoint) -> tuple[str, Any, str]:
    try:
        function = point.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {point.name} raised {with_users_line(error)}") from error
    return point.name, function, point.dist.version if point.dist else ""
