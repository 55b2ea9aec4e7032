"""The format's operators, by their numbers."""

from enum import IntEnum


class Op(IntEnum):
    VARIABLE, NUMBER = -1, -2  # the leaves, which the format marks with letters
    DEFINED = -3  # a defined variable, whose one operand is its expression
    PLUS, MINUS, TIMES, DIVIDE, REMAINDER, POWER, LESS = range(7)
    MIN, MAX, FLOOR, CEIL, ABS, NEGATE = range(11, 17)
    OR, AND, LT, LE, EQ = range(20, 25)
    GE, GT, NE = range(28, 31)
    NOT, IF = 34, 35
    TANH, TAN, SQRT, SINH, SIN, LOG10, LOG, EXP, COSH, COS = range(37, 47)
    ATANH, ATAN2, ATAN, ASINH, ASIN, ACOSH, ACOS, SUM, QUOTIENT = range(47, 56)
    FORALL, EXISTS, IMPLIES, IFF = range(70, 74)


LISTS = {Op.MIN, Op.MAX, Op.SUM, Op.FORALL, Op.EXISTS}  # a count precedes their operands
CONDITIONS = {Op.OR, Op.AND, Op.LT, Op.LE, Op.EQ, Op.NE, Op.NOT}  # of those that are written
SAME_NAME = (  # functions of one argument that CasADi calls as the format does
    *("FLOOR", "CEIL", "TANH", "TAN", "SQRT", "SINH", "SIN", "LOG", "EXP", "COSH", "COS"),
    *("ATANH", "ATAN", "ASINH", "ASIN", "ACOSH", "ACOS"),
)
UNREAD = {
    56: "precision",
    57: "round",
    58: "trunc",
    59: "count",
    60: "numberof",
    61: "numberof",
    62: "atleast",
    63: "atmost",
    64: "piecewise-linear term",
    65: "if of strings",
    66: "exactly",
    67: "not atleast",
    68: "not atmost",
    69: "not exactly",
    74: "alldiff",
    75: "not alldiff",
}
