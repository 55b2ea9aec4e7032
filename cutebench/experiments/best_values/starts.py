"""Where a search starts, and what a problem's file says that it should find."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from cutebench.errors import InputError
from cutebench.numerics.arrays import Vector
from cutebench.problems.loading import load
from cutebench.problems.problem import Problem
from cutebench.problems.s2mpj import collection as s2mpj
from cutebench.problems.sif import collection as sif
from cutebench.specs import Spec

_SOLUTION = re.compile(r"^#.*SOLTN\S*\s+([-+]?[\d.]+(?:[ED][-+]?\d+)?)", re.MULTILINE | re.I)
_START_SECTION = re.compile(r"^START POINT.*?\n(.*?)^(?=[A-Z])", re.MULTILINE | re.DOTALL)
_START_CODES = ("", "V", "X", "XV", "Z", "ZV")


def hints(spec: str) -> list[float]:
    """The values in its file's comments. They direct effort, and none is taken on trust."""
    file = s2mpj.files().get(Spec.parse(spec).name)
    found = _SOLUTION.findall(file.read_text(encoding="utf-8", errors="replace")) if file else []
    values = []
    for text in found:
        with suppress(ValueError):
            values.append(float(text.upper().replace("D", "E")))
    return values


def given(problem: Problem, spec: str) -> Iterator[tuple[str, Vector]]:
    """The SIF file's other starts, such as NIST's second, and points that many models favour."""
    parsed = Spec.parse(spec)
    file = sif.files().get(parsed.name)
    text = sif.read(file) if file else ""
    section = _START_SECTION.search(text)
    cards = section[1].splitlines(keepends=True) if section else []
    sets = [card[4:14].strip() if card[:3].strip() in _START_CODES else "" for card in cards]
    for name in list(dict.fromkeys(filter(None, sets)))[1:]:
        kept = "".join(card for card, its in zip(cards, sets, strict=True) if its in ("", name))
        with tempfile.TemporaryDirectory() as folder, suppress(InputError):
            path = Path(folder, f"{parsed.name}.SIF")
            path.write_text(text.replace("".join(cards), kept), encoding="utf-8")
            if (x := load(str(Spec(str(path), parsed.options)), "sif").x0).size == problem.n:
                yield name, x
    for value in (0.0, 1.0, -1.0):
        yield f"all {value:g}", np.full(problem.n, value)


def drawn(problem: Problem, best: Vector, random: np.random.RandomState) -> tuple[str, Vector]:
    """Wide starts find other basins, and hops from the best point find its neighbours."""
    n, x0 = problem.n, problem.x0
    way = random.choice(["around x0", "scaled x0", "in the box", "hop", "scaled hop", "reset"])
    size = 10 ** random.uniform(-1.3, 1)
    some = random.random_sample(n) <= random.choice([1.0, 0.3, 1.5 / n])
    some[random.randint(n)] = True
    if way == "around x0":
        x = _within(problem, x0, size * np.maximum(1, np.abs(x0)), random)
    elif way == "scaled x0":
        signs = np.where(random.random_sample(n) < random.choice([0, 0.3]), -1, 1)
        x = (x0 + 0.1 * (x0 == 0)) * signs * 10 ** (min(size, 2) * random.uniform(-1, 1, n))
    elif way == "in the box":
        boxed = problem.upper - problem.lower < 1e6
        x = _within(problem, np.zeros(n), np.where(boxed, 1e9, 3 * size), random)
    elif way == "hop":
        x = np.where(some, _within(problem, best, size * np.maximum(1, np.abs(best)), random), best)
    elif way == "scaled hop":
        x = best * np.exp(some * size / 5 * random.standard_normal(n))
    else:  # a fit's term that has wandered off gets another chance
        x = np.where(some, x0, best)
    return str(way), x


def _within(
    problem: Problem, centre: Vector, reach: Vector, random: np.random.RandomState
) -> Vector:
    centre = np.clip(centre, problem.lower, problem.upper)
    low, high = (np.clip(centre + sign * reach, problem.lower, problem.upper) for sign in (-1, 1))
    return low + (high - low) * random.random_sample(problem.n)
