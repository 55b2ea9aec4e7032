"""One run of a program: it is sent the problem, and its requests are answered until it ends."""

import math
from collections.abc import Mapping
from time import perf_counter
from typing import Any

from cutebench.methods.interface import Ended, OutsideProblem, Result
from cutebench.methods.programs.process import Overdue, Process
from cutebench.methods.programs.protocol import Broken, Code
from cutebench.methods.programs.requests import Requests, description
from cutebench.problems.problem import Vector

MOST_STATS = 1000
_ANSWER_HEAD = 3  # the numbers between x and the stats: claimed, infeasible and iterations


def converse(process: Process, problem: OutsideProblem, options: Mapping[str, Any]) -> Result:
    """Afterwards the program either waits for its next problem, or has been killed."""
    channel, least = process.channel, problem.n + _ANSWER_HEAD
    endings: dict[int, range] = {
        Code.ANSWER: range(least, least + MOST_STATS + 1),
        Code.FAILURE: range(1),
        Code.REFUSAL: range(1),
    }
    with problem.off_the_clock():
        requests, message = Requests(problem), description(problem, options)
        channel.expect(requests.sizes | endings)
    process.is_overdue, process.is_idle = problem.is_overdue, False
    try:
        sent = perf_counter()
        channel.send(Code.PROBLEM, *message)
        code, numbers = channel.answer(requests.calls, problem.credit_transport, sent)
        process.is_idle = True
    except Broken as fault:
        with problem.off_the_clock():
            cause = process.end(fault)
        if isinstance(fault, Overdue):
            limit = problem.seconds or math.inf
            raise Ended("time_limit", f"killed past the time limit of {limit:g} s") from None
        raise Ended("crashed", cause) from None
    finally:
        if channel.owes_reply:  # the call has met a limit, or a fault in the problem
            with problem.off_the_clock():
                process.halt(endings)
        if not process.is_idle:
            process.kill()
    strings = channel.strings()
    if code == Code.ANSWER:
        return _result(numbers, strings, problem.n)
    raise Ended("crashed" if code == Code.FAILURE else "unsupported", " ".join(strings))


def _result(numbers: Vector, strings: list[str], n: int) -> Result:
    claimed, infeasible, iterations, *stats = numbers[n:].tolist()
    message, *names = strings or [""]
    if len(names) != len(stats):
        raise Ended("crashed", f"the program sent {len(stats)} stats, and {len(names)} names")
    return Result(
        numbers[:n],
        claimed=None if claimed < 0 else bool(claimed),
        message=message,
        iterations=None if iterations < 0 else iterations,
        stats=dict(zip(names, stats, strict=True)),
        infeasible=bool(infeasible),
    )
