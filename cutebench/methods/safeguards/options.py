"""The options that the papers' methods share: the path, and which safeguards are on."""

import math
from dataclasses import dataclass

from cutebench.errors import choose
from cutebench.methods.interface import option

SAFEGUARDS = (
    *("rank", "scaling", "radius", "penalty", "rounding", "funnel", "ceiling", "chord"),
    *("limited", "extension", "deflation", "balance"),
)


@dataclass(frozen=True, kw_only=True)
class PathOptions:
    path: str = option("auto", "the linear algebra", choices=("auto", "dense", "sparse"))
    safeguards: bool = option(True, "off leaves the printed algorithm")

    @property
    def chosen_path(self) -> str:
        """No paper prints the sparse path."""
        return "dense" if self.path == "auto" and not self.safeguards else self.path


@dataclass(frozen=True, kw_only=True)
class EqualityOptions(PathOptions):
    memory: int = option(30, "pairs kept by limited-memory updates", between=(0, math.inf))
    restarts: int = option(
        12, "from a perturbed point, after a stall", between=(0, math.inf), closed=True
    )
    without: str = option("none", "safeguards to leave out, joined by +")

    def has(self, safeguard: str) -> bool:
        assert safeguard in SAFEGUARDS
        return self.safeguards and safeguard not in self.without.split("+")


def checked(values: dict[str, object]) -> dict[str, object]:
    if "without" not in values:
        return values
    names = str(values["without"]).split("+")
    known = sorted({choose("safeguard", name, ["none", *SAFEGUARDS]) for name in names})
    return {**values, "without": "+".join(known)}
