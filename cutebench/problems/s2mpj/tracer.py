"""Turns one of S2MPJ's element or group functions into a CasADi expression.

The function is run on symbols. Where it compares one, it is run again for each outcome, and the
results are joined into a conditional expression.
"""

import operator
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from types import FunctionType, SimpleNamespace
from typing import Any

import casadi
import numpy as np

from cutebench.problems.compiled.buffered import literally

MOST_COMPARISONS = 12  # on one path; more means a loop that runs until its values settle


class Untraceable(Exception):
    pass


class _Fork(Exception):
    """Stops a run at a comparison whose outcome is not yet chosen."""

    def __init__(self, condition: casadi.SX) -> None:
        self.condition = condition


_outcomes: ContextVar[list[tuple[casadi.SX, bool]]] = ContextVar("outcomes")


def _decide(condition: casadi.SX) -> bool:
    if condition.is_constant():
        return bool(float(condition))
    for known, outcome in _outcomes.get():
        if casadi.is_equal(known, condition, 8):
            return outcome
    raise _Fork(condition)


def _plain(value: Any) -> Any:
    value = _scalar(value)
    return value.expression if isinstance(value, Symbol) else float(value)


def _scalar(value: Any) -> Any:
    return value.ravel()[0] if isinstance(value, np.ndarray) else value


def _binary(operation: Callable[[Any, Any], Any], swap: bool = False) -> Callable[..., Any]:
    def apply(self: "Symbol", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented  # NumPy applies it to each item
        pair = (self.expression, _plain(other))
        return Symbol(operation(*(pair[::-1] if swap else pair)))

    return apply


def _unary(operation: Callable[[Any], Any]) -> Callable[..., Any]:
    return lambda self: Symbol(operation(self.expression))


class Symbol:
    """A scalar that records what is done to it. `np.sin(symbol)` calls `symbol.sin()`."""

    def __init__(self, expression: casadi.SX) -> None:
        self.expression = expression

    __add__, __radd__ = _binary(operator.add), _binary(operator.add, swap=True)
    __sub__, __rsub__ = _binary(operator.sub), _binary(operator.sub, swap=True)
    __mul__, __rmul__ = _binary(operator.mul), _binary(operator.mul, swap=True)
    __truediv__, __rtruediv__ = _binary(operator.truediv), _binary(operator.truediv, swap=True)
    __pow__, __rpow__ = _binary(operator.pow), _binary(operator.pow, swap=True)
    arctan2 = _binary(casadi.atan2)
    __neg__, __pos__ = _unary(operator.neg), _unary(lambda value: value)
    sin, cos, tan = _unary(casadi.sin), _unary(casadi.cos), _unary(casadi.tan)
    arcsin, arccos, arctan = _unary(casadi.asin), _unary(casadi.acos), _unary(casadi.atan)
    sinh, cosh, tanh = _unary(casadi.sinh), _unary(casadi.cosh), _unary(casadi.tanh)
    exp, log, sqrt = _unary(casadi.exp), _unary(casadi.log), _unary(casadi.sqrt)
    log10 = _unary(lambda value: casadi.log(value) / np.log(10))

    def __abs__(self) -> "Symbol":
        return -self if self < 0 else self

    def item(self) -> "Symbol":
        return self

    # Every comparison is put as `<` or `==`, so that a test and its opposite are one decision.
    def __lt__(self, other: Any) -> bool:
        return _decide(self.expression < _plain(other))

    def __gt__(self, other: Any) -> bool:
        return _decide(_plain(other) < self.expression)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __eq__(self, other: Any) -> bool:
        return _decide(casadi.eq(self.expression, _plain(other)))

    def __bool__(self) -> bool:
        return self != 0


class _SymbolicNumpy:
    """NumPy, with arrays that can hold symbols."""

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)

    @staticmethod
    def zeros(shape: Any) -> Any:
        return np.full(shape, 0.0, dtype=object)

    @staticmethod
    def sign(value: Any) -> Any:
        return Symbol(casadi.sign(casadi.SX(_plain(value))))


class _Owner:
    """Stands in for the problem as `self`: its functions see symbols, and one set of parameters."""

    def __init__(self, instance: Any, parameters: Sequence[Any]) -> None:
        self._instance = instance
        self.elpar = self.grpar = [parameters]

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._instance, name)
        if not isinstance(value, FunctionType):
            return value
        special = SimpleNamespace(erf=_unary(casadi.erf))
        swapped = {"np": _SymbolicNumpy(), "to_scalar": _scalar, "special": special}
        return FunctionType(value.__code__, {**value.__globals__, **swapped})


def symbols(vector: casadi.SX) -> list[Symbol]:
    return [Symbol(vector[index]) for index in range(vector.numel())]


def trace(
    instance: Any, name: str, variables: casadi.SX, parameters: Sequence[Any], group: bool
) -> list[casadi.SX]:
    """Value, gradient and Hessian of the function `name`. Its parameters are symbols or numbers.

    A smooth function is differentiated automatically, as a few files' own Hessians are wrong. One
    that branches keeps the file's derivatives, which settle what holds at kinks and singularities.
    """
    owner = _Owner(instance, parameters)
    width = variables.numel()
    column = np.array(symbols(variables), dtype=object).reshape(-1, 1)

    def run(outputs: int, outcomes: list[tuple[casadi.SX, bool]]) -> Any:
        _outcomes.set(outcomes)
        return getattr(owner, name)(owner, outputs, column[0, 0] if group else column, 0)

    def explore(outcomes: list[tuple[casadi.SX, bool]]) -> casadi.SX:
        if len(outcomes) > MOST_COMPARISONS:
            raise Untraceable("it loops on the values of its variables")
        try:
            return casadi.vertcat(*(_plain(v) for part in run(3, outcomes) for v in np.ravel(part)))
        except UnboundLocalError:  # no branch set the value, so no real x takes this path
            return casadi.SX(np.full(1 + width + width**2, np.nan))
        except _Fork as fork:
            condition = fork.condition
        if_true, if_false = (explore([*outcomes, (condition, each)]) for each in (True, False))
        return casadi.if_else(condition, if_true, if_false)

    try:
        with np.errstate(all="ignore"):
            try:
                value = casadi.SX(_plain(run(1, [])))
            except _Fork:
                with literally():
                    given = casadi.SX(explore([]))
                return [given[0], given[1 : 1 + width], given[1 + width :].reshape((width, width))]
    except Exception as error:
        raise Untraceable(f"{name}: {error}") from error
    hessian, gradient = casadi.hessian(value, variables)
    return [value, gradient, hessian]
