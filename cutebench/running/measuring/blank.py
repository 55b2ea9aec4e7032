"""What is known of a run before it starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from cutebench.arguments import as_text
from cutebench.digests import digest
from cutebench.methods.registry import Method
from cutebench.records.record import FORMAT, TEST_VERSION, Record, Settings
from cutebench.running.measuring import provenance
from cutebench.user_code import packages
from cutebench.user_code.versions import commit_of, digest_of_contents, file_of, users_files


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
    files: str = ""  # a digest of a user's method's files
    commit: str | None = None  # of its repository

    @classmethod
    def of(cls, method: Method, owner: str = "") -> Self:
        traits, defaults = method.traits, method.signature.defaults() | method.in_force
        program = traits.program(dict(method.values)) if traits.program else ""
        file, is_script = _file(method), getattr(method.function, "__module__", "") == "__main__"
        # An owner's process has imported nothing else yet. A script holds more than its method.
        files = users_files() if owner else set()
        files |= {file} if file and not is_script else set()
        return cls(
            method.spec,
            method.version + program + repr(method.in_force),
            defaults,
            owner,
            citation=as_text(traits.citation),
            fresh_process=traits.fresh_process,
            outside=not traits.counted,
            packages=packages.versions(packages.needed(method.function)),
            files=digest_of_contents(files),
            commit=commit_of(file) if file else None,
        )


def _file(method: Method) -> Path | None:
    """The user's file. Of a program, it is the one that the spec names within this folder."""
    if not str(getattr(method.function, "__module__", "")).startswith("cutebench.methods."):
        return file_of(method.function)
    words = (method.name, *(method.values.get(key) for key in ("command", "solver")))
    named = (Path(word) for word in words if isinstance(word, str))
    near = (path for path in named if not path.is_absolute() or path.is_relative_to(Path.cwd()))
    return next((path.resolve() for path in near if path.is_file()), None)


def tagged(spec: str, tag: str) -> str:
    return f"{spec}@{tag}" if tag else spec


def blank_record(
    problem: CheckedSpec, method: CheckedSpec, settings: Settings, tag: str = ""
) -> Record:
    defaults = {"problem": dict(problem.defaults), "method": dict(method.defaults)}
    for role, each in (("problem", problem), ("method", method)):
        if each.stands_for:
            defaults.setdefault("spec", {})[role] = each.stands_for
    code = method.code + repr(sorted(method.packages.items()))
    return Record(
        format=FORMAT,
        test_version=TEST_VERSION,
        problem=problem.spec,
        method=tagged(method.spec, tag),
        backend=problem.backend,
        classification=problem.classification,
        status="load_failed",
        outside=method.outside,
        settings=settings,
        defaults=defaults,
        tag=tag,
        date=provenance.now(),
        commit=method.commit,
        method_code=digest(code, method.files),
        fingerprint=provenance.fingerprint(problem.backend, problem.code + code),
        citation=method.citation,
        versions={**provenance.versions(problem.backend), **method.packages},
        machine=provenance.machine(),
    )
