"""The back ends that evaluate CUTEst problems, and the choice between them."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from cutebench.errors import InputError, choose
from cutebench.problems.collection.header import Header
from cutebench.problems.s2mpj import NOT_AS_IN_CUTEST

if TYPE_CHECKING:
    from cutebench.problems.problem import Problem

BACKENDS = {
    "pycutest": "cutebench.problems.cutest",
    "s2mpj": "cutebench.problems.s2mpj",
    "sif": "cutebench.problems.sif",
}
BOTH = "s2mpj+sif"  # S2MPJ for the problems that it has right, and the SIF reader for the rest


class Backend(Protocol):
    """What a back end's module provides."""

    def missing(self) -> str | None:
        """What it needs in order to work here, or None if it works."""

    def versions(self) -> dict[str, str]:
        """The versions of the libraries and the collection behind it."""

    def files(self) -> Mapping[str, Path]:
        """Each problem's file, by its name in CUTEst's spelling."""

    def header(self, file: Path) -> Header: ...

    def check(self, parameters: Mapping[str, int | float]) -> None:
        """Raise InputError for parameters that are plainly out of reach."""

    def load(self, name: str, file: Path, parameters: Mapping[str, int | float]) -> "Problem": ...


def get_backend(name: str) -> Backend:
    return cast(Backend, import_module(BACKENDS[name]))


def choose_backend(name: str) -> str:
    """The working back end that `name` stands for, or BOTH."""
    name = BOTH if name == BOTH else choose("back end", name, ["auto", *BACKENDS])
    if name == "auto" and get_backend("pycutest").missing():
        name = "s2mpj" if get_backend("sif").missing() else BOTH
    name = "pycutest" if name == "auto" else name
    first = name.partition("+")[0]
    if first != "sif" and (need := get_backend(first).missing()):  # it reads users' files anyway
        raise InputError(f"the {first} back end does not work here: {need}")
    return name


def describe_backend(name: str) -> str:
    return "s2mpj, and sif for what it lacks" if name == BOTH else name


def files_of(backend: str) -> Mapping[str, Path]:
    if backend == BOTH:
        return {**get_backend("s2mpj").files(), **get_backend("sif").files()}
    return get_backend(backend).files()


def backend_for(problem: str, backend: str) -> str:
    """The one back end that loads a problem of the collection."""
    if backend != BOTH:
        return backend
    right = problem in get_backend("s2mpj").files() and problem not in NOT_AS_IN_CUTEST
    return "s2mpj" if right or problem not in get_backend("sif").files() else "sif"
