"""A Problem as the text of a .nl file."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from cutebench.errors import InputError
from cutebench.problems.ampl.bodies import IN_CONSTRAINTS, IN_OBJECTIVE, Bodies, Body
from cutebench.problems.ampl.graph import Graph
from cutebench.problems.ampl.operators import LISTS, Op
from cutebench.problems.problem import Problem

IN_BOTH = IN_CONSTRAINTS | IN_OBJECTIVE


@dataclass(frozen=True)
class Model:
    """`columns` and `rows` hold the Problem's numbers, in the file's order."""

    text: str
    columns: list[int]
    rows: list[int]


def as_model(problem: Problem) -> Model:
    if problem.exact:
        raise InputError("a .nl file cannot hold noise, rounded values or failures.")
    if problem.variational:
        raise InputError("a .nl file cannot hold a variational problem.")
    if not problem.symbolic:
        raise InputError(
            "it is given by Python code, and a .nl file needs expressions, as from "
            "cutebench.from_casadi or the sif back end."
        )
    writer = _Writer(problem, Bodies(Graph(problem.symbolic())))
    return Model("\n".join(writer.lines()) + "\n", writer.columns, writer.rows)


def _text(value: float) -> str:
    if not math.isfinite(value):
        raise InputError(f"its expressions hold the number {value}, which a .nl file cannot.")
    return repr(float(value)).removesuffix(".0")


def _range(low: float, high: float) -> str:
    if low == high:
        return f"4 {_text(low)}"
    ends = [_text(end) for end in (low, high) if math.isfinite(end)]
    return " ".join([str(math.isinf(low) + 2 * math.isinf(high)), *ends])


class _Writer:
    def __init__(self, problem: Problem, bodies: Bodies) -> None:
        self._problem, self._bodies, self._nodes = problem, bodies, bodies.graph.nodes
        self._curved = [0] * problem.n  # where each variable is in a nonlinear term
        for node, users in zip(self._nodes, bodies.users, strict=True):
            if node[0] == Op.VARIABLE:
                self._curved[node[1]] = users
        order = [IN_BOTH, IN_CONSTRAINTS, IN_OBJECTIVE, 0]
        self.columns = sorted(range(problem.n), key=lambda j: order.index(self._curved[j]))
        self.rows = sorted(range(problem.m), key=lambda i: not bodies.constraints[i].nonlinear)
        self._column = {j: column for column, j in enumerate(self.columns)}
        self._branches = any(node[0] in (Op.IF, Op.MIN, Op.MAX) for node in self._nodes)
        self._defined = {place: problem.n + k for k, place in enumerate(bodies.shared)}

    def lines(self) -> Iterator[str]:
        problem, bodies = self._problem, self._bodies
        constraints = [bodies.constraints[i] for i in self.rows]
        gradient, *jacobian = map(self._entries, [bodies.objective, *constraints])
        yield from self._header(sum(map(len, jacobian)), len(gradient))
        for place, number in self._defined.items():
            yield from self._definition(place, number)
        # Solvers take a linear constraint's body to have no constant, so that moves to its bounds.
        moved = [0.0 if body.nonlinear else body.constant for body in constraints]
        for row, body in enumerate(constraints):
            yield f"C{row}"
            yield from self._sum(body) if body.nonlinear else ["n0"]
        yield "O0 0"
        yield from self._sum(bodies.objective)
        yield f"x{problem.n}"
        yield from (f"{column} {_text(problem.x0[j])}" for column, j in enumerate(self.columns))
        yield from ["r"] * bool(self.rows)
        for i, shift in zip(self.rows, moved, strict=True):
            yield _range(problem.c_lower[i] - shift, problem.c_upper[i] - shift)
        yield "b"
        yield from (_range(problem.lower[j], problem.upper[j]) for j in self.columns)
        counts = Counter(column for entries in jacobian for column, _ in entries)
        yield f"k{problem.n - 1}"
        yield from map(str, accumulate(counts[column] for column in range(problem.n - 1)))
        for name, entries in [*((f"J{i}", e) for i, e in enumerate(jacobian)), ("G0", gradient)]:
            yield from [f"{name} {len(entries)}"] * bool(entries)
            yield from (f"{column} {_text(value)}" for column, value in entries)

    def _header(self, in_jacobian: int, in_gradient: int) -> Iterator[str]:
        problem, bodies = self._problem, self._bodies
        sides = list(zip(problem.c_lower, problem.c_upper, strict=True))
        ranges = sum(-math.inf < low < high < math.inf for low, high in sides)
        equalities = sum(low == high for low, high in sides)
        nonlinear = sum(bool(body.nonlinear) for body in bodies.constraints)
        curved, shared = Counter(self._curved), Counter(bodies.users[p] for p in bodies.shared)
        # The format counts a leading run of variables, so the objective's includes the others.
        of_constraints = curved[IN_BOTH] + curved[IN_CONSTRAINTS]
        only = curved[IN_OBJECTIVE]
        of_objective = of_constraints + only if only else curved[IN_BOTH]
        yield "g3 1 1 0"
        for counts, meaning in (
            ((problem.n, problem.m, 1, ranges, equalities), "n, m, objectives, ranges, equalities"),
            ((nonlinear, int(bool(bodies.objective.nonlinear))), "nonlinear rows, objectives"),
            ((0, 0), "network constraints"),
            ((of_constraints, of_objective, curved[IN_BOTH]), "nonlinear variables"),
            ((0, 0, 0, 1), "network variables, functions, arithmetic, flags"),
            ((0, 0, 0, 0, 0), "discrete variables"),
            ((in_jacobian, in_gradient), "nonzeros in the Jacobian, the gradient"),
            ((0, 0), "longest names"),
            ((shared[IN_BOTH], shared[IN_CONSTRAINTS], shared[IN_OBJECTIVE], 0, 0), "shared parts"),
        ):
            yield f" {' '.join(map(str, counts))}\t# {meaning}"

    def _definition(self, place: int, number: int) -> Iterator[str]:
        """AMPL's library, when it reads for Hessians, takes a defined sum apart.

        It can then lose terms, unless linear ones are listed as such, no term is itself defined,
        and no condition uses the sum. Elsewhere "if 0 < 1" keeps it whole.
        """
        parts, entries = self._opened(place), []
        tested = self._branches and self._bodies.terms(place)
        if tested or self._bodies.adds_any(place, self._defined):
            parts = [f"o{Op.IF}", f"o{Op.LT}", "n0", "n1", *parts, "n0"]
        elif self._bodies.affine[place]:
            body = self._bodies.split(place)
            parts, entries = [f"n{_text(body.constant)}"], self._entries(body)
        yield f"V{number} {len(entries)} 0"
        yield from (f"{column} {_text(value)}" for column, value in entries)
        yield from self._expression(parts)

    def _entries(self, body: Body) -> list[tuple[int, float]]:
        found = dict.fromkeys(self._bodies.variables(body), 0.0) | body.linear
        return sorted((self._column[j], value) for j, value in found.items())

    def _sum(self, body: Body) -> Iterator[str]:
        terms: list[list[str | int]] = [
            [place] if weight == 1 else [f"o{Op.TIMES}", f"n{_text(weight)}", place]
            for place, weight in body.nonlinear.items()
        ]
        if body.constant or not terms:
            terms.append([f"n{_text(body.constant)}"])
        return self._expression([*_sum_of(len(terms)), *(part for each in terms for part in each)])

    def _expression(self, parts: list[str | int]) -> Iterator[str]:
        """In prefix order. A part is a finished line, or the place of a node."""
        waiting = parts[::-1]
        while waiting:
            part = waiting.pop()
            if isinstance(part, str):
                yield part
            elif part in self._defined:
                yield f"v{self._defined[part]}"
            else:
                waiting += self._opened(part)[::-1]

    def _opened(self, place: int) -> list[str | int]:
        op, *operands = self._nodes[place]
        if op < 0:
            return [
                f"n{_text(operands[0])}" if op == Op.NUMBER else f"v{self._column[operands[0]]}"
            ]
        if op != Op.PLUS:
            return [f"o{op}", *[str(len(operands))] * (op in LISTS), *operands]
        terms, waiting = [], operands[::-1]  # as one list, since readers recurse on a chain
        while waiting:
            term = waiting.pop()
            if self._nodes[term][0] == Op.PLUS and term not in self._defined:
                waiting += self._nodes[term][:0:-1]
            else:
                terms.append(term)
        return [*_sum_of(len(terms)), *terms]


def _sum_of(count: int) -> list[str]:
    return [f"o{Op.SUM}", str(count)] if count > 2 else [f"o{Op.PLUS}"] * (count - 1)
