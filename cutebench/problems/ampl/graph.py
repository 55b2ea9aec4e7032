"""A CasADi function as a graph of the format's operators, in which equal nodes are one."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import casadi

from cutebench.errors import InputError
from cutebench.problems.ampl.operators import CONDITIONS, SAME_NAME, Op
from cutebench.problems.compiled.buffered import literally

Node = tuple[Any, ...]  # an operator and its operands' places; or a leaf and its value


class Graph:
    """Each node comes after its operands. `outputs` are the places of f and of each c."""

    def __init__(self, function: casadi.Function) -> None:
        self.nodes: list[Node] = []
        self._places: dict[Node, int] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)
        self.outputs = [self.zero] * function.nnz_out(0)
        try:
            with literally():
                scalar = function.expand() if function.is_a("MXFunction") else function
        except RuntimeError as error:
            raise InputError("it calls a CasADi function that has no scalar form.") from error
        self._follow(scalar)

    def number(self, value: float) -> int:
        return self.node(Op.NUMBER, value)

    def node(self, *node: Any) -> int:
        place = self._places.setdefault(node, len(self.nodes))
        if place == len(self.nodes):
            self.nodes.append(node)
        return place

    def value(self, place: int) -> float | None:
        node = self.nodes[place]
        return node[1] if node[0] == Op.NUMBER else None

    def _follow(self, function: casadi.Function) -> None:
        rules, registers = self._rules(), [self.zero] * function.sz_w()
        for step in range(function.n_instructions()):
            code, inputs = function.instruction_id(step), function.instruction_input(step)
            outputs = function.instruction_output(step)
            if code == casadi.OP_OUTPUT:
                self.outputs[outputs[1]] = self._numeric(registers[inputs[0]])
            elif code == casadi.OP_INPUT:
                registers[outputs[0]] = self.node(Op.VARIABLE, inputs[1])
            elif code == casadi.OP_CONST:
                registers[outputs[0]] = self.number(function.instruction_constant(step))
            elif code in rules:
                registers[outputs[0]] = rules[code](*(registers[each] for each in inputs))
            else:
                name = next(k for k, v in vars(casadi).items() if k[:3] == "OP_" and v == code)
                raise InputError(f"it uses {name[3:].lower()}, which the .nl format lacks.")

    def _rules(self) -> dict[int, Callable[..., int]]:
        apply, zero, one = self._apply, self.zero, self.one
        direct = {name: Op[name] for name in (*SAME_NAME, "ATAN2", "LT", "LE", "EQ", "NE")} | {
            **{"SUB": Op.MINUS, "DIV": Op.DIVIDE, "NEG": Op.NEGATE, "FMOD": Op.REMAINDER},
            **{"POW": Op.POWER, "CONSTPOW": Op.POWER, "FABS": Op.ABS},
            **{"FMIN": Op.MIN, "FMAX": Op.MAX},
        }
        two, minus_one = self.number(2.0), self.number(-1.0)

        def signed(a: int, negative: int, otherwise: int) -> int:
            return self._choice(apply(Op.LT, a, zero), negative, otherwise)

        def square(a: int) -> int:
            return apply(Op.POWER, a, two)

        def logical(op: Op, *operands: int) -> int:
            return self.node(op, *map(self._logical, operands))

        rules: dict[str, Callable[..., int]] = {
            **{name: partial(apply, op) for name, op in direct.items()},
            **{name: partial(logical, Op[name]) for name in ("AND", "OR", "NOT")},
            "ADD": self._plus,
            "MUL": self._times,
            "ASSIGN": lambda a: a,
            "SQ": square,
            "TWICE": partial(self._times, two),
            "INV": partial(apply, Op.DIVIDE, one),
            "IF_ELSE_ZERO": lambda condition, a: self._choice(condition, a, zero),
            "SIGN": lambda a: signed(a, minus_one, self._numeric(apply(Op.LT, zero, a))),
            "COPYSIGN": lambda a, b: self._times(apply(Op.ABS, a), signed(b, minus_one, one)),
            "LOG1P": lambda a: apply(Op.LOG, self._plus(one, a)),
            "EXPM1": lambda a: apply(Op.MINUS, apply(Op.EXP, a), one),
            "HYPOT": lambda a, b: apply(Op.SQRT, self._plus(square(a), square(b))),
        }
        return {getattr(casadi, f"OP_{name}"): rule for name, rule in rules.items()}

    def _apply(self, op: Op, *operands: int) -> int:
        if op == Op.POWER and operands[1] == self.one:
            return operands[0]
        return self.node(op, *map(self._numeric, operands))

    def _plus(self, a: int, b: int) -> int:
        """CasADi writes a conditional as the sum of its two sides, each 0 where it fails."""
        if self.zero in (a, b):
            return b if a == self.zero else a
        for first, second in ((self.nodes[a], self.nodes[b]), (self.nodes[b], self.nodes[a])):
            halves = first[0] == second[0] == Op.IF and first[3] == second[3] == self.zero
            if halves and self.nodes[second[1]] == (Op.NOT, first[1]):
                return self.node(Op.IF, first[1], first[2], second[2])
        return self._apply(Op.PLUS, a, b)

    def _times(self, a: int, b: int) -> int:
        if self.one in (a, b):
            return b if a == self.one else a
        return self._apply(Op.TIMES, a, b)

    def _choice(self, condition: int, then: int, otherwise: int) -> int:
        if (known := self.value(condition)) is not None and not math.isnan(known):
            return then if known else otherwise
        return self.node(Op.IF, self._logical(condition), *map(self._numeric, (then, otherwise)))

    # CasADi's truth values are numbers, and the format's are a type apart.
    def _numeric(self, place: int) -> int:
        is_condition = self.nodes[place][0] in CONDITIONS
        return self.node(Op.IF, place, self.one, self.zero) if is_condition else place

    def _logical(self, place: int) -> int:
        return place if self.nodes[place][0] in CONDITIONS else self.node(Op.NE, place, self.zero)
