"""Finds a baseline's methods and problems among new results that spell them otherwise."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import PureWindowsPath
from typing import NamedTuple

from cutebench.errors import choose
from cutebench.records.record import Record
from cutebench.specs import parsed

Defaults = Mapping[str, str]


class _Spelling(NamedTuple):
    name: str  # without the folder, which depends on where the command ran, and without a tag
    options: Mapping[str, str]
    defaults: Defaults


def under_old_names(
    baseline: Collection[Record], new: Collection[Record], renamed: Mapping[str, str]
) -> dict[tuple[str, str], Record]:
    """The new records, by the method and the problem that each stands for in the baseline."""
    methods = _old_names(_specs(baseline, "method"), _specs(new, "method"), renamed)
    problems = _old_names(_specs(baseline, "problem"), _specs(new, "problem"), {})
    return {
        (method, problem): record
        for record in new
        for method in methods[record.method]
        for problem in problems[record.problem]
    }


def counterparts(
    baseline: Iterable[Record], new: Iterable[Record], renamed: Mapping[str, str]
) -> list[tuple[str, str]]:
    """Each method of the baseline, with the new one that stands for it."""
    old = _specs(baseline, "method")
    names = _old_names(old, _specs(new, "method"), renamed)
    return [(was, now) for now, olds in names.items() for was in olds if was in old]


def _specs(records: Iterable[Record], field: str) -> dict[str, _Spelling]:
    found = {}
    for text, record in {getattr(record, field): record for record in records}.items():
        spec = parsed(record.untagged if field == "method" else text)
        name = PureWindowsPath(spec.name).name  # Windows' paths take any slash
        found[text] = _Spelling(name, spec.options, record.defaults.get(field, {}))
    return found


def _old_names(
    old: dict[str, _Spelling], new: dict[str, _Spelling], renamed: Mapping[str, str]
) -> dict[str, list[str]]:
    """A spec stands for itself, unless it is the one match of an old spec that has gone."""
    now_called = {
        choose("method of the baseline", was, old): choose("method of the new results", now, new)
        for was, now in renamed.items()
    }
    by_name = defaultdict(list)
    for spec in new:
        by_name[new[spec].name].append(spec)
    for was in old.keys() - now_called.keys():
        # Two files of one name are two methods, if the baseline has both.
        alike = [
            spec
            for spec in by_name[old[was].name]
            if spec not in old and _options(new[spec]) == _options(old[was], new[spec].defaults)
        ]
        if was in new or len(alike) == 1:
            now_called[was] = was if was in new else alike[0]
    stands_for = defaultdict(list)
    for was, now in now_called.items():
        stands_for[now].append(was)
    unused = (spec for spec in new if spec not in stands_for)
    return {**stands_for, **{spec: [spec + (" (new)" if spec in old else "")] for spec in unused}}


def _options(spec: _Spelling, otherwise: Defaults | None = None) -> dict[str, str]:
    """Without those that only spell out a default."""
    defaults = spec.defaults or otherwise or {}
    return {k: v for k, v in spec.options.items() if defaults.get(k) != v}
