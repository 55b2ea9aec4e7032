"""The options that SciPy's methods take. SciPy would find a bad value only in the run, if then."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from cutebench.errors import InputError, choose
from cutebench.methods.interface import OptionCheck
from cutebench.numerics.arrays import EPSILON

Reader = Callable[[str, Any], Any]


def _number(least: float = 0.0, whole: bool = False, above: bool = False) -> Reader:
    def read(name: str, value: Any) -> Any:
        fits = type(value) in ((int,) if whole else (int, float)) and least <= value < math.inf
        if not fits or (above and value == least):
            kind, bound = "whole number" if whole else "number", "above" if above else "of at least"
            raise InputError(f"{name} must be a {kind} {bound} {least:g}, not '{value}'.")
        return value

    return read


def _word(*choices: str) -> Reader:
    return lambda name, value: choose(f"value of {name}", str(value), choices)


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} is on or off, not '{value}'.")
    return bool(value)


def _scale(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return _word("jac")(name, value)
    return _POSITIVE(name, value) if isinstance(value, int | float) else value  # or an array


def _options(clash: Callable[[dict[str, Any]], str] | None = None, **known: Reader) -> OptionCheck:
    def check(given: dict[str, Any]) -> dict[str, Any]:
        named = {choose("option", key, known): value for key, value in given.items()}
        options = {
            key: value if value is None else known[key](key, value) for key, value in named.items()
        }
        if clash and (reason := clash(options)):
            raise InputError(reason)
        return options

    return check


def _sparsity_clash(options: dict[str, Any]) -> str:
    factorization, sparse = options.get("factorization_method"), options.get("sparse_jacobian")
    if factorization and sparse is factorization.endswith("Factorization"):
        return f"{factorization} needs sparse_jacobian={'off' if sparse else 'on'}."
    return ""


def _tolerance_clash(options: dict[str, Any]) -> str:
    small = [(options.get(name, EPSILON) or 0) < EPSILON for name in ("ftol", "xtol", "gtol")]
    minpack = options.get("method") == "lm"
    if any(small) if minpack else all(small):
        which = "each" if minpack else "one"
        return f"{which} of ftol, xtol and gtol must be at least {EPSILON:.3g}."
    return ""


_TOLERANCE, _POSITIVE, _COUNT = _number(), _number(above=True), _number(1, whole=True)

SLSQP = _options(ftol=_TOLERANCE)
LBFGSB = _options(ftol=_TOLERANCE, gtol=_TOLERANCE, maxcor=_COUNT, maxls=_COUNT, maxfun=_COUNT)
COBYQA = _options(
    initial_tr_radius=_POSITIVE,
    final_tr_radius=_TOLERANCE,
    feasibility_tol=_TOLERANCE,
    maxfev=_COUNT,
    scale=_switch,
)
TRUST_CONSTR = _options(
    _sparsity_clash,
    gtol=_TOLERANCE,
    xtol=_TOLERANCE,
    barrier_tol=_TOLERANCE,
    sparse_jacobian=_switch,
    # NormalEquation needs scikit-sparse, without which SciPy silently takes AugmentedSystem.
    factorization_method=_word(
        "AugmentedSystem",
        "QRFactorization",
        "SVDFactorization",
        *["NormalEquation"] * bool(find_spec("sksparse")),
    ),
    initial_tr_radius=_POSITIVE,
    initial_constr_penalty=_POSITIVE,
    initial_barrier_parameter=_POSITIVE,
    initial_barrier_tolerance=_POSITIVE,
)
LEAST_SQUARES = _options(
    _tolerance_clash,
    method=_word("trf", "dogbox", "lm"),
    ftol=_TOLERANCE,
    xtol=_TOLERANCE,
    gtol=_TOLERANCE,
    x_scale=_scale,
    tr_solver=_word("exact", "lsmr"),
    max_nfev=_COUNT,
)
