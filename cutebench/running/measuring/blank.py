"""What is known of a run before it starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from cutebench.arguments import as_text
from cutebench.methods.registry import Method
from cutebench.records.record import FORMAT, TEST_VERSION, Record, Settings
from cutebench.running.measuring import provenance
from cutebench.user_code import packages


@dataclass(frozen=True)
class CheckedSpec:
    """A method or a problem that exists and has valid options. Unlike them, it can be pickled."""

    spec: str
    code: str = ""  # a digest or a version, of what is behind it
    defaults: Mapping[str, str] = field(default_factory=dict)  # of its options
    owner: str = ""  # the file or the plug-in, if it is a user's
    backend: str = ""  # of a problem
    classification: str = ""  # likewise
    citation: str = ""
    fresh_process: bool = False
    outside: bool = False
    pickled: bytes = b""  # an object of the caller's, which no spec can find
    stands_for: str = ""  # the true spec, if the caller has given it another name
    chosen_backend: str = ""  # in place of the run's, for a problem that the caller has loaded
    packages: Mapping[str, str] = field(default_factory=dict)  # that a method needs, with versions

    @classmethod
    def of(cls, method: Method, owner: str = "") -> Self:
        traits, defaults = method.traits, method.signature.defaults() | method.in_force
        outside = traits.outside(dict(method.values)) if traits.outside else ""
        return cls(
            method.spec,
            method.version + outside + repr(method.in_force),
            defaults,
            owner,
            citation=as_text(traits.citation),
            fresh_process=traits.fresh_process,
            outside=bool(outside),
            packages=packages.versions(packages.needed(method.function)),
        )


def blank_record(problem: CheckedSpec, method: CheckedSpec, settings: Settings) -> Record:
    defaults = {"problem": dict(problem.defaults), "method": dict(method.defaults)}
    for role, each in (("problem", problem), ("method", method)):
        if each.stands_for:
            defaults.setdefault("spec", {})[role] = each.stands_for
    code = problem.code + method.code + repr(sorted(method.packages.items()))
    return Record(
        format=FORMAT,
        test_version=TEST_VERSION,
        problem=problem.spec,
        method=method.spec,
        backend=problem.backend,
        classification=problem.classification,
        status="load_failed",
        outside=method.outside,
        settings=settings,
        defaults=defaults,
        fingerprint=provenance.fingerprint(problem.backend, code),
        citation=method.citation,
        versions={**provenance.versions(problem.backend), **method.packages},
        machine=provenance.machine(),
    )
