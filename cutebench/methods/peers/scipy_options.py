"""The options that SciPy's methods take. SciPy would find a bad value only in the run, if then."""

import math
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from numbers import Real
from typing import Any

import numpy as np

from cutebench.arguments import MOST_ITERATIONS
from cutebench.errors import InputError, choose
from cutebench.methods.interface import OptionCheck
from cutebench.numerics.arrays import EPSILON

Reader = Callable[[str, Any], Any]


def _number(least: float = 0.0, above: bool = False, endless: bool = False) -> Reader:
    def read(name: str, value: Any) -> Any:
        fits = isinstance(value, Real) and least <= float(value) and (endless or value < math.inf)
        if not fits or (above and value == least):
            bound = "above" if above else "of at least"
            raise InputError(f"{name} must be a number {bound} {least:g}, not '{value}'.")
        return float(value)

    return read


def _count(name: str, value: Any) -> int:
    if not (isinstance(value, Real) and float(value) >= 1 and float(value).is_integer()):
        raise InputError(f"{name} must be a whole number of at least 1, not '{value}'.")
    return int(float(value))


def _advised(read: Reader) -> Reader:
    """SciPy can solve with any number here, so one that `read` refuses gets only a warning."""

    def lenient(name: str, value: Any) -> Any:
        try:
            return read(name, value)
        except InputError as error:
            if not isinstance(value, Real) or math.isnan(value):
                raise
            warnings.warn(str(error).replace("must", "should"), stacklevel=2)
            return value

    return lenient


def _or_none(read: Reader) -> Reader:
    return lambda name, value: None if str(value) == "None" else read(name, value)


def _evaluations(name: str, value: Any) -> int:
    return MOST_ITERATIONS if value == math.inf else _count(name, value)


def _factorization(name: str, value: Any) -> str:
    sparse, dense = ("AugmentedSystem", "NormalEquation"), ("QRFactorization", "SVDFactorization")
    chosen = _word(*sparse, *dense)(name, value)
    if chosen == "NormalEquation" and not find_spec("sksparse"):
        warnings.warn(
            f"{chosen} needs scikit-sparse, so SciPy takes AugmentedSystem.", stacklevel=2
        )
        return "AugmentedSystem"
    return chosen


def _word(*choices: str) -> Reader:
    return lambda name, value: choose(f"value of {name}", str(value), choices)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, Real | np.bool_) or math.isnan(value):
        raise InputError(f"{name} is on or off, not '{value}'.")
    return bool(value)


def _scale(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return _word("jac")(name, value)
    return _POSITIVE(name, value) if isinstance(value, Real) else value  # or an array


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


_TOLERANCE, _POSITIVE, _COUNT = _number(), _number(above=True), _count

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
    gtol=_advised(_TOLERANCE),
    xtol=_advised(_TOLERANCE),
    barrier_tol=_advised(_TOLERANCE),
    sparse_jacobian=_or_none(_switch),
    factorization_method=_or_none(_factorization),
    initial_tr_radius=_number(above=True, endless=True),
    initial_constr_penalty=_advised(_POSITIVE),
    initial_barrier_parameter=_advised(_POSITIVE),
    initial_barrier_tolerance=_advised(_POSITIVE),
)
LEAST_SQUARES = _options(
    _tolerance_clash,
    method=_word("trf", "dogbox", "lm"),
    ftol=_or_none(_advised(_TOLERANCE)),
    xtol=_or_none(_advised(_TOLERANCE)),
    gtol=_or_none(_advised(_TOLERANCE)),
    x_scale=_scale,
    tr_solver=_or_none(_word("exact", "lsmr")),
    max_nfev=_or_none(_evaluations),
)
