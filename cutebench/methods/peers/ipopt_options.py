"""IPOPT's options: cutebench's own, a spec's, and those in a file that the spec names."""

import math
import re
import shlex
import warnings
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import casadi

from cutebench.errors import InputError
from cutebench.methods.peers import native
from cutebench.text import read_text

SETUP = {
    "option_file_name": "",  # it would read ipopt.opt in the current folder
    "linear_solver": "mumps",  # CasADi would take it from IPOPT_DEFAULT_LINEAR_SOLVER
    "print_level": 5,  # the log has the iteration's number, which CasADi's callback lacks
    "sb": "yes",
}
# Its own tests are put out of reach, so that the common one decides. It would otherwise relax each
# bound by 1e-8 of its size, which the common test does not allow of a large one.
FOR_THE_COMMON_TEST = {"tol": 1e-14, "acceptable_iter": 0, "bound_relax_factor": 0.0}
_BROKEN = (
    "Invalid_Option",
    "Unrecoverable_Exception",
    "NonIpopt_Exception_Thrown",
    "Internal_Error",
)
_MANUAL = "See https://coin-or.github.io/Ipopt/OPTIONS.html"


def spelled(options: dict[str, Any]) -> dict[str, Any]:
    return {k: ("no", "yes")[v] if isinstance(v, bool) else v for k, v in options.items()}


def in_file(options: dict[str, Any]) -> dict[str, str]:
    """IPOPT reads the file itself. What it sets is left out of ours and of the spec's."""
    path = Path(str(options.get("option_file_name", "")))
    if not path.is_file():
        return {}
    words = shlex.shlex(read_text(path), posix=True)
    words.whitespace_split, words.quotes, words.escape = True, '"', ""
    try:
        pairs = list(zip(words, words, strict=False))
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from error
    return {key.lower(): value for key, value in reversed(pairs)}  # the first of two stands


def check(given: dict[str, Any]) -> dict[str, Any]:
    """IPOPT is asked itself. It misses a library that an option names only once it solves."""
    options = {key.lower(): value for key, value in given.items()}
    for key, value in {**options, **in_file(options)}.items():
        if str(value).lower().lstrip("+-") == "nan" or (key == "mu_init" and value == math.inf):
            raise InputError(f"{key} must be a number that IPOPT can work with, not {value}.")
    for key, value in spelled(options).items():
        try:
            with native.silence():
                _trial({key: value})
        except RuntimeError as error:
            fault = "no option" if "No such" in str(error) else f"no value '{value}' for"
            raise InputError(f"IPOPT has {fault} '{key}'. {_MANUAL}") from error
    if (file := options.get("option_file_name")) and not Path(str(file)).is_file():
        warnings.warn(f"there is no file {file}, so IPOPT reads no options from it.", stacklevel=2)
    if options:
        _solve_with(options)
    return options


def _trial(options: dict[str, Any]) -> Any:
    x = casadi.SX.sym("x", 2)
    problem = {"x": x, "f": casadi.sumsqr(x), "g": x[0] * x[1]}
    return casadi.nlpsol("check", "ipopt", problem, {"ipopt": SETUP | options})


def _solve_with(options: dict[str, Any]) -> None:
    listing = {"print_user_options": "yes", "print_level": 5}
    with native.silence(), redirect_stdout(StringIO()) as log:
        solver = _trial({**spelled(options), **listing, "max_iter": 2})
        solver(x0=[1, 2], lbg=1, ubg=1)
    if (status := solver.stats()["return_status"]) in _BROKEN:
        named = ", ".join(f"{key}={value}" for key, value in options.items())
        raise InputError(
            f"IPOPT cannot run here with {named} ({status}). An option may need a library "
            f"that is not installed, as the HSL solvers do. {_MANUAL}"
        )
    # CasADi cuts a fraction off where IPOPT wants a whole number, which IPOPT's listing shows.
    taken = dict(re.findall(r"(?m)^ *(\S+) = (-?\d+) ", log.getvalue()))
    for key, value in options.items():
        if key in taken and isinstance(value, float) and value % 1 > 0:
            message = f"IPOPT's {key} is a whole number, so {value} runs as {int(value)}."
            warnings.warn(message, stacklevel=2)
