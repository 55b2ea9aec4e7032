"""Learns what the command needs to know of methods and problems, and keeps users' code out of it.

A file that is imported may exit, crash or hang, so each is imported in a process of its own.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import chdir
from typing import Any, Self, TypeVar

from cutebench.errors import InputError
from cutebench.methods import registry
from cutebench.problems import loading
from cutebench.running.isolation.in_command.dispatcher import Dispatcher
from cutebench.running.isolation.in_worker import unpacking
from cutebench.running.isolation.messages import LOAD_LIMIT, UserCodeCall
from cutebench.running.measuring.blank import CheckedSpec
from cutebench.specs import Spec
from cutebench.user_code import environment, sources
from cutebench.user_code.files import is_file, split_reference

Answer = TypeVar("Answer")


def plan_method(spec: str) -> CheckedSpec:
    return CheckedSpec.of(registry.resolve(spec), method_owner(spec))


def plan_problem(spec: str, backend: str) -> CheckedSpec:
    problem = loading.resolve(spec, backend)
    source = problem.source
    return CheckedSpec(
        problem.spec,
        problem.fingerprint(),
        source.defaults,
        _source(spec),
        source.backend,
        source.header.classification,
    )


def method_owner(spec: str) -> str:
    name = Spec.parse(spec).name
    if name.lower() == "program" or registry.is_julia(name):
        return name
    return _source(spec) or next(
        (each for each in registry.plugins() if each.lower() == name.lower()), ""
    )


def _source(spec: str) -> str:
    """The user's file, or `package.module:function`, if the spec names one."""
    name = Spec.parse(spec).name
    if reference := split_reference(name):
        return reference[0] if is_file(reference[0]) else name
    return ""


def _current(
    method: CheckedSpec, problem: CheckedSpec, backend: str, stored: Sequence[Any]
) -> list[bool]:
    """Their files are imported first, as they may change where modules are looked for."""
    if any(stored):
        with chdir("."):  # back again, should they move to another folder
            unpacking.problem_of(problem.spec, problem.pickled, backend)
            unpacking.method_of(method.spec, method.pickled)
    return [sources.is_current(each, environment.inherited_states(each)) for each in stored]


class Inspector:
    def __init__(self, limit: float = LOAD_LIMIT) -> None:
        self._limit, self._dispatcher = limit, Dispatcher()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._dispatcher.close()

    def ask(self, owner: str, function: Callable[..., Answer], *arguments: Any) -> Answer:
        """In the owner's process, or here if there is no owner."""
        if not owner:
            return function(*arguments)
        return self._dispatcher.ask(UserCodeCall(function, arguments, owner, self._limit))

    def method(self, spec: str) -> CheckedSpec:
        try:
            return self.ask(method_owner(spec), plan_method, spec)
        except InputError as error:
            if not (tag := re.search(r"@[^@/\\]+$", spec)):
                raise
            raise InputError(
                f"{error} If {tag[0]} is a tag, leave it out: a method runs with the code that it "
                "has now, and `run --tag` names its runs."
            ) from error

    def problem(self, spec: str, backend: str) -> CheckedSpec:
        return self.ask(_source(spec), plan_problem, spec, backend)

    def on_problem(self, spec: str, function: Callable[..., Answer], *arguments: Any) -> Answer:
        return self.ask(_source(spec), function, spec, *arguments)

    def are_current(
        self, method: CheckedSpec, problem: CheckedSpec, backend: str, stored: Sequence[Any]
    ) -> list[bool]:
        """For stored runs of a method on problems of one owner: is their code unchanged?"""
        owner = " and ".join(filter(None, [method.owner, problem.owner]))
        try:
            return self.ask(owner, _current, method, problem, backend, stored)
        except InputError:  # the two files do not import together, which the runs will show
            return [False] * len(stored)
