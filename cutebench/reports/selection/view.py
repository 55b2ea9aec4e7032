"""From files or records to the Results that a report is asked to show."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cutebench.errors import InputError
from cutebench.records.file import read_records
from cutebench.records.imported import CLAIM_TOLERANCE, Imported, read_csv
from cutebench.records.record import Record
from cutebench.reports.selection.loosening import loosened
from cutebench.reports.selection.narrowing import narrowed
from cutebench.reports.selection.results import Results, label


@dataclass(frozen=True, kw_only=True)
class View:
    methods: Sequence[str] = ()
    problems: Sequence[str] = ()
    required: str | None = None
    tol: float | None = None
    labels: Mapping[str, str] | Iterable[tuple[str, str]] = field(default_factory=dict)

    def of(self, records: Sequence[Record]) -> Results:
        results = Results(records)
        results.choose_methods(self.methods)
        if self.problems:
            results = results.on(narrowed(results.rows, self.problems))
        if self.tol:
            results.revise(lambda shown: loosened(shown, self.tol or 0))
        else:
            _warn_of_refuted(results)
        results.require(self.required)
        results.relabel(dict(self.labels))
        results.warn_of_mixtures()
        return results

    def of_files(self, paths: Sequence[Path]) -> Results:
        return self.of(read_files(paths))


def _warn_of_refuted(results: Results) -> None:
    rows = [each for each in results.records() if isinstance(each, Imported) and each.claimed]
    if count := sum((each.infeasibility or 0) > CLAIM_TOLERANCE for each in rows):
        warnings.warn(
            f"{count} successes from elsewhere are more than {CLAIM_TOLERANCE:g} from feasible, "
            "and count as failures. If their author allowed more, give it with --tol.",
            stacklevel=2,
        )


def read_files(paths: Sequence[Path]) -> list[Record]:
    files = [read_csv(path) if _is_table(path) else read_records(path) for path in paths]
    runs = Counter(key for file in files for key in {(r.problem, r.n, r.m, label(r)) for r in file})
    if not runs:
        raise InputError(f"there are no records in {', '.join(map(str, paths))}.")
    if repeated := sum(count > 1 for count in runs.values()):
        message = f"{repeated} runs are in more than one file; those of the last file count."
        warnings.warn(message, stacklevel=2)
    return [record for file in files for record in file]


def _is_table(path: Path) -> bool:
    """By content, whatever its name: a results file starts with a brace, in any encoding."""
    if path.suffix.lower() in (".jsonl", ".json") or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] not in (b"{", b"")
