"""Finds a baseline's methods and problems among new results that spell them otherwise."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import PureWindowsPath

from cutebench.errors import choose
from cutebench.records.record import Record
from cutebench.specs import parsed

Defaults = Mapping[str, str]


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


def _specs(records: Iterable[Record], field: str) -> dict[str, Defaults]:
    return {getattr(record, field): record.defaults.get(field, {}) for record in records}


def _old_names(
    old: dict[str, Defaults], new: dict[str, Defaults], renamed: Mapping[str, str]
) -> dict[str, list[str]]:
    """A spec stands for itself, unless it is the one match of an old spec that has gone."""
    now_called = {
        choose("method of the baseline", was, old): choose("method of the new results", now, new)
        for was, now in renamed.items()
    }
    by_name = defaultdict(list)
    for spec in new:
        by_name[_name(spec)].append(spec)
    for was in old.keys() - now_called.keys():
        # Two files of one name are two methods, if the baseline has both.
        alike = [
            spec
            for spec in by_name[_name(was)]
            if spec not in old and _options(spec, new[spec]) == _options(was, old[was] or new[spec])
        ]
        if was in new or len(alike) == 1:
            now_called[was] = was if was in new else alike[0]
    stands_for = defaultdict(list)
    for was, now in now_called.items():
        stands_for[now].append(was)
    unused = (spec for spec in new if spec not in stands_for)
    return {**stands_for, **{spec: [spec + (" (new)" if spec in old else "")] for spec in unused}}


def _name(spec: str) -> str:
    """Without the folder, which depends on where the command ran. Windows' paths take any slash."""
    return PureWindowsPath(parsed(spec).name).name


def _options(spec: str, defaults: Defaults) -> dict[str, str]:
    """Without those that only spell out a default."""
    return {k: v for k, v in parsed(spec).options.items() if defaults.get(k) != v}
