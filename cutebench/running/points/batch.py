"""The rows of tables into one results file, judging only what is missing or stale."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from cutebench.digests import digest
from cutebench.errors import InputError
from cutebench.problems.backends import backend_for
from cutebench.problems.collection.lines import in_collection
from cutebench.problems.collection.names import names
from cutebench.records.file import Appender, stream_records
from cutebench.records.imported import Imported
from cutebench.records.record import COUNTERS, FORMAT, TEST_VERSION, Record, Settings
from cutebench.running.isolation.in_command.dispatcher import MAX_JOBS, Dispatcher
from cutebench.running.isolation.messages import Outcome, UserCodeCall
from cutebench.running.local import run_locally
from cutebench.running.measuring import provenance
from cutebench.running.measuring.answers import joined, plain
from cutebench.running.points import matching, verdict
from cutebench.running.points.sizes import Size
from cutebench.specs import Spec
from cutebench.user_code.files import split_reference

_THEIRS = ("problem", "method", "backend", "n", "m", "status", "claimed", "message", "time")
_NEVER_STARTED = ("unsupported", "load_failed")  # their x and f are placeholders
_CUT_SHORT = ("crashed", "memory_limit")  # a run of ours that ends so gets no kind either


class Points:
    """Each row is judged in a worker, so whatever befalls it costs that row alone."""

    def __init__(
        self, rows: Sequence[Record], backend: str, tol: float, path: Path, limit: float
    ) -> None:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file, so it cannot hold results.")
        self._backend, self._limit = backend, limit
        rows = [replace(row, problem=in_collection(row.problem)) for row in rows]
        # Of a run that a results file holds twice, the last counts.
        latest = {(row.problem, row.method, _size(row)): row for row in rows}
        self._sizes: dict[str, set[Size]] = defaultdict(set)
        for problem, _, size in latest:
            self._sizes[problem].update([size] * bool(size.lengths))
        blanks = (_blank(row, backend, tol) for row in latest.values())
        self._rows = {blank.fingerprint: blank for blank in blanks}
        stored = stream_records(path) if path.exists() else ()
        shown = {(r.problem, r.n, r.m, r.method): _light(r) for r in stored if r.elsewhere}
        self._done = {r.fingerprint: r for r in shown.values()}
        self._appender = Appender(path)
        self._fits: dict[tuple[str, Size, int | None], list[dict[str, Any]]] = {}

    def _is_done(self, row: Record) -> bool:
        """A user's file may have changed, and what ran out of time may be given more."""
        stored = self._done.get(row.fingerprint)
        if not stored or stored.status == "load_failed":
            return False
        interrupted = row.point and stored.undecided and stored.infeasibility is None
        return not interrupted and _name(stored).upper() in names(self._backend)

    def __len__(self) -> int:
        return len(self._rows)

    def missing(self, force: bool = False) -> list[Record]:
        """Problem by problem, so that each is loaded once."""
        rows = (row for row in self._rows.values() if force or not self._is_done(row))
        return sorted(rows, key=lambda row: row.problem)

    def judge(
        self, rows: Sequence[Record], jobs: int, on_record: Callable[[Record], None]
    ) -> list[Record]:
        """The records of all rows, without their points, in the tables' order."""
        with closing(run_locally(enumerate(rows, 1), min(jobs, len(rows)), self._work)) as outcomes:
            for outcome in outcomes:
                record = outcome.record
                if self._done.get(record.fingerprint) != _light(record):
                    self._appender.append(record)
                    self._done[record.fingerprint] = _light(record)
                on_record(record)
        return [self._done[key] for key in self._rows]

    def _work(self, dispatcher: Dispatcher, numbered: tuple[int, Record]) -> Outcome:
        number, row = numbered
        if not number % MAX_JOBS:
            dispatcher.close()
        # As in a run, a user's code has a process of its own.
        owner = _name(row) if split_reference(_name(row)) else "the problem"

        def ask(doing: str, function: Callable[..., Any], *arguments: Any) -> Any:
            call = UserCodeCall(function, (*arguments, self._backend), owner, self._limit, doing)
            return dispatcher.ask(call)

        record = self._judged(row, ask)
        versions = provenance.versions(record.backend)
        return Outcome(replace(record, message=plain(record.message), versions=versions))

    def _judged(self, row: Record, ask: Callable[..., Any]) -> Record:
        size, others = _size(row), self._sizes[row.problem]
        if not size.lengths and len(others) == 1:  # a failure often gives neither x nor n
            (size,) = others
        if (key := (row.problem, size, matching.possible_padding(row))) not in self._fits:
            try:
                self._fits[key] = ask("loading", matching.fitted, row, size)
            except InputError as error:
                failed = {"status": "load_failed", "backend": self._backend, "message": str(error)}
                self._fits[key] = [failed | {"n": None, "m": None} | matching.UNMEASURED]
        record = replace(row, **self._fits[key][0])
        if "status" in self._fits[key][0]:
            return record
        try:
            record = ask("evaluating", matching.matched, row, self._fits[key])
            if record.status == "another_problem":
                return record
            if record.point is None:
                return verdict.unjudged(record, "the row gives no x" if record.claimed else "")
            record = ask("judging", verdict.judged, record)
        except InputError as error:
            return replace(verdict.unjudged(record, f"x was not judged: {error}"), undecided=True)
        if record.point is None or record.status in _CUT_SHORT:
            return record
        try:
            return ask("seeking it", verdict.classified, record)
        except InputError as error:
            note = f"its kind was not found: {error}"
            return replace(record, message=joined(record.message, note))


def _blank(row: Record, backend: str, tol: float) -> Record:
    """What the row's author says, of which f and infeasibility serve only to compare with ours."""
    cost = getattr(row, "cost", None)
    blank = Record(
        format=FORMAT,
        test_version=TEST_VERSION,
        elsewhere=True,
        claimed_infeasible=row.kind == "infeasible"
        if isinstance(row, Imported)
        else row.claimed_infeasible,
        settings=Settings(tol=tol),
        stats=row.stats | ({} if cost is None else {"cost": cost}),
        point=None if row.status in _NEVER_STARTED else row.point,
        **{
            name: getattr(row, name)
            for name in (*_THEIRS, "iterations", *COUNTERS, "f", "infeasibility")
        },
    )
    used = backend_for(names(backend).get(_name(row).upper(), ""), backend)
    content = digest(msgspec.json.encode(blank), used)
    return replace(blank, fingerprint=provenance.fingerprint(used, content))


def _size(row: Record) -> Size:
    """A lone NaN stands for an x of any length."""
    point = row.point or []
    length = 0 if len(point) == 1 and math.isnan(point[0]) else len(point)
    return Size(frozenset(filter(None, [row.n, length])), row.m)


def _name(record: Record) -> str:
    with suppress(InputError):
        return Spec.parse(record.problem).name
    return record.problem


def _light(record: Record) -> Record:
    return replace(record, point=None)
