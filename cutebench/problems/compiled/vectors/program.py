"""From nodes to a list of calls on buffers, which are made once and reused to stay in the cache."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextvars import Context
from functools import partial
from typing import Any, NoReturn

import numpy as np

from cutebench.problems.compiled.vectors.nodes import Call, Foreign, Node, Sum, Taken
from cutebench.problems.compiled.vectors.sums import Step, adding, starting
from cutebench.problems.problem import Vector

# A node and the operands that one step reads. For a Sum, also which of its terms the step adds.
Task = tuple[Node, tuple[Any, ...], int]


class Program:
    """Computes a node from what is in the inputs' buffers. The next run overwrites the result."""

    def __init__(self, result: Sum, inputs: Mapping[Node, Vector]) -> None:
        self._steps: list[Step] = []
        self._result, self.is_constant = result.constant, not result.operands
        # Where a function is undefined, NaN is its answer. `np.errstate` would cost 1 µs a call.
        self._quiet = Context()
        self._quiet.run(np.seterr, all="ignore")
        if result.operands:
            buffers = dict(inputs)
            self._steps = list(_bound(list(_tasks(result, set(inputs))), buffers))
            self._result = buffers[result]

    def __call__(self) -> Vector:
        self._quiet.run(_run, self._steps)
        return self._result

    def __reduce__(self) -> NoReturn:
        raise TypeError("a compiled problem cannot be pickled")  # its views would become copies


def _run(steps: list[Step]) -> None:
    for step in steps:
        step()


def _tasks(goal: Node, done: set[Node]) -> Iterator[Task]:
    """A sum takes each term as soon as that is known, so that few vectors are alive at a time."""
    needed, waiting = set(), [goal]
    while waiting:
        if (node := waiting.pop()) not in done and node not in needed:
            needed.add(node)
            waiting += [] if isinstance(node, Sum) else _nodes(node.operands)
    for node in sorted(needed, key=lambda node: node.serial):
        if node in done:
            continue
        done.add(node)
        if isinstance(node, Sum) and node.operands:
            for term, operand in enumerate(node.operands):
                yield from _tasks(operand, done)
                yield node, (operand,), term
        else:
            yield node, node.operands, 0


def _nodes(operands: tuple[Any, ...]) -> list[Node]:
    return [each for each in operands if isinstance(each, Node)]


def _owner(node: Node) -> Node:
    return node.operands[0] if isinstance(node, Taken) and node.view else node


def _bound(tasks: list[Task], buffers: dict[Node, Vector]) -> Iterator[Step]:
    last_use = {
        _owner(each): index
        for index, (_, operands, _) in enumerate(tasks)
        for each in _nodes(operands)
        if _owner(each) not in buffers
    }
    spare: dict[int, list[Vector]] = defaultdict(list)

    def fresh(size: int) -> Vector:
        return spare[size].pop() if spare[size] else np.zeros(size)

    def scratch(size: int) -> Vector:
        spare[size].append(fresh(size))
        return spare[size][-1]

    for index, (node, operands, term) in enumerate(tasks):
        given = [buffers[each] if isinstance(each, Node) else np.array(each) for each in operands]
        if isinstance(node, Taken) and node.view:
            buffers[node] = given[0][node.view]
            continue
        owners = dict.fromkeys(map(_owner, _nodes(operands)))
        spent = [each for each in owners if last_use.get(each) == index]
        if node not in buffers:
            # NumPy may write a result over an operand, but would copy one that is seen by a view.
            plain = isinstance(node, Call) and set(owners) == set(_nodes(operands))
            over = [each for each in spent if plain and each.size == node.size]
            buffers[node] = buffers[over[0]] if over else fresh(node.size)
            spent = [each for each in spent if each not in over[:1]]
        yield from _steps(node, given, term, buffers[node], scratch)
        for each in spent:
            spare[each.size].append(buffers[each])


def _steps(
    node: Node, given: list[Vector], term: int, out: Vector, scratch: Callable[[int], Vector]
) -> list[Step]:
    if isinstance(node, Call):
        return [partial(node.function, *given, out)]
    if isinstance(node, Taken):
        return [partial(given[0].take, node.indices.astype(np.intp), None, out, "clip")]
    if isinstance(node, Foreign):
        return [node.bind(given[0], out)]
    assert isinstance(node, Sum)
    if not node.operands:
        return [partial(np.copyto, out, node.constant)]
    if term:
        return adding(node.matrices[term], given[0], out, scratch)
    return starting(node.constant, node.matrices[0], given[0], out, scratch)
