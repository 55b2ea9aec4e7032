"""Reads one expression of a .nl file."""

from collections.abc import Iterable, Mapping

from casadi import SX

from cutebench.problems.ampl.operators import LISTS, UNREAD, Op
from cutebench.problems.ampl.symbols import OPERANDS, Expression, applied
from cutebench.problems.ampl.tokens import Fault, Tokens

LARGEST_SIZE = 2**30  # sizes can double with each defined variable


def node(op: int, operands: list[Expression]) -> Expression:
    """With no variable in it, it is a number."""
    size, constant = 1, True
    for each in operands:
        size += each[1] if type(each) is tuple else 1
        constant = constant and type(each) is float
    if constant:
        return float(applied(op, list(map(SX, operands))))
    return (op, min(size, LARGEST_SIZE), *operands)


def size_of(expression: Expression) -> int:
    return expression[1] if type(expression) is tuple else 1


def shared_size(expressions: Iterable[Expression]) -> int:
    """The number of nodes, with each defined variable counted once however often it is used."""
    count, seen, waiting = 0, set(), list(expressions)
    while waiting:
        each = waiting.pop()
        count += 1
        if type(each) is tuple and id(each) not in seen:
            waiting += each[2:]
            if each[0] == Op.DEFINED:
                seen.add(id(each))
    return count


def total(terms: Iterable[Expression]) -> Expression:
    kept = [each for each in terms if type(each) is not float or each]
    return node(Op.SUM, kept) if len(kept) > 1 else kept[0] if kept else 0.0


def scaled(factor: float, expression: Expression) -> Expression:
    return expression if factor == 1 else node(Op.TIMES, [factor, expression]) if factor else 0.0


def read_expression(tokens: Tokens, variables: Mapping[int, Expression]) -> Expression:
    """With no recursion, since a sum may be written as a chain of any depth."""
    pending: list[tuple[int, int, list[Expression]]] = []
    while True:
        letter, value = tokens.node()
        if letter == "o":
            op = value
            if op not in OPERANDS:
                raise Fault(f"the operator o{op} ({UNREAD.get(op, 'unknown')}) is not supported")
            pending.append((op, tokens.integer(least=1) if op in LISTS else OPERANDS[op], []))
            continue
        if letter == "v":
            if value not in variables:
                raise Fault(f"v{value} is not defined")
            value = variables[value]
        while pending:
            op, count, operands = pending[-1]
            operands.append(value)
            if len(operands) < count:
                break
            pending.pop()
            value = node(op, operands)
        else:
            return value
