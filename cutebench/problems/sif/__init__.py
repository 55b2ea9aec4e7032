"""The back end that reads SIF itself, as Conn, Gould and Toint's reference report defines it."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from cutebench.errors import InputError
from cutebench.problems.sif.collection import files, header, missing, versions
from cutebench.problems.sif.faults import LARGEST_INTEGER

if TYPE_CHECKING:
    from cutebench.problems.problem import Problem

__all__ = ["check", "files", "header", "load", "missing", "versions"]


def check(parameters: Mapping[str, int | float]) -> None:
    for name, value in parameters.items():
        if isinstance(value, int) and abs(value) > LARGEST_INTEGER:
            raise InputError(f"{name} is {value:,}, and SIF's integers end at {LARGEST_INTEGER:,}.")


def load(name: str, file: Path, parameters: Mapping[str, int | float]) -> "Problem":
    from cutebench.problems.sif.build import build  # listing problems does not need CasADi

    return build(name, file, parameters)
