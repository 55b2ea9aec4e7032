"""The .sol file that a solver writes beside its .nl file."""

from typing import NamedTuple

CLAIMS = range(200)  # AMPL's result codes for "solved" and "solved?"
INFEASIBLE = range(200, 300)
_WITH_TOLERANCE = 3  # as the second option, it adds a line


class Solution(NamedTuple):
    message: str
    x: list[float]  # empty if the solver gave none
    claimed: bool
    infeasible: bool = False


def read_solution(text: str, n: int) -> Solution:
    """Raises ValueError, which says what is wrong with the file."""
    lines = [line.strip() for line in text.split("\n")]
    if "Options" not in lines:
        raise ValueError("it has no line Options")
    start = lines.index("Options")
    message = " ".join(" ".join(lines[:start]).replace("\b", "").split())
    rest = filter(None, lines[start + 1 : -1])  # a last line with no end may be torn
    try:
        count = int(next(rest))
        tolerant = count > 4 and lines[start + 3 : start + 4] == [str(_WITH_TOLERANCE)]
        *_, duals, variables, primals = [int(next(rest)) for _ in range(count + 4 - 2 * tolerant)]
        values = [float(next(rest)) for _ in range(tolerant + duals + primals)]
    except StopIteration:
        raise ValueError("it is cut short") from None
    if variables != n or primals not in (0, n):
        raise ValueError(f"it has {primals or variables} variables, and n is {n}")
    ending = next(rest, lines[-1]).split()
    if ending and (len(ending) != 3 or ending[0] != "objno"):
        raise ValueError("its line objno is cut short, or other values stand there")
    code = int(ending[2]) if ending else -1
    return Solution(message, values[len(values) - primals :], code in CLAIMS, code in INFEASIBLE)
