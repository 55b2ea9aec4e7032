"""The runs that are asked for, and which of them the results file lacks or holds stale."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.problems.collection.lists import select
from cutebench.problems.collection.narrowing import named, without
from cutebench.records.file import Appender, Tail, stream_records
from cutebench.records.record import Record, Settings
from cutebench.running.isolation.in_command.dispatcher import MAX_IDLE
from cutebench.running.isolation.messages import LOAD_LIMIT, Job
from cutebench.running.measuring import provenance
from cutebench.running.measuring.blank import CheckedSpec, blank_record, tagged
from cutebench.running.measuring.repeats import lacks_repeats, with_earlier
from cutebench.running.planning.inspection import Inspector
from cutebench.running.planning.objects import (
    Given,
    plan_method,
    plan_problems,
    warn_of_changed_modules,
)
from cutebench.running.planning.option_grid import Grid, varied
from cutebench.running.planning.order import Key, longest_first
from cutebench.running.planning.sharing import not_within_itself
from cutebench.running.planning.variation_grid import VariationGrid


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
        problems: Sequence[str | Given],
        methods: Sequence[str | Given],
        backend: str,
        settings: Settings,
        execution: Execution,
        path: Path,
        grid: VariationGrid = VariationGrid(),  # noqa: B008 (it is frozen)
        sizes: str | None = None,
        *,
        exclude: Sequence[str] = (),
        vary: Grid | None = None,
        tag: str = "",
        repeat: int = 1,
    ) -> None:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file, so it cannot hold results.")
        self.backend, self.execution, self.path = backend, execution, path
        self.repeat = repeat
        self.study = repr([m if isinstance(m, str) else m.title for m in (*methods, *problems)])
        self.inspector = inspector = Inspector(execution.load_limit)
        self._latest: dict[Key, Record] = {}
        self._news: dict[Key, Record] = {}  # what others have stored since
        self._begun: set[Key] = set()
        self._folder = str(Path.cwd())

        faulty: list[str] = []  # problems that cannot be run, and are excluded

        def excluded(texts: Collection[str]) -> set[str]:
            faulty.extend(spec for _, matched in named(texts, exclude) for spec in matched)
            return set(faulty)

        def selected(*arguments: str) -> list[CheckedSpec]:
            skip = execution.skip_missing
            return select(arguments, backend, inspector.problem, skip, sizes, excluded)

        with not_within_itself(self.study), inspector:
            given = [Given(each) if isinstance(each, str) else each for each in methods]
            planned = _by_spec(varied(given, vary or {}, lambda m: plan_method(m, inspector)))
            self._methods = {tagged(spec, tag): each for spec, each in planned.items()}
            chosen = selected(*(each for each in problems if isinstance(each, str)))
            for other in (each for each in problems if not isinstance(each, str)):
                chosen += plan_problems(other, selected, backend, inspector)
            grid.check_size(len(chosen), len(planned), repeat)
            expanded = _by_spec(each for p in chosen for each in grid.expand(p))
            kept = without([*expanded, *faulty], exclude)
            self._problems = {spec: each for spec, each in expanded.items() if spec in kept}
            owners = (each.owner for each in (*self._methods.values(), *chosen))
            warn_of_changed_modules(owners, inspector)
            self._blanks = {
                (problem.spec, name): blank_record(problem, method, settings, tag)
                for problem in self._problems.values()
                for name, method in self._methods.items()
            }
            self._tail = Tail(path)
            for record in stream_records(path) if path.exists() else ():
                self._keep(record, self._latest)
            self._appender = Appender(path)
            self._valid = set() if execution.force else self._current(self._latest)
        self.missing = self._lacking(repeat)
        if not all(each.owner for each in self._methods.values()) and grid.only_copies(chosen):
            warnings.warn(
                "with no --perturb or --noise, a shipped method's draws are copies of one run.",
                stacklevel=1,
            )

    def __len__(self) -> int:
        return len(self._blanks)

    def _lacking(self, repeats: int) -> list[Key]:
        """The runs that have no record that stands, or one with fewer repeats."""
        return [
            key
            for key in self._blanks
            if key not in self._valid or lacks_repeats(self._latest[key], repeats)
        ]

    def count_to_run(self) -> int:
        """Each repeat counts."""
        done = (max(len(self._latest[k].repeats), 1) for k in self.missing if k in self._valid)
        return self.repeat * len(self.missing) - sum(done)

    def wants(self, record: Record) -> bool:
        """Whether it is of one of these runs, with these settings and this code."""
        blank = self._blanks.get((record.problem, record.method))
        same = ("backend", "settings", "fingerprint", "elsewhere")
        return bool(blank) and all(getattr(record, name) == getattr(blank, name) for name in same)

    def _keep(self, record: Record, kept: dict[Key, Record]) -> None:
        """Only what a table needs stays in memory."""
        key = record.problem, record.method
        if (blank := self._blanks.get(key)) and not record.elsewhere:
            shared = ("history", "improvements", "versions", "machine", "citation", "defaults")
            kept[key] = replace(
                record,
                point=None,
                returned=record.returned and replace(record.returned, x=None),
                **{name: getattr(blank, name) for name in shared},
            )

    def _current(self, stored: dict[Key, Record]) -> set[Key]:
        by_owner: dict[tuple[str, str], list[Key]] = defaultdict(list)
        for key, record in stored.items():
            if self.wants(record) and not _failed_to_start(record):
                by_owner[key[1], self._problems[key[0]].owner].append(key)
        current: set[Key] = set()
        for keys in by_owner.values():
            problem, method = self._problems[keys[0][0]], self._methods[keys[0][1]]
            sources = [stored[key].sources for key in keys]
            backend = problem.chosen_backend or self.backend
            answers = self.inspector.are_current(method, problem, backend, sources)
            current.update(key for key, answer in zip(keys, answers, strict=True) if answer)
        return current

    def stored_meanwhile(self, key: Key, repeats: int) -> Record | None:
        """By another command, since this plan was made."""
        for record in self._tail.news():
            if (record.problem, record.method) not in self._begun:
                self._keep(record, self._news)
        found = self._news.pop(key, None)
        if found and self._current({key: found}):
            self._latest[key] = found
            self._valid.add(key)
            return None if lacks_repeats(found, repeats) else found
        return None

    def store(self, record: Record) -> None:
        if (key := (record.problem, record.method)) in self._valid:
            record = with_earlier(record, self._latest[key])
        self._valid.add(key)
        self._appender.append(record)
        self._keep(record, self._latest)

    def records(self) -> list[Record]:
        """Without their histories and points, in the order asked for."""
        return [self._latest[key] for key in self._blanks]

    def in_order(self, repeats: int) -> list[Key]:
        """Problem by problem, for as many methods at a time as can each keep a process.

        In each round of repeats another method goes first, since the first meets cold caches.
        """
        own = any(problem.owner for problem in self._problems.values())
        owners = [
            m.spec if own or m.owner or m.fresh_process else "" for m in self._methods.values()
        ]
        places = {owner: place for place, owner in enumerate(dict.fromkeys(owners))}
        turns = {m: places[o] // MAX_IDLE for m, o in zip(self._methods, owners, strict=True)}
        problems = {spec: place for place, spec in enumerate(self._problems)}
        methods = {m: (place + 1 - repeats) % len(owners) for place, m in enumerate(self._methods)}
        keys = sorted(self._lacking(repeats), key=lambda key: (problems[key[0]], methods[key[1]]))
        if self.execution.jobs > 1 or self.execution.scheduler:
            keys = longest_first(keys, self._latest)
        return sorted(keys, key=lambda key: turns[key[1]])

    def job(self, key: Key) -> Job:
        problem, method = self._problems[key[0]], self._methods[key[1]]
        self._begun.add(key)
        return Job(
            replace(self._blanks[key], date=provenance.now()),
            problem.chosen_backend or self.backend,
            self.execution.load_limit,
            self._folder,
            method.fresh_process,
            _owner(problem, method),
            problem.pickled,
            method.pickled,
        )


def _by_spec(planned: Iterable[CheckedSpec]) -> dict[str, CheckedSpec]:
    found: dict[str, CheckedSpec] = {}
    for each in planned:
        first = found.setdefault(each.spec, each)
        if first is not each and (first.pickled or each.pickled or first.backend != each.backend):
            raise InputError(f"two are called {each.spec}. Name them in a dict: {{'first': …}}.")
    return found


def _failed_to_start(record: Record) -> bool:
    """That says nothing about the method, and is tried again. The cause may be in no file."""
    return record.status == "load_failed" or bool(record.end and record.end.lacked_module)


def _owner(problem: CheckedSpec, method: CheckedSpec) -> str:
    """Wherever users' code runs, each method has processes of its own."""
    return f"{method.spec} {problem.owner}" if problem.owner or method.owner else ""
