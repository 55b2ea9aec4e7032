"""Benchmark constrained optimization methods on CUTEst problems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cutebench.api import profile, run, to_frame
    from cutebench.errors import InputError
    from cutebench.judging.derivative_report import check
    from cutebench.methods.interface import Result, method
    from cutebench.problems.loading import load
    from cutebench.problems.problem import Problem
    from cutebench.problems.python.custom import define, from_casadi
    from cutebench.records.file import read_records
    from cutebench.records.record import Record
    from cutebench.running.measuring.solve import solve

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Problem",
    "Record",
    "Result",
    "check",
    "define",
    "from_casadi",
    "load",
    "method",
    "profile",
    "read_records",
    "run",
    "solve",
    "to_frame",
]

# Imported on first use, so that `cutebench --help` does not wait for SciPy and CasADi.
_HOMES = {
    "InputError": "errors",
    "Problem": "problems.problem",
    "Record": "records.record",
    "Result": "methods.interface",
    "check": "judging.derivative_report",
    "define": "problems.python.custom",
    "from_casadi": "problems.python.custom",
    "load": "problems.loading",
    "method": "methods.interface",
    **dict.fromkeys(("profile", "run", "to_frame"), "api"),
    "read_records": "records.file",
    "solve": "running.measuring.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cutebench' has no attribute {name!r}")
    return getattr(import_module(f"cutebench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
