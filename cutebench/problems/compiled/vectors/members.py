"""A family's formulas for all of its members at once, by replaying CasADi's instructions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi
import numpy as np

from cutebench.problems.compiled.buffered import literally
from cutebench.problems.compiled.structure import Family
from cutebench.problems.compiled.vectors.linear import Linear, Space
from cutebench.problems.compiled.vectors.nodes import (
    SPARE,
    Foreign,
    Node,
    Value,
    choose,
    evenly_spaced,
    uniform,
)
from cutebench.problems.compiled.vectors.sums import Step
from cutebench.problems.problem import Vector
from cutebench.problems.sparse import Indices

FEW = 200  # members, below which CasADi does an operation on all sooner than NumPy is called
SHORT = 8  # instructions, up to which a formula is replayed even so
WIDE = 3  # entries of an element's Hessian for each variable, above which products go around it
STENCIL = 2000  # members with their variables at the same distances, which are then set apart

_ALIKE = """add sub:subtract mul:multiply div:divide neg:negative sq:square sqrt exp log expm1
log1p pow:power constpow:power sin cos tan asin:arcsin acos:arccos atan:arctan atan2:arctan2 sinh
cosh tanh asinh:arcsinh acosh:arccosh atanh:arctanh hypot lt:less le:less_equal eq:equal
ne:not_equal not:logical_not and:logical_and or:logical_or floor ceil fmod fabs:absolute sign
copysign fmin fmax"""

# For each of CasADi's operations: NumPy's function, and the operands before and after its own.
_OPERATIONS: dict[int, tuple[Callable[..., Any], tuple[float, ...], tuple[float, ...]]] = {
    **{
        getattr(casadi, f"OP_{names[0].upper()}"): (getattr(np, names[-1]), (), ())
        for names in (pair.split(":") for pair in _ALIKE.split())
    },
    casadi.OP_TWICE: (np.multiply, (2.0,), ()),
    casadi.OP_INV: (np.divide, (1.0,), ()),
    casadi.OP_IF_ELSE_ZERO: (choose, (), (0.0,)),
}


def _named(names: str) -> set[int]:
    return {getattr(casadi, f"OP_{name.upper()}") for name in names.split()}


_POLYNOMIAL = _named("input const output add sub mul neg sq twice")
_SMOOTH = _POLYNOMIAL | _named("div inv sqrt exp log sin cos tan atan sinh cosh tanh")
_REPLAYED = _POLYNOMIAL | set(_OPERATIONS)


class Members:
    """`inputs` has a row for each member, with the places of its variables in `source`."""

    def __init__(self, space: Space, family: Family, source: Node, inputs: Indices) -> None:
        self.family = family
        self.size = family.members.size
        self._space, self._source, self._inputs = space, source, inputs
        self._known: dict[int, list[Linear]] = {}

    def derivative(self, order: int) -> list[Linear]:
        """A vector over the members, for each output of the formula of this order."""
        if order not in self._known:
            function = self.family.formulas.by_order[order]
            if self._replays(function):
                outputs = self._replayed(function)
            else:
                node, width = self._mapped(function), function.nnz_out(0)
                places = np.arange(node.size).reshape(self.size, width).T
                outputs = [self._space.taken(node, each) for each in places]
            self._known[order] = [self._space.linear(each, self.size) for each in outputs]
        return self._known[order]

    def along(self, v: Linear) -> list[Linear]:
        """Each member's Hessian times its part of v, which has an entry for each of `source`."""
        if function := self._differentiated_gradient(v):
            outputs = self._replayed(function, v.value())
            return [self._space.linear(each, self.size) for each in outputs]
        places = np.arange(self._inputs.size).reshape(-1, self.size)
        terms = [
            (places[i, members], second.times(v.take(self._inputs[members, j])))
            for members, i, j, second in self.second_derivatives()
        ]
        total = self._space.summed(places.size, terms)
        return [total.take(each) for each in places]

    def second_derivatives(self) -> list[tuple[Indices, Any, Any, Linear]]:
        """Blocks of entries: their members, rows, columns and values. CasADi's make one block."""
        formulas, every = self.family.formulas, np.arange(self.size)
        rows, columns = formulas.hessian_rows, formulas.hessian_columns
        if self._replays(formulas.by_order[2]):
            return [(every, *each) for each in zip(rows, columns, self.derivative(2), strict=True)]
        node = self._mapped(formulas.by_order[2])
        i, j = np.tile([rows, columns], self.size)
        return [(np.repeat(every, len(rows)), i, j, self._space.linear(node, node.size))]

    def _replays(self, function: casadi.Function) -> bool:
        worthwhile = self.size >= FEW or function.n_instructions() <= SHORT
        return worthwhile and _REPLAYED.issuperset(_codes(function))

    def _differentiated_gradient(self, v: Linear) -> casadi.Function | None:
        """For a wide element that is cheaper than its Hessian, where it is sure to be the same."""
        gradient, width = self.family.formulas.by_order[1], self._inputs.shape[1]
        if self.size < FEW or len(self.family.formulas.hessian_rows) <= WIDE * width:
            return None
        # An infinite slope in a fixed variable would meet the 0 that v has there.
        safe = _SMOOTH if v.counts[self._inputs].all() else _POLYNOMIAL
        if not all(safe.issuperset(_codes(each)) for each in self.family.formulas.by_order):
            return None
        x, parameters = gradient.sx_in()
        direction = casadi.SX.sym("direction", width)
        product = casadi.densify(casadi.jtimes(gradient(x, parameters), x, direction))
        return casadi.Function("along", [x, parameters, direction], [product])

    def _replayed(self, function: casadi.Function, direction: Node | None = None) -> list[Value]:
        def columns(source: Node) -> list[Node]:
            return [self._space.taken(source, column) for column in self._inputs.T]

        parameters = [uniform(np.ascontiguousarray(each)) for each in self.family.parameters.T]
        inputs: Any = (columns(self._source), parameters, direction and columns(direction))
        registers: dict[int, Value] = {}
        outputs: list[Value] = [0.0] * function.nnz_out(0)
        for index, code in enumerate(_codes(function)):
            read, written = function.instruction_input(index), function.instruction_output(index)
            if code == casadi.OP_OUTPUT:
                outputs[written[1]] = registers[read[0]]
            elif code == casadi.OP_INPUT:
                registers[written[0]] = inputs[read[0]][read[1]]
            elif code == casadi.OP_CONST:
                registers[written[0]] = float(function.instruction_constant(index))
            else:
                operation, before, after = _OPERATIONS[code]
                operands = (*before, *(registers[each] for each in read), *after)
                registers[written[0]] = self._space.call(operation, *operands)
        return outputs

    def _mapped(self, function: casadi.Function) -> Node:
        """The outputs, member after member."""
        mapped = function.map(self.size)
        if self.size < FEW:
            with literally():
                mapped = mapped.expand()
        parameters = np.array(self.family.parameters, dtype=float, order="C").ravel()
        bind = partial(_bound, mapped, self._inputs.ravel() * (self._source.size > 1), parameters)
        return Foreign(self.size * function.nnz_out(0), (self._source,), bind)


def by_stencil(family: Family) -> list[Indices]:
    """The members in classes, so that on a grid each operation can work on stretches of x."""
    inputs, rest = family.inputs, np.ones(family.members.size, dtype=bool)
    classes: list[Indices] = []
    if rest.size >= STENCIL and inputs.shape[1] > 1:
        # Equal distances give equal keys. Should others too, that costs only speed.
        keys = (inputs - inputs[:, :1]) @ (1_000_003 ** np.arange(inputs.shape[1]))
        distinct, counts = np.unique(keys, return_counts=True)
        for key in distinct[counts >= STENCIL]:
            members = np.flatnonzero(keys == key)
            firsts = inputs[members, 0]
            if np.ptp(firsts) < SPARE * members.size or evenly_spaced(firsts):
                classes.append(members)
                rest[members] = False
    return [*classes, np.flatnonzero(rest)] if rest.any() else classes


def _codes(function: casadi.Function) -> list[int]:
    return [function.instruction_id(index) for index in range(function.n_instructions())]


def _bound(
    function: casadi.Function, places: Indices, parameters: Vector, source: Vector, out: Vector
) -> Step:
    buffer, run = function.buffer()
    variables = np.zeros(places.size)
    buffer.set_arg(0, variables.data)
    buffer.set_arg(1, parameters.data)
    buffer.set_res(0, out.data)

    def step(alive: object = (buffer, parameters, out)) -> None:  # CasADi holds only addresses
        source.take(places, None, variables, "clip")
        run()

    return step
