"""The runs that are asked for, and which of them the results file lacks or holds stale."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.problems.collection.lists import select
from cutebench.records.file import Appender, stream_records
from cutebench.records.record import Record, Settings
from cutebench.running.isolation.in_command.dispatcher import MOST_OWNERS
from cutebench.running.isolation.messages import LOAD_LIMIT, Job
from cutebench.running.measuring.blank import CheckedSpec, blank_record
from cutebench.running.planning.inspection import Inspector
from cutebench.running.planning.variation_grid import VariationGrid

Key = tuple[str, str]  # a problem's spec and a method's


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where and how runs take place. None of it changes a result."""

    jobs: int = 1
    scheduler: str | None = None
    load_limit: float = LOAD_LIMIT
    force: bool = False
    skip_missing: bool = False


class Plan:
    """Every method on every problem. All is checked, the file too, before anything runs."""

    def __init__(
        self,
        problems: Sequence[str | CheckedSpec],
        methods: Sequence[str | CheckedSpec],
        backend: str,
        settings: Settings,
        execution: Execution,
        path: Path,
        grid: VariationGrid = VariationGrid(),  # noqa: B008 (it is frozen)
    ) -> None:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file, so it cannot hold results.")
        self.backend, self.execution, self.path = backend, execution, path
        self._latest: dict[Key, Record] = {}
        with Inspector(execution.load_limit) as inspector:
            chosen = (inspector.method(m) if isinstance(m, str) else m for m in methods)
            self._methods = {each.spec: each for each in chosen}
            named = [each for each in problems if isinstance(each, str)]
            selected = select(named, backend, inspector.problem, execution.skip_missing)
            selected += [each for each in problems if not isinstance(each, str)]
            self._problems = {each.spec: each for p in selected for each in grid.expand(p)}
            self._blanks = {
                (problem.spec, method.spec): blank_record(problem, method, settings)
                for problem in self._problems.values()
                for method in self._methods.values()
            }
            for record in stream_records(path) if path.exists() else ():
                self._keep(record)
            self._appender = Appender(path)
            current = set() if execution.force else self._current(inspector)
        self.missing = [key for key in self._blanks if key not in current]

    def __len__(self) -> int:
        return len(self._blanks)

    def _keep(self, record: Record) -> None:
        """Only what a table needs stays in memory."""
        key = record.problem, record.method
        if blank := self._blanks.get(key):
            shared = ("history", "improvements", "versions", "machine", "citation", "defaults")
            self._latest[key] = replace(
                record, point=None, **{n: getattr(blank, n) for n in shared}
            )

    def _current(self, inspector: Inspector) -> set[Key]:
        """A failure to load says nothing about the method, and is tried again."""
        by_owner: dict[tuple[str, str], list[Key]] = defaultdict(list)
        for key, stored in self._latest.items():
            wanted = self._blanks[key]
            alike = (stored.backend, stored.settings, stored.fingerprint) == (
                (wanted.backend, wanted.settings, wanted.fingerprint)
            )
            if alike and stored.status != "load_failed":
                by_owner[key[1], self._problems[key[0]].owner].append(key)
        current: set[Key] = set()
        for keys in by_owner.values():
            problem, method = self._problems[keys[0][0]], self._methods[keys[0][1]]
            stored_sources = [self._latest[key].sources for key in keys]
            answers = inspector.are_current(method, problem, self.backend, stored_sources)
            current.update(key for key, answer in zip(keys, answers, strict=True) if answer)
        return current

    def store(self, record: Record) -> None:
        self._appender.append(record)
        self._keep(record)

    def records(self) -> list[Record]:
        """Without their histories and points, in the order asked for."""
        return [self._latest[key] for key in self._blanks]

    def jobs(self) -> Iterator[Job]:
        """Problem by problem, for as many methods at a time as can each keep a process."""
        own = any(problem.owner for problem in self._problems.values())
        owners = [
            m.spec if own or m.owner or m.fresh_process else "" for m in self._methods.values()
        ]
        places = {owner: place for place, owner in enumerate(dict.fromkeys(owners))}
        turns = {m: places[o] // MOST_OWNERS for m, o in zip(self._methods, owners, strict=True)}
        folder, limit = str(Path.cwd()), self.execution.load_limit
        for key in sorted(self.missing, key=lambda key: turns[key[1]]):
            problem, method = self._problems[key[0]], self._methods[key[1]]
            owner = _owner(problem, method)
            yield Job(
                self._blanks[key],
                self.backend,
                limit,
                folder,
                method.fresh_process,
                owner,
                problem.pickled,
                method.pickled,
            )


def _owner(problem: CheckedSpec, method: CheckedSpec) -> str:
    """Wherever users' code runs, each method has processes of its own."""
    return f"{method.spec} {problem.owner}" if problem.owner or method.owner else ""
