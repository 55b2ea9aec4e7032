"""A table as its file has it, in whatever form."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Sheet:
    path: Path
    headings: list[str]
    rows: list[tuple[str, list[str]]]  # each one's place, such as "line 3", and its cells
    usual_mark: str | None = "."  # the decimal one, where its numbers do not show which it is
    meanings: dict[str, str] = field(default_factory=dict)  # ours for the headings of its format

    def column(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]
