"""From files or records to the Results that a report is asked to show."""

import dataclasses
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cutebench.errors import InputError, choose
from cutebench.problems.collection.narrowing import narrowed, without
from cutebench.records.file import without_points
from cutebench.records.imported import CLAIM_TOLERANCE, Glossary, Imported, read_all
from cutebench.records.record import Record
from cutebench.reports.selection.metrics import TAU, TESTS
from cutebench.reports.selection.results import Results, label
from cutebench.scoring.score import Criterion

Pairs = Mapping[str, str] | Iterable[tuple[str, str]]


@dataclass(frozen=True, kw_only=True)
class View:
    methods: Sequence[str] = ()
    problems: Sequence[str] = ()
    exclude: Sequence[str] = ()
    required: str | None = None
    tol: float | None = None
    test: str | None = None
    tau: float | None = None
    labels: Pairs = ()
    column_names: Pairs = ()  # for tables from elsewhere, as in a Glossary
    status_words: Pairs = ()

    def __post_init__(self) -> None:
        if self.test is not None:
            object.__setattr__(self, "test", choose("test", self.test, TESTS))
        if self.tau is not None and not 0 < self.tau < 1:
            raise InputError(f"tau must be between 0 and 1, not {self.tau}.")

    def of(self, records: Sequence[Record]) -> Results:
        results = Results(records)
        results.choose_methods(self.methods)
        if self.problems or self.exclude:
            kept = chosen_problems({key.spec for key in results.rows}, self.problems, self.exclude)
            results = results.on(key for key in results.rows if key.spec in kept)
        if not self.tol:
            _warn_of_refuted(results)
        results.test, results.tau = self.test, self.tau or TAU
        tau = results.tau if self.test == "decrease" else None
        if self.tol or tau or self.required:
            results = results.scored(Criterion(tol=self.tol, tau=tau, required=self.required))
        results.relabel(dict(self.labels))
        results.warn_of_mixtures()
        return results

    def at_each(self, taus: Sequence[float], records: Sequence[Record]) -> list[Results]:
        """One for each τ, or with none given, one at this view's."""
        views = [dataclasses.replace(self, tau=tau) for tau in dict.fromkeys(taus)]
        return [view.of(records) for view in views or [self]]

    def read(self, paths: Sequence[Path], brief: bool = False) -> list[list[Record]]:
        return _read_each(paths, Glossary(self.column_names, self.status_words), brief)

    def of_files(self, paths: Sequence[Path], histories: bool = True) -> Results:
        """Without `histories`, they are read only if the runs are to be scored again."""
        brief = not (histories or self.tol or self.test == "decrease")
        return self.of([record for file in self.read(paths, brief) for record in file])


def chosen_problems(specs: set[str], wanted: Sequence[str], excluded: Sequence[str]) -> set[str]:
    return without(narrowed(specs, wanted) if wanted else specs, excluded)


def _warn_of_refuted(results: Results) -> None:
    rows = [each for each in results.records() if isinstance(each, Imported) and each.claimed]
    if count := sum((each.infeasibility or 0) > CLAIM_TOLERANCE for each in rows):
        warnings.warn(
            f"{count} successes from elsewhere are more than {CLAIM_TOLERANCE:g} from feasible, "
            "and count as failures. If their author allowed more, give it with --tol.",
            stacklevel=2,
        )


def read_files(paths: Sequence[Path], glossary: Glossary | None = None) -> list[Record]:
    return [record for file in _read_each(paths, glossary) for record in file]


def _read_each(
    paths: Sequence[Path], glossary: Glossary | None, brief: bool = False
) -> list[list[Record]]:
    files = read_all(paths, glossary, kept=without_points, brief=brief)
    runs = Counter(key for file in files for key in {(r.problem, r.n, r.m, label(r)) for r in file})
    if not runs:
        raise InputError(f"there are no records in {', '.join(map(str, paths))}.")
    if repeated := sum(count > 1 for count in runs.values()):
        message = f"{repeated} runs are in more than one file; those of the last file count."
        warnings.warn(message, stacklevel=2)
    return files
