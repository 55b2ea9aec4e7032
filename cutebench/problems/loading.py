"""From a spec to a problem: check it and respell it, then load it."""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from cutebench.digests import digest_files
from cutebench.errors import InputError, choose
from cutebench.problems.backends import BACKENDS, backend_for, choose_backend, files_of, get_backend
from cutebench.problems.collection.folders import is_folder
from cutebench.problems.collection.formats import refuse_if_unread
from cutebench.problems.collection.header import Header
from cutebench.problems.collection.names import UnknownProblem, names
from cutebench.problems.collection.sizing import Sizing
from cutebench.problems.fixed import with_harmless_fixed
from cutebench.problems.problem import Problem
from cutebench.problems.python.builtin import BUILTINS
from cutebench.problems.reformulate import REFORMULATIONS
from cutebench.problems.variations import READERS, TRANSFORMATIONS, varied
from cutebench.specs import Spec, model_format, read_value, spell_defaults, spell_value
from cutebench.user_code.files import import_attribute, is_file, signature_of, split_reference

_OF_ANY_PROBLEM = (*REFORMULATIONS, *READERS)


@dataclass(frozen=True)
class Source:
    """Where a problem's definition comes from."""

    name: str
    backend: str
    header: Header
    readers: Mapping[str, Callable[[str], Any]]  # for each parameter, from text to value
    make: Callable[[Mapping[str, Any]], Problem]
    files: tuple[Path, ...] = ()
    own_defaults: Mapping[str, Any] | None = None  # of a user's function, which has no header

    @property
    def defaults(self) -> dict[str, str]:
        listed = {each.name: each.default for each in self.header.parameters}
        return spell_defaults(self.own_defaults or listed)


@dataclass(frozen=True)
class ResolvedProblem:
    """A problem that is known to exist, with valid options, and is not yet loaded."""

    source: Source
    parameters: Mapping[str, Any]
    reformulations: Mapping[str, str]
    variations: Mapping[str, Any]

    @property
    def spec(self) -> str:
        values = {
            key: spell_value(value) for key, value in {**self.parameters, **self.variations}.items()
        }
        return str(Spec(self.source.name, {**values, **self.reformulations}))

    def fingerprint(self) -> str:
        return digest_files(self.source.files)

    def unvaried(self) -> "ResolvedProblem":
        return replace(self, variations={})

    def load(self, unvaried: Problem | None = None) -> Problem:
        """`unvaried` spares a second compilation, if it is at hand."""
        try:
            problem = replace(unvaried or self._made(), name=self.spec, backend=self.source.backend)
            return varied(problem, self.source.name, self.variations)
        except InputError as error:
            raise InputError(f"{self.spec}: {error}") from error
        except (ArithmeticError, LookupError, ValueError, AttributeError) as error:
            cause = f"its set-up raised {type(error).__name__}: {error}"
            hint = " Are its parameters in range?" if self.parameters else ""
            raise InputError(f"{self.spec}: {cause}.{hint}") from error

    def _made(self) -> Problem:
        problem = self.source.make(self.parameters)
        if not problem.n:
            raise InputError("it has no variables.")
        if self.source.backend != "python":  # `define` and `from_casadi` see to their own
            problem = with_harmless_fixed(problem)
        for key, value in sorted(self.reformulations.items()):
            problem = REFORMULATIONS[key][value](problem)
        return problem


def load(spec: str | os.PathLike[str], backend: str = "auto", sizes: str | None = None) -> Problem:
    """Load a problem such as "HS6", "ORTHREGA:LEVELS=4", "mine.py" or "folder/MINE.SIF".

    `sizes` is "small" for the catalog's size, or "cutest" for CUTEst's default size.
    """
    backend = choose_backend(backend)
    resolved = resolve(os.fspath(spec), backend)
    with Sizing(sizes, backend) as sizing:
        pinned = sizing.pinned(resolved.spec)
    return (resolved if pinned == resolved.spec else resolve(pinned, backend)).load()


def resolve(text: str, backend: str, source: Source | None = None) -> ResolvedProblem:
    spec = Spec.parse(text)
    source = source or _find(spec, backend)
    parameters, reformulations, variations = {}, {}, {}
    # A problem's own parameter hides a transformation of that name, in any letter case.
    hidden = TRANSFORMATIONS.keys() & map(str.lower, source.readers)
    keys = [*source.readers, *(key for key in _OF_ANY_PROBLEM if key not in hidden)]
    for given, value in spec.options.items():
        key = choose(f"parameter of {source.name}", given, keys)
        if key in source.readers:
            parameters[key] = source.readers[key](value)
        elif key in READERS:
            variations[key] = READERS[key](value)
        else:
            reformulations[key] = choose(f"value of {key}", value, REFORMULATIONS[key])
    if source.backend in BACKENDS:
        get_backend(source.backend).check(parameters)
    return ResolvedProblem(source, parameters, reformulations, variations)


def _find(spec: Spec, backend: str) -> Source:
    if reference := split_reference(spec.name):
        return _python_source(*reference)
    name = spec.name
    if model_format(name) == "nl":
        return _model_source(Path(name).expanduser())
    if model_format(name):
        path = Path(name).expanduser()
        bare = path.name == name and name.upper().endswith(".SIF")
        if not bare or (path.is_file() and name[:-4].upper() not in names(backend)):
            return _sif_source(path, name, backend)
        name = name[:-4]  # a bare HS6.SIF is the collection's; ./HS6.SIF is the user's
        theirs = files_of(backend).get(names(backend).get(name.upper(), ""))
        if path.is_file() and not (theirs and theirs.resolve() == path.resolve()):
            warnings.warn(
                f"{path} is the collection's {name}. The file here is ./{path}.", stacklevel=2
            )
    if name.upper() not in names(backend):
        if is_folder(name, Path()):
            raise InputError(f"{name} is a folder, where one problem is wanted.")
        refuse_if_unread(Path(name))
        raise UnknownProblem(name, backend)
    name = names(backend)[name.upper()]
    backend = backend_for(name, backend)

    file = get_backend(backend).files().get(name)
    has_parameters = any(key.lower() not in _OF_ANY_PROBLEM for key in spec.options)
    if name in BUILTINS and (has_parameters or not file):
        header = BUILTINS[name].header
        return Source(name, backend, header, _readers(header), BUILTINS[name].load)
    assert file
    return _file_source(name, file, backend)


def _readers(header: Header) -> dict[str, Callable[[str], Any]]:
    return {parameter.name: parameter.read for parameter in header.parameters}


def _file_source(name: str, file: Path, backend: str) -> Source:
    module = get_backend(backend)
    header = module.header(file)
    make = partial(module.load, name, file)
    return Source(name, backend, header, _readers(header), make, (file,))


def _sif_source(path: Path, name: str, backend: str) -> Source:
    kind = str(model_format(name)).upper()
    if not path.is_file():
        raise InputError(f"there is no {kind} file {path}.")
    if kind != "SIF":
        from cutebench.problems.mps.build import build

        return replace(_file_source(name, path, "sif"), make=partial(build, name, path))
    by_cutest = backend != "sif" and not get_backend("pycutest").missing()
    return _file_source(name, path, "pycutest" if by_cutest else "sif")


def _model_source(path: Path) -> Source:
    from cutebench.problems.ampl.reading import read_model

    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    header = Header(classification="", source=str(path), parameters=())
    return Source(path.as_posix(), "ampl", header, {}, lambda _: read_model(path), (path,))


def _python_source(source: str, attribute: str | None) -> Source:
    attribute = attribute or "problem"
    files = [Path(source)] if is_file(source) else []
    return source_of(import_attribute(source, attribute), f"{source}:{attribute}", *files)


def source_of(found: Any, name: str, *files: Path) -> Source:
    """Of a user's Problem, or of a function that makes one."""
    signature = signature_of(found).parameters if callable(found) else {}
    readers = {
        key: partial(read_value, key, default=parameter.default)
        for key, parameter in signature.items()
    }

    def make(parameters: Mapping[str, Any]) -> Problem:
        try:
            problem = found(**parameters) if callable(found) else found
        except TypeError as error:
            raise InputError(f"calling it raised TypeError: {error}") from error
        if not isinstance(problem, Problem):
            raise InputError(
                f"it gives {type(problem).__name__}, and should give what cutebench.define or "
                "cutebench.from_casadi returns."
            )
        return problem

    header = Header(classification="", source=", ".join(map(str, files)), parameters=())
    defaults = {key: parameter.default for key, parameter in signature.items()}
    return Source(name, "python", header, readers, make, files, defaults)
