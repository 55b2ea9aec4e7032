"""The runs that `compare -m` and `-p` leave on each side of the gate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cutebench.errors import InputError, unknown
from cutebench.records.record import Record
from cutebench.reports.gate.matching import counterparts
from cutebench.reports.selection.versions import versions_called
from cutebench.reports.selection.view import chosen_problems


@dataclass(frozen=True)
class Sides:
    baseline: Sequence[Record]
    new: Sequence[Record]
    renamed: Mapping[str, str]

    def on_problems(self, wanted: Sequence[str], excluded: Sequence[str]) -> "Sides":
        specs = {record.problem for record in (*self.baseline, *self.new)}
        kept = chosen_problems(specs, wanted, excluded)
        old, new = ([r for r in side if r.problem in kept] for side in (self.baseline, self.new))
        return replace(self, baseline=old, new=new)

    def of_methods(self, names: Sequence[str], one_file: bool) -> "Sides":
        """Two tags, or any two methods of one file, are the old version and the new."""
        everything = [*self.baseline, *self.new]
        renamed = {
            _one(was, self.baseline): _one(now, self.new) for was, now in self.renamed.items()
        }
        chosen = [_called(name, everything) for name in names]
        if len(chosen) == 2 and not renamed and (one_file or _differ_in_tag(*chosen)):
            old, new = _called(names[0], self.baseline), _called(names[1], self.new)
            was, now = ({record.method for record in side} for side in (old, new))
            if was & now:
                raise InputError(f"{min(was & now)} would be compared with itself.")
            return Sides(old, new, {min(was): min(now)} if len(was) == len(now) == 1 else {})
        if not names:
            return replace(self, renamed=renamed)
        kept = {record.method for records in chosen for record in records}
        pairs = [p for p in counterparts(self.baseline, self.new, renamed) if kept & set(p)]
        # One that a counterpart stands for is not also held against its own name.
        olds = (kept - {now for _, now in pairs}) | {was for was, _ in pairs}
        news = (kept - olds) | {now for _, now in pairs}
        return Sides(
            [record for record in self.baseline if record.method in olds],
            [record for record in self.new if record.method in news],
            {was: now for was, now in renamed.items() if was in olds},
        )


def _called(name: str, records: Sequence[Record]) -> list[Record]:
    tags = {record.method: record.tag for record in records}
    if not (methods := versions_called(name, tags)):
        raise unknown("method", name, tags)
    return [record for record in records if record.method in methods]


def _one(name: str, records: Sequence[Record]) -> str:
    """A name that is no one method's is left for the gate to explain."""
    methods = versions_called(name, {record.method: record.tag for record in records})
    return methods[0] if len(methods) == 1 else name


def _differ_in_tag(first: Sequence[Record], second: Sequence[Record]) -> bool:
    shared = {record.untagged for record in first} & {record.untagged for record in second}
    return bool(shared) and not {r.tag for r in first} & {r.tag for r in second}
