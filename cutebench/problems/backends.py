"""The back ends that evaluate CUTEst problems, and the choice between them."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from cutebench.errors import InputError, choose
from cutebench.problems.header import Header

if TYPE_CHECKING:
    from cutebench.problems.problem import Problem

# In order of preference under `auto`.
BACKENDS = {"pycutest": "cutebench.problems.cutest", "s2mpj": "cutebench.problems.s2mpj"}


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
    """The working back end that `name` stands for."""
    name = choose("back end", name, ["auto", *BACKENDS])
    if name == "auto":
        *preferred, last = BACKENDS
        name = next((each for each in preferred if not get_backend(each).missing()), last)
    if need := get_backend(name).missing():
        raise InputError(f"the {name} back end does not work here: {need}")
    return name
