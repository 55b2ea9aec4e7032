"""A method's versions: those that tags keep apart, and those that one name has pooled."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence

from cutebench.errors import some
from cutebench.records.record import Record
from cutebench.specs import parsed


def versions_called(name: str, tags: Mapping[str, str]) -> list[str]:
    """Among methods and their tags, those that METHOD@TAG or @TAG names.

    A bare METHOD is the one without a tag, or else all its versions.
    """
    if name in tags:
        return [name]
    exact, any_tag = [], []
    for method, tag in tags.items():
        suffix = f"@{tag}" if tag else ""
        plain = _plain(method.removesuffix(suffix))
        if name == suffix or (name.endswith(suffix) and _plain(name.removesuffix(suffix)) == plain):
            exact.append(method)
        elif _plain(name) == plain:
            any_tag.append(method)
    return exact or any_tag


def _plain(spec: str) -> str:
    return re.sub(r":solve(?=:|$)", "", str(parsed(spec))).lower()


def warn_of_pooled_versions(method: str, records: Sequence[Record]) -> None:
    """Of the runs that a report shows under one name."""
    states = defaultdict(set)
    for record in records:
        for part, state in _parts(record).items():
            states[part].add(state)
    if count := max((len(each) for each in states.values() if len(each) > 1), default=0):
        days = sorted({record.date[:10] for record in records if record.date})
        warnings.warn(
            f"{count} versions of the code of {method} are pooled under one name"
            + (f", from {some(days)}" if days[1:] else "")
            + ". Run it again on all of these problems, or keep versions apart with run --tag.",
            stacklevel=2,
        )


def _parts(record: Record) -> dict[str, str]:
    """Digests of the method's own code.

    `sources` adds what it imports only as it runs, and serves for files from before `method_code`.
    But where the problem is in Python, they do not tell which code is the method's.
    """
    parts = {"": record.method_code} if record.method_code else {}
    for key, state in record.sources.items() if record.backend != "python" else ():
        place = key.partition("=")[2]
        if place and not key.startswith("$") and not place.startswith("site-packages/"):
            parts[key] = state
    return parts
