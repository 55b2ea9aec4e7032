"""The options that the papers' methods share: the path, and which safeguards are on."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from cutebench.errors import choose
from cutebench.methods.interface import option
from cutebench.methods.stopping import accuracy_option

Names = tuple[str, ...]
OF_EVERY_SEARCH: Names = ("rank", "scaling", "radius", "rounding", "chord")
OF_THE_EXACT_PENALTY = ("penalty", "funnel", "restoration", "elastic", "deflation")


@dataclass(frozen=True, kw_only=True)
class GuardOptions:
    SAFEGUARDS: ClassVar[Names] = ()  # those that the method has
    RETIRED: ClassVar[Names] = ()  # those that did not pay: leaving one out is still allowed

    safeguards: bool = option(True, "off leaves the printed algorithm")
    without: str = option("none", "safeguards to leave out, joined by +")
    accuracy: float = accuracy_option(1e-8, "the first-order residual")

    def has(self, safeguard: str) -> bool:
        left_out = self.without.split("+")
        return self.safeguards and safeguard in self.SAFEGUARDS and safeguard not in left_out

    @classmethod
    def checked(cls, values: dict[str, Any]) -> dict[str, Any]:
        if "without" not in values:
            return values
        names = str(values["without"]).split("+")
        allowed = ["none", *cls.SAFEGUARDS, *cls.RETIRED]
        known = sorted({choose("safeguard", name, allowed) for name in names})
        return {**values, "without": "+".join(known)}


@dataclass(frozen=True, kw_only=True)
class ConstrainedOptions(GuardOptions):
    path: str = option("auto", "the linear algebra", choices=("auto", "dense", "sparse"))
    restarts: int = option(
        12, "from a perturbed point, after a stall", between=(0, math.inf), closed=True
    )

    @property
    def chosen_path(self) -> str:
        """No paper prints the sparse path."""
        return "dense" if self.path == "auto" and not self.safeguards else self.path


@dataclass(frozen=True, kw_only=True)
class EqualityOptions(ConstrainedOptions):
    SAFEGUARDS: ClassVar[Names] = (*OF_EVERY_SEARCH, *OF_THE_EXACT_PENALTY)

    memory: int = option(30, "pairs kept by limited-memory updates", between=(0, math.inf))
