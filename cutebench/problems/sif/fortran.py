"""Fortran 77 expressions, parsed and evaluated on CasADi symbols. Nothing in them is ever run.

A value keeps its Fortran type, since the quotient of two integers is an integer. Real constants
are read in double precision, whatever their exponent's letter.
"""

import math
import operator
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, Literal, NamedTuple

import casadi

from cutebench.problems.sif.faults import MOST_NESTING, Fault, too_large

Kind = Literal["integer", "real", "logical"]


class Value(NamedTuple):
    expression: casadi.SX
    kind: Kind


_WORD = r"\.(?:AND|OR|NOT|N?EQV|L[TE]|G[TE]|EQ|NE|TRUE|FALSE)\."
_TOKEN = re.compile(
    rf"{_WORD}|(?:\d+(?:(?!{_WORD})\.\d*)?|\.\d+)(?:[ED][-+]?\d+)?|[A-Z]\w*|\*\*|[<>=/]=|.", re.A
)
_COMPARISONS = {
    **dict.fromkeys((".LT.", "<"), operator.lt),
    **dict.fromkeys((".LE.", "<="), operator.le),
    **dict.fromkeys((".GT.", ">"), operator.gt),
    **dict.fromkeys((".GE.", ">="), operator.ge),
    **dict.fromkeys((".EQ.", "=="), casadi.eq),
    **dict.fromkeys((".NE.", "/="), casadi.ne),
}
_LOGICAL = {
    ".EQV.": casadi.eq,
    ".NEQV.": casadi.ne,
    ".OR.": casadi.logic_or,
    ".AND.": casadi.logic_and,
}
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
_NOT, _SIGN = 4, 6  # how tightly these prefixes bind, among the operators below
_BINDING = {".EQV.": 1, ".NEQV.": 1, ".OR.": 2, ".AND.": 3, **dict.fromkeys(_COMPARISONS, 5)}
_BINDING |= {"+": 6, "-": 6, "*": 7, "/": 7, "**": 8}


def truncated(value: Any) -> Any:
    return casadi.sign(value) * casadi.floor(casadi.fabs(value))


def _nearest(value: Any) -> Any:
    return casadi.sign(value) * casadi.floor(casadi.fabs(value) + 0.5)


class _Intrinsic(NamedTuple):
    function: Callable[..., Any]
    arguments: int  # or 0, for two or more
    kind: Kind | None = "real"  # None for that of its arguments
    kinked: bool = False


def _intrinsics() -> dict[str, _Intrinsic]:
    smooth: tuple[str, ...] = (
        "SQRT",
        "EXP",
        "LOG",
        "LOG10",
        "SIN",
        "COS",
        "TAN",
        "ASIN",
        "ACOS",
        "ATAN",
    )
    smooth += ("SINH", "COSH", "TANH", "ASINH", "ACOSH", "ATANH", "ERF")
    found = {name: _Intrinsic(getattr(casadi, name.lower()), 1) for name in smooth}
    found |= {
        "ATAN2": _Intrinsic(casadi.atan2, 2),
        "ABS": _Intrinsic(casadi.fabs, 1, None, True),
        "SIGN": _Intrinsic(
            lambda a, b: casadi.if_else(b < 0, -1, 1) * casadi.fabs(a), 2, None, True
        ),
        "MOD": _Intrinsic(casadi.fmod, 2, None, True),
        "DIM": _Intrinsic(lambda a, b: casadi.fmax(a - b, 0), 2, None, True),
        "MAX": _Intrinsic(lambda *each: reduce(casadi.fmax, each), 0, None, True),
        "MIN": _Intrinsic(lambda *each: reduce(casadi.fmin, each), 0, None, True),
        "INT": _Intrinsic(truncated, 1, "integer", True),
        "NINT": _Intrinsic(_nearest, 1, "integer", True),
        "AINT": _Intrinsic(truncated, 1, "real", True),
        "ANINT": _Intrinsic(_nearest, 1, "real", True),
        "DPROD": _Intrinsic(operator.mul, 2),
        **dict.fromkeys(("DBLE", "REAL", "FLOAT", "DFLOAT", "SNGL"), _Intrinsic(operator.pos, 1)),
    }
    specific = {"ALOG": "LOG", "ALOG10": "LOG10", "AMOD": "MOD", "DINT": "AINT", "DNINT": "ANINT"}
    specific |= {"IDINT": "INT", "IFIX": "INT", "IDNINT": "NINT"}
    specific |= {f"D{name}": name for name in (*smooth, "ATAN2", "ABS", "SIGN", "MOD", "DIM")}
    specific |= {f"I{name}": name for name in ("ABS", "SIGN", "DIM")}
    specific |= {
        each.format(name): name for name in ("MAX", "MIN") for each in ("D{}1", "A{}1", "{}0")
    }
    return found | {name: found[generic] for name, generic in specific.items()}


INTRINSICS = _intrinsics()


class Evaluator:
    """`kinked` tells whether anything so far has a kink or a jump."""

    def __init__(self, look_up: Callable[[str], Value]) -> None:
        self._look_up = look_up
        self._tokens: list[str] = []
        self.kinked = False

    def __call__(self, text: str) -> Value:
        self._tokens = _TOKEN.findall("".join(text.upper().split()))[::-1]
        value = self._expression(0, 0)
        if self._tokens:
            raise Fault(f"'{self._tokens[-1]}' is out of place in the expression")
        return value

    def _take(self, token: str) -> bool:
        found = self._tokens[-1:] == [token]
        if found:
            self._tokens.pop()
        return found

    def _expression(self, binding: int, depth: int) -> Value:
        """Of operators that bind more tightly than `binding`."""
        if depth > 5 * MOST_NESTING:
            raise too_large("an expression nests too deeply", 5 * MOST_NESTING)
        left = self._operand(binding, depth + 1)
        while self._tokens and _BINDING.get(self._tokens[-1], 0) > binding:
            symbol = self._tokens.pop()
            right = self._expression(_BINDING[symbol] - (symbol == "**"), depth + 1)
            left = self._applied(symbol, left, right)
        return left

    def _operand(self, binding: int, depth: int) -> Value:
        if not self._tokens:
            raise Fault("the expression ends too soon")
        token = self._tokens.pop()
        if token in ("+", "-"):  # compilers also take a sign after an operator, as in X**-2
            value = self._expression(max(binding, _SIGN), depth)
            return Value(-numeric(value) if token == "-" else numeric(value), value.kind)
        if token == ".NOT.":
            return Value(casadi.logic_not(logical(self._expression(_NOT, depth))), "logical")
        if token in (".TRUE.", ".FALSE."):
            return Value(casadi.SX(token == ".TRUE."), "logical")
        if token == "(":
            return self._closed(self._expression(0, depth))
        if re.match(r"\.?\d", token, re.A):
            constant = float(token.replace("D", "E"))
            if not math.isfinite(constant):
                raise Fault(f"{token} overflows")
            return Value(casadi.SX(constant), "integer" if token.isdigit() else "real")
        if not "A" <= token[0] <= "Z":
            raise Fault(f"'{token}' is out of place in the expression")
        return self._call(token, depth) if self._take("(") else self._look_up(token)

    def _closed(self, value: Value) -> Value:
        if not self._take(")"):
            raise Fault("a closing bracket is missing")
        return value

    def _call(self, name: str, depth: int) -> Value:
        if name not in INTRINSICS:
            raise Fault(f"{name} is no intrinsic function of Fortran")
        intrinsic, given = INTRINSICS[name], [self._expression(0, depth)]
        while self._take(","):
            given.append(self._expression(0, depth))
        if len(given) != (intrinsic.arguments or max(len(given), 2)):
            raise Fault(f"{name} does not take {len(given)} arguments")
        self.kinked |= intrinsic.kinked
        result = intrinsic.function(*map(numeric, given))
        return self._closed(Value(result, intrinsic.kind or _common_kind(*given)))

    def _applied(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol in _LOGICAL:
            return Value(_LOGICAL[symbol](logical(left), logical(right)), "logical")
        if symbol in _COMPARISONS:
            return Value(_COMPARISONS[symbol](numeric(left), numeric(right)), "logical")
        result, kind = _ARITHMETIC[symbol](numeric(left), numeric(right)), _common_kind(left, right)
        return Value(
            truncated(result) if kind == "integer" and symbol in ("/", "**") else result, kind
        )


def _common_kind(*values: Value) -> Kind:
    return "integer" if all(each.kind == "integer" for each in values) else "real"


def numeric(value: Value) -> casadi.SX:
    if value.kind == "logical":
        raise Fault("a logical value stands where a number is due")
    return value.expression


def logical(value: Value) -> casadi.SX:
    if value.kind != "logical":
        raise Fault("a number stands where a logical value is due")
    return value.expression
