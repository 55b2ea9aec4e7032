"""Expressions as CasADi's symbols."""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import casadi
from casadi import SX

from cutebench.problems.ampl.operators import SAME_NAME, Op
from cutebench.problems.compiled.buffered import literally

Function = Callable[..., Any]

# A float is a number, a tuple is (operator, size, *operands), and anything else names a variable.
# The size counts nodes, with each defined variable written out.
Expression = Any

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
    **{Op.REMAINDER: casadi.fmod, Op.ATAN2: casadi.atan2},
    **{Op.MIN: casadi.fmin, Op.MAX: casadi.fmax},
    Op.POWER: lambda a, b: a * a if b.is_constant() and float(b) == 2 else a**b,
    Op.LESS: lambda a, b: casadi.fmax(a - b, 0),
    Op.QUOTIENT: lambda a, b: casadi.sign(a / b) * casadi.floor(casadi.fabs(a / b)),
    Op.IFF: lambda a, b: casadi.logic_not(a) == casadi.logic_not(b),
}
_TERNARY: dict[int, Function] = dict.fromkeys((Op.IF, Op.IMPLIES), casadi.if_else)

OPERANDS = {
    op: count for count, known in enumerate((_UNARY, _BINARY, _TERNARY), start=1) for op in known
}


def applied(op: int, operands: list[SX]) -> SX:
    if op in _BINARY:
        return reduce(_BINARY[op], operands)
    return operands[0] if op == Op.DEFINED else (_UNARY.get(op) or _TERNARY[op])(*operands)


def as_symbols(expressions: Iterable[Expression], variables: Any) -> list[SX]:
    """As they are written: simplified, √x·√x would be defined where x is negative."""
    defined: dict[int, SX] = {}
    values: list[SX] = []
    waiting = [(each, False) for each in expressions][::-1]
    with literally():
        while waiting:
            node, ready = waiting.pop()
            if not isinstance(node, tuple):
                values.append(SX(node) if isinstance(node, float) else variables[node])
            elif ready:
                first = len(values) - len(node) + 2
                values[first:] = [applied(node[0], values[first:])]
                if node[0] == Op.DEFINED:
                    defined[id(node)] = values[-1]
            elif id(node) in defined:
                values.append(defined[id(node)])
            else:
                waiting += [(node, True), *((each, False) for each in node[:1:-1])]
    return values
