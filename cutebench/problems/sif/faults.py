"""What can be wrong with a file, and the limits past which it is refused."""

MOST_IN_A_LOOP = 2_000_000  # passes
MOST_CARDS = 60_000_000  # carried out, with each pass of a loop counted
MOST_NAMES = 2_000_000  # of variables, of groups, or of elements
MOST_NESTING = 40  # of loops, or of brackets in an expression
MOST_ELEMENT_VARIABLES = 500
LARGEST_INTEGER = 2**31 - 1  # as in Fortran


class Fault(Exception):
    """The cause, and the line once it is known."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


def too_large(what: str, limit: int, line: int | None = None) -> Fault:
    return Fault(f"it is too large for the SIF reader: {what}, and the limit is {limit:,}", line)


def whole(value: float) -> int:
    if not abs(value) <= LARGEST_INTEGER:
        raise Fault(f"{value:.6g} is too large for an integer")
    return int(value)


def quotient(top: int, bottom: int) -> int:
    """Fortran's, which rounds toward zero."""
    return abs(top) // abs(bottom) * (1 if (top < 0) == (bottom < 0) else -1)
