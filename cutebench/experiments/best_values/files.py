"""The table of values, the points behind it, and the log of a search that is under way."""

import csv
import lzma
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec

from cutebench.experiments.best_values.search import State

POINTS, LOG = Path("results", "best-points.jsonl.xz"), Path("build", "best.jsonl")


def read(path: Path) -> dict[str, State]:
    """The last state of each problem."""
    text, states = path.read_bytes() if path.exists() else b"", {}
    for line in (lzma.decompress(text) if text and path.suffix == ".xz" else text).splitlines():
        with suppress(msgspec.DecodeError):  # a line that an interruption cut short
            state = msgspec.json.decode(line, type=State)
            if state.lowest and state.lowest.solved:  # a kept point is written only once
                state.lowest_solved = state.lowest_solved or state.lowest
            states[state.spec] = state
    return states


def resumed(points: Path, log: Path) -> dict[str, State]:
    """A log may be older than the points, and then must not replace a better one."""
    states = read(points)
    for spec, state in read(log).items():
        kept = states[spec].lowest if spec in states else None
        if not kept or (state.lowest and state.lowest.f <= kept.f + 1e-8 * abs(kept.f) + 1e-15):
            states[spec] = state
    return states


def write(states: Iterable[State], table: Path, points: Path) -> None:
    rows: list[tuple[object, ...]] = [("problem", "n", "m", "f", "method", "start", "point")]
    lines = []
    for state in states:
        if best := state.best:
            found = (f"{best.f:.10g}", best.method, best.start)
            point = "solved" if best.solved else "feasible"
            rows.append((state.spec, state.n, state.m, *found, point))
            kept = State(state.spec, state.n, state.m, best, floorless=state.floorless)
            lines.append(msgspec.json.encode(kept) + b"\n")
    points.write_bytes(lzma.compress(b"".join(lines)))
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
