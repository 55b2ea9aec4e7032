"""The methods `program:command=PATH` and `FILE.jl`."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cutebench.digests import digest
from cutebench.errors import InputError
from cutebench.methods import executables
from cutebench.methods.interface import OutsideProblem, Result, Traits
from cutebench.methods.programs.program import Program

JULIA_CLIENT = Path(__file__).with_name("clients") / "Cutebench.jl"


def _traits(program_of: Callable[[dict[str, Any]], Program]) -> Traits:
    def check(options: dict[str, Any]) -> dict[str, Any]:
        if os.name == "nt":
            raise InputError("programs run on Linux and macOS. On Windows, use WSL.")
        program_of(options)
        return options

    def identity(options: dict[str, Any]) -> str:
        """The shipped client is cutebench's code, and not the method's."""
        paths = map(Path, program_of(options).command)
        files = (path for path in paths if path.is_file() and path != JULIA_CLIENT)
        return digest(*map(executables.identity, files))

    return Traits(
        check=check,
        program=identity,
        start=lambda problem, options, seconds: program_of(options).start(problem, seconds),
    )


def _program(options: dict[str, Any]) -> Program:
    others = dict(options)
    if not (command := others.pop("command", "")):
        raise InputError("name the program, as in program:command=./my-solver.")
    return Program(command, (str(executables.find(command)),), others)


@_traits(_program)
def solve(problem: OutsideProblem, command: str = "", **options: Any) -> Result:
    """Your solver in C, Fortran or any other language, as in program:command=./my-sqp.

    Its calls are counted. `cutebench client` writes what it needs to ask for values.
    """
    with problem.off_the_clock():
        program = _program({"command": command, **options})
    return program.solve(problem)


def julia_method(path: Path) -> Callable[..., Result]:
    if not path.is_file():
        raise InputError(f"there is no file {path}.")

    def program_of(options: dict[str, Any]) -> Program:
        if not (julia := shutil.which("julia")):
            raise InputError("there is no program 'julia' on the PATH.")
        command = julia, "--startup-file=no", str(JULIA_CLIENT), str(path.absolute())
        return Program(path.as_posix(), command, options)

    @_traits(program_of)
    def solve(problem: OutsideProblem, **options: Any) -> Result:
        """The function `solve` of a Julia file. Options become its keyword arguments."""
        with problem.off_the_clock():
            program = program_of(options)
        return program.solve(problem)

    return solve
