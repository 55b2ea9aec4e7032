"""The problems that `--only` leaves a row for."""

from copy import copy

from cutebench.reports.selection.results import Results, Row

MEANINGS = {
    "failures": "that some method did not solve",
    "differences": "that only some methods solved, or that they solved at different values of f",
}


def shown_rows(results: Results, only: str | None) -> Results:
    """A problem keeps all its draws, and every method keeps its columns."""
    if not only:
        return results
    kept = {
        problem
        for problem, draws in results.folded().items()
        if any(_is_shown(results, row, only) for row in draws.values())
    }
    part = copy(results)
    part.rows = {key: row for key, row in results.rows.items() if key.undrawn in kept}
    return part


def _is_shown(results: Results, row: Row, only: str) -> bool:
    outcomes = {run.solved for run in row.values()}
    return False in outcomes if only == "failures" else len(outcomes) > 1 or results.end_apart(row)


def note_on(results: Results, only: str) -> str:
    count, total = len(shown_rows(results, only).folded()), len(results.folded())
    return f"Only the problems {MEANINGS[only]} are listed: {count} of {total}."
