"""Sentences under a table, for what its numbers alone would hide."""

import math
from collections.abc import Callable, Iterator, Sequence

from cutebench.errors import some
from cutebench.records.imported import Imported
from cutebench.records.record import LOOSER_TOLERANCES
from cutebench.reports.commands import is_shipped
from cutebench.reports.selection import terms
from cutebench.reports.selection.metrics import STAT, metric_called
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.columns import AT_MOST, is_cost
from cutebench.reports.tables.grid import Advised, Table
from cutebench.scoring.decrease import ALONE, F_L, PENALTY, infeasible_starts
from cutebench.scoring.objective import fell_further
from cutebench.scoring.outcome import (
    AFTER_PASSING,
    Reason,
    Score,
)

MOST_NAMED = 5  # problems with a wrong derivative
JUST_SHORT = 1000  # times tol
OFTEN = 0.1, 5  # a share of a method's runs, or so many of them


def on_costs(results: Results, columns: Sequence[str], table: Table) -> Iterator[str]:
    """For any table that shows these columns."""
    if any(cell.text.startswith(AT_MOST) for row in table.rows for cell in row[table.keys :]):
        yield (
            "≤ marks iterations that go past the point that passed: the method gave only its total."
        )
    costs = (each for each in map(metric_called, filter(is_cost, columns)) if each.has(STAT))
    if whole := [each for each in costs if any(map(each.outruns, results.runs()))]:
        names = _counted(results, lambda run: any(each.outruns(run) for each in whole))
        yield (
            f"A method's own figures ({', '.join(each.heading for each in whole)}) are of its "
            f"whole run, and some runs went on after passing: {names}."
        )
    for method in results.methods:
        records = results.records(method)
        if any(record.elsewhere for record in records):
            yield (
                f"{method} ran elsewhere: its points were judged here, and its counts and times "
                "are its author's."
            )
        if any(record.outside for record in records):
            mixed = any(terms.protocol(record) == "common" for record in results.records())
            yield Advised.of(
                f"{method} is another program: it stopped by its own rule, and its calls are not "
                "counted.",
                "For a fair comparison, run the others with --stop own." if mixed else "",
            )


def on_outcomes(results: Results) -> Iterator[str]:
    """For the summary."""
    if results.test == "decrease":
        yield (
            f"Solved means a feasible f ≤ f_L + τ·(f(x0) − f_L), where {F_L}. Costs are up to the "
            "first such value."
        )
        if tols := sorted({record.settings.tol for record in results.records() if record.m}):
            yield f"Feasible means within {' or '.join(f'{tol:g}' for tol in tols)}."
        if starts := infeasible_starts(results.records()):
            yield Advised.of(
                f"The start is infeasible on {some(starts)}. There f(x0) is raised by "
                f"{PENALTY:,.0f} times the violation, as in OptiProfiler, so a poor point can "
                "pass, even the first feasible one.",
                "Take a smaller --tau, or leave such problems out.",
            )
        if len(results.methods) == 1:
            yield ALONE
    if results.required:
        what = "a minimizer" if results.required == "minimizer" else "the best known f"
        yield f"Only a run that reached {what} counts as solved."
        if results.required == "best" and any(results.shipped[key] is None for key in results.rows):
            yield "Where no best f is shipped, it is the lowest that any method in the files found."
    if names := _counted(results, lambda run: run.status == "unsupported"):
        # Without this, a method that takes only equalities would seem to fail on the rest.
        yield f"Unsupported {unit(results)} count as not solved: {names}."
    if names := _counted(results, lambda r: r.status in ("load_failed", "another_problem")):
        yield (
            "Runs whose problem did not load, or was another one, have no verdict and count as "
            f"not solved: {names}."
        )
    if names := _counted(results, lambda run: run.reason is Reason.UNKNOWN):
        yield f"Some records do not tell whether they pass at this tolerance: {names}."
    wrong = {r.problem: r for r in results.records() if r.refused_by == "derivatives"}
    for record in list(wrong.values())[:MOST_NAMED]:
        yield f"On {record.problem}, {record.message.partition('; ')[0]}."
    for method in results.methods:
        yield from _after_passing(method, results.runs(method))
    if lower := [
        f"{method} on {key.spec} ({f:.8g} against {shipped:.8g})"
        for key, (method, f, shipped) in results.below_shipped().items()
    ]:
        caveat = " Where constraints are degenerate, even a violation within tol can buy that."
        yield (
            f"A lower f than the best that cutebench ships was found by {some(lower)}."
            + caveat * any(key.m for key in results.below_shipped())
        )
    if results.test == "decrease":
        return
    if names := _counted(results, lambda r: r.solved and r.rule == "second_order"):
        yield (
            "Some runs are solved by second derivatives, as the gradient is above tol but f has "
            f"nothing left to give: {names}."
        )
    if names := _counted(results, lambda r: r.record.refused_by == "decrease"):
        yield Advised.of(
            f"Some runs ended with a small gradient where f clearly had more to give: {names}.",
            "The column decrease_left says how much.",
        )
    if names := _counted(results, lambda r: r.solved and fell_further(r)):
        yield Advised.of(
            f"Some runs passed, and then went on to a clearly lower f: {names}. They are charged "
            "for the first point.",
            "--require charges them for the last.",
        )
    for method in results.methods:
        yield from _just_short(method, results.runs(method))
    yield from on_derivatives(results)


def on_derivatives(results: Results) -> Iterator[str]:
    """For what is shown by the common test."""
    if names := ", ".join(results.without_derivatives()):
        yield Advised.of(
            f"No derivatives were taken by {names}.",
            "The common test asks for a small gradient; --test decrease judges by the decrease "
            "in f.",
        )


def unit(results: Results) -> str:
    return "draws" if len(results.folded()) < len(results.rows) else "problems"


def _counted(results: Results, holds: Callable[[Score], bool]) -> str:
    counts = {method: sum(map(holds, results.runs(method))) for method in results.methods}
    return ", ".join(f"{count} for {method}" for method, count in counts.items() if count)


def _after_passing(method: str, runs: Sequence[Score]) -> Iterator[str]:
    for after in dict.fromkeys(run.after_passing for run in runs if run.after_passing):
        problems = [run.record.problem for run in runs if run.after_passing == after]
        yield (
            f"{method} passed and then {AFTER_PASSING[after][1]} on {some(problems)}. "
            "That counts as solved, at the point that passed."
        )


def _just_short(method: str, runs: Sequence[Score]) -> Iterator[str]:
    """A shipped method is given its tolerances under the common stop."""
    records = [run.record for run in runs]
    misses = [
        (miss, record.settings.tol)
        for run, record in zip(runs, records, strict=True)
        if run.status == "unsolved" and run.reason in (Reason.UNSOLVED, Reason.REFUTED)
        if not isinstance(record, Imported)
        if record.infeasibility is not None and record.stationarity is not None
        if (miss := max(record.infeasibility, record.stationarity, record.guard or 0)) > 0
        if miss <= JUST_SHORT * record.settings.tol
        if max(miss, 2 * record.settings.tol) <= LOOSER_TOLERANCES[0]
        if terms.protocol(record) != "common" or not is_shipped(record)
    ]
    if misses and (len(misses) >= OFTEN[0] * len(records) or len(misses) >= OFTEN[1]):
        enough = max(max(miss, 2 * tol) for miss, tol in misses)
        common = all(terms.protocol(record) == "common" for record in records)
        free = ", which costs it nothing past the point that passes" if common else ""
        yield Advised.of(
            f"{method} stopped by its own rule just short of the test in {len(misses)} of "
            f"{len(records)} runs.",
            f"Tighten its own tolerances{free}. Or judge all methods more loosely, with table "
            f"--tol {10.0 ** math.ceil(math.log10(enough)):g}.",
        )
