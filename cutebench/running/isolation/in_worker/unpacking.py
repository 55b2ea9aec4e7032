"""The method and the problem of a job: by spec, or by pickle if they are the caller's objects."""

import pickle
from dataclasses import replace

from cutebench.methods import registry
from cutebench.problems import loading
from cutebench.specs import Spec


def method_of(spec: str, pickled: bytes) -> registry.Method:
    if not pickled:
        return registry.resolve(spec)
    name, _, options = spec.partition(":")  # the name that a caller gives has no colon
    method = registry.resolve(pickle.loads(pickled), **Spec.parse(f"_:{options}").options)
    return replace(method, name=name)


def problem_of(spec: str, pickled: bytes, backend: str) -> loading.ResolvedProblem:
    source = loading.source_of(pickle.loads(pickled), Spec.parse(spec).name) if pickled else None
    return loading.resolve(spec, backend, source)
