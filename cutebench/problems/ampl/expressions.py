"""Reads one expression of a .nl file into CasADi."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import casadi
from casadi import SX

from cutebench.problems.ampl.operators import LISTS, SAME_NAME, UNREAD, Op
from cutebench.problems.ampl.tokens import Fault, Tokens

Function = Callable[..., Any]

_UNARY: dict[int, Function] = {
    **{Op[name]: getattr(casadi, name.lower()) for name in (*SAME_NAME, "LOG10")},
    **{Op.ABS: casadi.fabs, Op.NEGATE: operator.neg, Op.NOT: casadi.logic_not},
}
_BINARY: dict[int, Function] = {
    **{Op[name]: getattr(operator, name.lower()) for name in ("LT", "LE", "EQ", "GE", "GT", "NE")},
    **dict.fromkeys((Op.PLUS, Op.SUM), operator.add),
    **dict.fromkeys((Op.AND, Op.FORALL), casadi.logic_and),
    **dict.fromkeys((Op.OR, Op.EXISTS), casadi.logic_or),
    **{Op.MINUS: operator.sub, Op.TIMES: operator.mul, Op.DIVIDE: operator.truediv},
    **{Op.POWER: operator.pow, Op.REMAINDER: casadi.fmod, Op.ATAN2: casadi.atan2},
    **{Op.MIN: casadi.fmin, Op.MAX: casadi.fmax},
    Op.LESS: lambda a, b: casadi.fmax(a - b, 0),
    Op.QUOTIENT: lambda a, b: casadi.sign(a / b) * casadi.floor(casadi.fabs(a / b)),
    Op.IFF: lambda a, b: casadi.logic_not(a) == casadi.logic_not(b),
}
_TERNARY: dict[int, Function] = dict.fromkeys((Op.IF, Op.IMPLIES), casadi.if_else)
_NUMBERS = {"n": "d", "s": "h", "l": "i"}  # with the form of each in a binary file


def read_expression(tokens: Tokens, variables: Mapping[int, Any]) -> Any:
    """With no recursion, since a sum may be written as a chain of any depth."""
    pending: list[tuple[int, int, list[Any]]] = []
    while True:
        letter = tokens.letter()
        if letter == "o":
            op = tokens.integer()
            pending.append((op, _operand_count(op, tokens), []))
            continue
        value = _leaf(letter, tokens, variables)
        while pending:
            op, count, operands = pending[-1]
            operands.append(value)
            if len(operands) < count:
                break
            pending.pop()
            several = op in _BINARY
            value = (
                reduce(_BINARY[op], operands)
                if several
                else (_UNARY.get(op) or _TERNARY[op])(*operands)
            )
        else:
            return value


def _operand_count(op: int, tokens: Tokens) -> int:
    if op in LISTS:
        return tokens.integer(least=1)
    for count, functions in enumerate((_UNARY, _BINARY, _TERNARY), start=1):
        if op in functions:
            return count
    raise Fault(f"the operator o{op} ({UNREAD.get(op, 'unknown')}) is not supported")


def _leaf(letter: str, tokens: Tokens, variables: Mapping[int, Any]) -> Any:
    if letter in _NUMBERS:
        return SX(tokens.real(_NUMBERS[letter]))
    if letter != "v":
        raise Fault(
            f"an expression is due, and not '{letter}'" if letter else "the file ends too soon"
        )
    if (number := tokens.integer()) not in variables:
        raise Fault(f"v{number} is not defined")
    return variables[number]
