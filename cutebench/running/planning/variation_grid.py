"""The variations that a whole run asks for, which become part of each problem's spec."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod

from cutebench.errors import InputError
from cutebench.problems.variations import VARIATIONS
from cutebench.running.measuring.blank import CheckedSpec
from cutebench.specs import Spec, spell_value

MOST_RUNS = 1_000_000
_RANDOM = ("perturb", "noise", "permute", "rotate", "fail")  # what a draw chooses


@dataclass(frozen=True, kw_only=True)
class VariationGrid:
    perturb: float | None = None
    noise: Sequence[float] = ()
    noisy: str | None = None
    distribution: str | None = None
    draws: int | None = None

    def __post_init__(self) -> None:
        if (self.noisy or self.distribution) and not self.noise:
            raise InputError("--noisy and --distribution describe noise, so give --noise too.")

    def check_size(self, problems: int, methods: int, repeats: int) -> None:
        factors = {
            "problems": problems,
            "methods": methods,
            "levels of noise": len(self.noise) or 1,
            "draws": self.draws or 1,
            "repeats": repeats,
        }
        if (runs := prod(factors.values())) > MOST_RUNS:
            told = " × ".join(f"{count:,} {what}" for what, count in factors.items() if count > 1)
            raise InputError(
                f"{told} make {runs:,} runs, and the limit of a study is {MOST_RUNS:,}. "
                "Ask for fewer, or split it."
            )

    def only_copies(self, problems: Iterable[CheckedSpec]) -> bool:
        """Whether the draws of some problem differ in nothing but the global random seed."""
        if (self.draws or 1) == 1 or self.perturb or any(self.noise):
            return False
        own = (Spec.parse(each.stands_for or each.spec).options for each in problems)
        return any(all(each.get(key, "0") in ("0", "off") for key in _RANDOM) for each in own)

    def expand(self, problem: CheckedSpec) -> Iterator[CheckedSpec]:
        """A problem's variations come together, so that a worker loads it once."""
        spec = Spec.parse(problem.spec)
        levels: Sequence[float | None] = self.noise or [None]
        draws: Sequence[int | None] = range(self.draws) if self.draws else [None]
        for noise, draw in product(levels, draws):
            asked = {**vars(self), "noise": noise, "draw": draw}
            options = {
                key: spell_value(read(str(asked[key])))
                for key, read in VARIATIONS.items()
                if asked[key] is not None
            }
            for key in options.keys() & {*spec.options, *problem.defaults}:
                raise InputError(
                    f"{problem.spec} has its own {key}, so the run cannot give it one."
                )
            yield replace(problem, spec=str(Spec(spec.name, {**spec.options, **options})))
