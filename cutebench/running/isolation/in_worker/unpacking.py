"""The method and the problem of a job: by spec, or by pickle if they are the caller's objects."""

import pickle
from dataclasses import replace

from cutebench.methods import registry
from cutebench.problems import loading
from cutebench.specs import Spec


def method_of(spec: str, pickled: bytes) -> registry.Method:
    if not pickled:
        return registry.resolve(spec)
    return replace(registry.resolve(pickle.loads(pickled)), name=spec)


def problem_of(spec: str, pickled: bytes, backend: str) -> loading.ResolvedProblem:
    source = loading.source_of(pickle.loads(pickled), Spec.parse(spec).name) if pickled else None
    return loading.resolve(spec, backend, source)
