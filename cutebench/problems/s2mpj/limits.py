"""The sizes past which S2MPJ's set-up, which is plain Python, is refused."""

from collections.abc import Iterator, Mapping

from cutebench.errors import InputError

MOST_IN_A_LOOP = 200_000  # and so the most that a whole-number parameter can be
MOST_IN_NESTED_LOOPS = 5_000_000
MOST_NAMES = 1_100_000  # variables, groups or elements; CUTEst's own sizes go just past a million


def too_large(what: str, limit: int) -> InputError:
    return InputError(
        f"too large for the s2mpj back end: {what}, and the limit is {limit:,}. "
        "Choose a smaller size, or use --backend pycutest."
    )


def check(parameters: Mapping[str, int | float]) -> None:
    for name, value in parameters.items():
        if isinstance(value, int) and value > MOST_IN_A_LOOP:
            raise too_large(f"{name} is {value:,}", MOST_IN_A_LOOP)


class GuardedRange:
    """Stands in for `range`, and sees that a set-up is too long as soon as its loops begin."""

    def __init__(self) -> None:
        self._passes = 1  # the product of the lengths of the loops now running

    def __call__(self, *arguments: int) -> Iterator[int]:
        steps = range(*arguments)
        if steps[MOST_IN_A_LOOP:]:
            raise too_large("its set-up has too long a loop", MOST_IN_A_LOOP)
        outer = self._passes
        self._passes *= len(steps)
        if self._passes > MOST_IN_NESTED_LOOPS:
            what = f"its set-up has nested loops of {self._passes:,} passes"
            raise too_large(what, MOST_IN_NESTED_LOOPS)
        try:
            yield from steps
        finally:
            self._passes = outer
