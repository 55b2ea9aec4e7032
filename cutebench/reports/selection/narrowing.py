"""Keeps the problems that lists, specs or patterns name. It loads none of them."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import PurePath

from cutebench.errors import InputError
from cutebench.problems.collection.catalog import default_parameters
from cutebench.problems.collection.spelling import folded, is_pattern, matches
from cutebench.reports.selection.instances import REFORMULATING, Instance, parsed, some
from cutebench.specs import Spec


def narrowed(instances: Collection[Instance], arguments: Sequence[str]) -> set[Instance]:
    from cutebench.problems.collection.lists import list_file, written  # it is slow to import

    by_name = defaultdict(list)
    for each in instances:
        by_name[_name(each.spec)].append(each)
    kept: set[Instance] = set()
    unmatched = []
    for argument in arguments:
        for _, text in written(argument):
            wanted, name = Spec.parse(text), _name(text)
            pattern = is_pattern(wanted.name)
            names = (
                [n for n, found in by_name.items() if _fits(found[0], wanted)]
                if pattern
                else [name]
            )
            # A list means its very problems. A typed name means every form of one.
            loose = pattern or not list_file(argument)
            found = [i for n in names for i in by_name.get(n, []) if _has_options(i, wanted, loose)]
            kept.update(found)
            unmatched += [text] * (not found)
    if not kept:
        raise InputError(f"no run is on {some(unmatched or arguments)}.")
    if unmatched:
        warnings.warn(f"no run is on {some(unmatched)}.", stacklevel=2)
    return kept


def _name(spec: str) -> str:
    return PurePath(parsed(folded(spec)).name).name.removesuffix(":problem")


def _fits(instance: Instance, pattern: Spec) -> bool:
    return matches(parsed(instance.spec).name, pattern.name)


def _has_options(instance: Instance, wanted: Spec, loose: bool) -> bool:
    given, asked = (
        {key.upper(): value.upper() for key, value in each.options.items()}
        for each in (parsed(instance.spec), wanted)
    )
    given = {**default_parameters().get(_name(instance.spec), {}), **given}
    keys = {*asked, *(() if loose else REFORMULATING)}
    return all(_value(given.get(key, "")) == _value(asked.get(key, "")) for key in keys)


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
