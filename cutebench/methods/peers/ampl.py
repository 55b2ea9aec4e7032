"""Any program that reads stub.nl and writes stub.sol."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Timer
from typing import Any

import numpy as np

from cutebench.errors import InputError
from cutebench.methods import executables
from cutebench.methods.interface import Ended, OutsideProblem, Result, Traits
from cutebench.problems.ampl.solution import Solution, read_solution
from cutebench.problems.ampl.writing import as_model
from cutebench.specs import spell_value

LAST_WORDS = 400  # bytes of a program's output that a failure's message keeps


def _check(options: dict[str, Any]) -> dict[str, Any]:
    if not options.get("solver"):
        raise InputError("name the program, as in ampl:solver=pounce.")
    executables.find(options["solver"])
    return options


@Traits(
    citation="Gay, Hooking your solver to AMPL, Bell Laboratories, 1997",
    check=_check,
    program=lambda options: executables.identity(executables.find(options["solver"])),
    counted=False,
)
def solve(problem: OutsideProblem, solver: str = "", **options: Any) -> Result:
    """Any program that speaks AMPL's protocol, as in ampl:solver=pounce,tol=1e-9.

    It stops by its own rule, and its calls are not counted.
    """
    with problem.off_the_clock(), tempfile.TemporaryDirectory(prefix="cutebench-") as name:
        folder, path = Path(name), executables.find(solver)
        try:
            model = as_model(problem)
        except InputError as error:
            raise Ended("unsupported", f"ampl cannot be given this problem: {error}") from None
        (folder / "stub.nl").write_text(model.text, encoding="ascii")
        words = [_assignment(key, spell_value(value)) for key, value in options.items()]
        with problem.on_the_clock(), _started(path, words, folder, problem.seconds) as process:
            status = process.wait()
        solution = _solution(folder, status, problem)
    x = np.empty(problem.n)
    x[model.columns] = solution.x
    return Result(x, solution.claimed, solution.message, infeasible=solution.infeasible)


def _assignment(key: str, value: str) -> str:
    return f'{key}="{value}"' if " " in value else f"{key}={value}"


@contextmanager
def _started(
    path: Path, words: list[str], folder: Path, seconds: float | None
) -> Iterator["subprocess.Popen[bytes]"]:
    """In an empty folder, so that nothing but the spec sets its options."""
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_options")}
    environment |= {f"{path.stem}_options": " ".join(words), "TMPDIR": str(folder)}
    with (folder / "output").open("wb") as output:
        process = subprocess.Popen(
            [path, "stub", "-AMPL", *words],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )

    def kill() -> None:
        with suppress(AttributeError, OSError):  # Windows has no groups
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()

    timer = Timer(seconds or 0, kill)  # waiting with a timeout would poll, and so blur the time
    try:
        if seconds:
            timer.start()
        yield process
    finally:
        timer.cancel()
        kill()
        process.wait()


def _solution(folder: Path, status: int, problem: OutsideProblem) -> Solution:
    if problem.is_late():
        raise Ended("time_limit", f"killed at the time limit of {problem.seconds:g} s")
    try:
        solution = read_solution((folder / "stub.sol").read_text("utf-8", "replace"), problem.n)
    except (OSError, ValueError) as error:
        fault = (
            f"its .sol file is bad: {error}" if isinstance(error, ValueError) else "no .sol file"
        )
        with (folder / "output").open("rb") as output:
            output.seek(max(0, output.seek(0, os.SEEK_END) - LAST_WORDS))
            said = " ".join(output.read().decode(errors="replace").split())
        ending = f"was ended by signal {-status}" if status < 0 else f"exited with {status}"
        raise Ended("crashed", f"{fault}; the program {ending}. {said}".strip()) from None
    if not solution.x:
        raise Ended("unsolved", f"it gave no point: {solution.message}")
    return solution
