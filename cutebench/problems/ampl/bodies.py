"""Parts each function into linear and nonlinear terms, and finds what they share."""

import heapq
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field

from cutebench.problems.ampl.graph import Graph
from cutebench.problems.ampl.operators import CONDITIONS, Op

IN_CONSTRAINTS, IN_OBJECTIVE = 1, 2
MOST_REPEATED = 1000  # nodes of a guarded expression that is written out at each use
_ALWAYS_DEFINED = {Op.PLUS, Op.MINUS, Op.TIMES, Op.NEGATE, Op.SIN, Op.COS, Op.ABS}


@dataclass
class Body:
    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)  # by variable
    nonlinear: dict[int, float] = field(default_factory=dict)  # by place in the graph


class Bodies:
    def __init__(self, graph: Graph) -> None:
        self.graph, nodes = graph, graph.nodes
        self._references = Counter(each for p in range(len(nodes)) for each in self.operands(p))
        self._references.update(graph.outputs)
        self.affine: list[bool] = []
        for place, node in enumerate(nodes):
            terms = self.terms(place)
            self.affine.append(node[0] < 0 or (bool(terms) and self._all_affine(terms)))
        self.objective, *self.constraints = map(self.split, graph.outputs)
        self.users = [0] * len(nodes)  # IN_CONSTRAINTS, IN_OBJECTIVE, or both
        self.shared = self._find_shared()

    def _all_affine(self, terms: Iterable[tuple[int, float]]) -> bool:
        return all(self.affine[place] for place, _ in terms)

    def operands(self, place: int) -> tuple[int, ...]:
        node = self.graph.nodes[place]
        return node[1:] if node[0] >= 0 else ()

    def terms(self, place: int) -> list[tuple[int, float]]:
        """The node as a weighted sum of its operands, or nothing if it is none."""
        op, *operands = self.graph.nodes[place]
        if op == Op.NEGATE:
            return [(operands[0], -1.0)]
        if op in (Op.PLUS, Op.MINUS):
            return [(operands[0], 1.0), (operands[1], 1.0 if op == Op.PLUS else -1.0)]
        if op in (Op.TIMES, Op.DIVIDE):
            left, right = map(self.graph.value, operands)
            if op == Op.DIVIDE:
                return [(operands[0], 1 / right)] if right else []
            if right is not None:
                return [(operands[0], right)]
            return [] if left is None else [(operands[1], left)]
        return []

    def split(self, root: int) -> Body:
        """From the top down, so that a node's weight is whole before it is passed on."""
        body, weights, waiting = Body(), {root: 1.0}, [-root]
        while waiting:
            place = -heapq.heappop(waiting)
            node, weight, terms = self.graph.nodes[place], weights.pop(place), self.terms(place)
            if not weight:
                continue
            if node[0] == Op.NUMBER:
                body.constant += weight * node[1]
            elif node[0] == Op.VARIABLE:
                body.linear[node[1]] = weight
            elif terms and (self.affine[place] or self._references[place] == 1):
                for operand, factor in terms:
                    if operand not in weights:
                        heapq.heappush(waiting, -operand)
                    weights[operand] = weights.get(operand, 0.0) + weight * factor
            else:
                body.nonlinear[place] = weight
        return body

    def _find_shared(self) -> list[int]:
        """The defined variables, in the format's order: of both, of constraints, of the objective.

        A solver evaluates them all at every point. So one that may be undefined, and that only a
        conditional's branch uses, stays in that branch.
        """
        nodes, users = self.graph.nodes, self.users
        uses, unguarded = [0] * len(nodes), [False] * len(nodes)
        for number, body in enumerate([self.objective, *self.constraints]):
            for place in body.nonlinear:
                # A sum here may hold linear terms, which readers allow only in a defined variable.
                uses[place] += 2 if self.terms(place) else 1
                users[place] |= IN_CONSTRAINTS if number else IN_OBJECTIVE
                unguarded[place] = True
        sizes, total = [1] * len(nodes), [True] * len(nodes)
        for place, node in enumerate(nodes):
            if operands := self.operands(place):
                sizes[place] = min(1 + sum(sizes[each] for each in operands), MOST_REPEATED)
                total[place] = node[0] in _ALWAYS_DEFINED and all(total[k] for k in operands)
        shared = []
        for place in reversed(range(len(nodes))):
            op, count = nodes[place][0], uses[place]
            safe = unguarded[place] or total[place] or sizes[place] == MOST_REPEATED
            if count > 1 and op >= 0 and op not in CONDITIONS and safe:
                shared.append(place)
                count = 1
            for position, operand in enumerate(self.operands(place) if count else ()):
                uses[operand] += count
                users[operand] |= users[place]
                guarded = position > 0 and op in (Op.IF, Op.AND, Op.OR)
                unguarded[operand] |= unguarded[place] and not guarded
        return sorted(shared, key=lambda place: (users[place] % 3, place))

    def adds_any(self, place: int, wanted: Container[int]) -> bool:
        """Whether the node is a sum with one of these among its terms."""
        waiting = self.terms(place)
        while waiting and waiting[-1][0] not in wanted:
            waiting += self.terms(waiting.pop()[0])
        return bool(waiting)

    def variables(self, body: Body) -> Iterator[int]:
        """Those of its nonlinear terms."""
        seen, waiting = set(body.nonlinear), list(body.nonlinear)
        while waiting:
            node = self.graph.nodes[waiting.pop()]
            if node[0] == Op.VARIABLE:
                yield node[1]
            elif node[0] >= 0:
                fresh = [each for each in node[1:] if each not in seen]
                seen.update(fresh)
                waiting += set(fresh)
