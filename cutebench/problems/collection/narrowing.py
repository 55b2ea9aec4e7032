"""Which of some problems a list, a spec or a pattern names. It loads none of them."""

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import PurePath

from cutebench.errors import InputError, some
from cutebench.problems.collection.catalog import default_parameters
from cutebench.problems.collection.spelling import folded, folded_name, is_pattern, matches
from cutebench.specs import REFORMULATING, Spec, parsed


def narrowed(specs: Iterable[str], arguments: Sequence[str]) -> set[str]:
    found = list(named(specs, arguments))
    kept = {spec for _, matched in found for spec in matched}
    unmatched = [text for text, matched in found if not matched]
    if not kept:
        raise InputError(f"no run is on {some(unmatched or arguments)}.")
    if unmatched:
        warnings.warn(f"no run is on {some(unmatched)}.", stacklevel=2)
    return kept


def without(specs: Collection[str], excluded: Sequence[str]) -> set[str]:
    """A list to exclude may hold other problems too, so only an argument with none is named."""
    kept = set(specs)
    for argument in excluded:
        dropped = {spec for _, matched in named(specs, [argument]) for spec in matched}
        if not dropped:
            warnings.warn(f"--exclude {argument} matches none of the problems.", stacklevel=2)
        kept -= dropped
    if specs and not kept:
        raise InputError("--exclude leaves no problem.")
    return kept


def named(specs: Iterable[str], arguments: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Each spec or pattern in the arguments, with those of `specs` that it matches."""
    from cutebench.problems.collection.lists import list_file, written  # it is slow to import

    by_name = defaultdict(list)
    for spec in specs if arguments else ():
        by_name[_name(spec)].append(spec)
    for argument in arguments:
        is_list = list_file(argument) is not None
        for _, text in written(argument):
            if text.isalnum() and by_name.keys().isdisjoint((text, _name(text))):
                yield text, []  # as most of a long list do, so without parsing
                continue
            wanted = Spec.parse(text)
            if pattern := is_pattern(wanted.name):
                groups = [g for g in by_name.values() if matches(parsed(g[0]).name, wanted.name)]
            else:
                groups = [by_name.get(wanted.name) or by_name.get(_name(text), [])]
            # A list means its very problems. A typed name means every form of one.
            loose = pattern or not is_list
            yield text, [spec for group in groups for spec in group if _fits(spec, wanted, loose)]


def _name(spec: str) -> str:
    if spec.isalnum():
        return folded_name(spec)
    return PurePath(parsed(folded(spec)).name).name.removesuffix(":problem")


def _fits(spec: str, wanted: Spec, loose: bool) -> bool:
    given, asked = (
        {key.upper(): value.upper() for key, value in each.options.items()}
        for each in (parsed(spec), wanted)
    )
    given = {**default_parameters().get(_name(spec), {}), **given}
    keys = {*asked, *(() if loose else REFORMULATING)}
    return all(_value(given.get(key, "")) == _value(asked.get(key, "")) for key in keys)


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
