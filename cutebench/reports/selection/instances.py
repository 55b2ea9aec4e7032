"""Which records are of one problem, and which problems are draws of one."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from cutebench.errors import some
from cutebench.problems.collection.catalog import default_parameters
from cutebench.problems.collection.spelling import folded
from cutebench.records.imported import Imported
from cutebench.records.record import Record
from cutebench.reports.selection.terms import is_foreign
from cutebench.specs import REFORMULATING, VARYING, Spec, parsed


class Instance(NamedTuple):
    """Two records are of the same problem only if all three agree."""

    spec: str
    n: int | None
    m: int | None

    def __str__(self) -> str:
        return self.spec if self.n is None else f"{self.spec} (n = {self.n}, m = {self.m})"

    @property
    def undrawn(self) -> "Instance":
        """What all of its draws share."""
        spec = parsed(self.spec)
        if "draw" not in spec.options:
            return self
        options = {key: value for key, value in spec.options.items() if key != "draw"}
        return self._replace(spec=str(Spec(spec.name, options)))

    @property
    def kin(self) -> "Instance":
        """What an interval counts once: a problem, however it is drawn, spelt or reformulated."""
        return self._replace(spec=_plainest(self.spec))

    @property
    def variation(self) -> str:
        """Such as `noise=0.01,noisy=gradient`. Runs under different ones are never pooled."""
        options = parsed(self.spec).options
        return ",".join(
            f"{key}={options[key]}" for key in VARYING if key in options and key != "draw"
        )


@cache
def _plainest(text: str) -> str:
    spec = parsed(folded(text))
    given = {k: v for k, v in spec.options.items() if k.upper() not in (*REFORMULATING, "DRAW")}
    defaults = default_parameters().get(spec.name, {})
    return str(Spec(spec.name, {k: v for k, v in given.items() if defaults.get(k) != v}))


def unvaried(text: str) -> str:
    """The spec without its draw and its variation."""
    spec = parsed(text)
    return str(Spec(spec.name, {k: v for k, v in spec.options.items() if k not in VARYING}))


def in_words(variation: str) -> str:
    """Such as "noise 0.01 in the gradient, starts perturbed by 0.1"."""
    options = parsed(f"_:{variation}").options if variation else {}
    where = f" in the {options['noisy']}" if options.get("noisy", "all") != "all" else ""
    noise = f"{options.get('distribution', '')} noise {options.get('noise')}".strip()
    parts = (
        "noise" in options and noise + where,
        "perturb" in options and f"starts perturbed by {options['perturb']}",
        "scale_f" in options and f"f scaled by {options['scale_f']}",
        "scale_x" in options and f"x scaled by {options['scale_x']}",
        options.get("permute") == "on" and "variables permuted",
        options.get("rotate") == "on" and "variables rotated",
        "digits" in options and f"values rounded to {options['digits']} digits",
        "fail" in options and f"values failing with probability {options['fail']}",
    )
    return ", ".join(filter(None, parts)) or variation  # type: ignore[arg-type]


def instances(records: Sequence[Record]) -> list[Instance]:
    """One for each record. A failed load, or a row from elsewhere, joins the one size that fits."""
    spelling = {spec: folded(spec) for spec in {record.problem for record in records}}
    names: dict[str, str] = {}
    by_spec: dict[str, dict[Instance, Record]] = defaultdict(dict)
    ours: dict[str, dict[Instance, Record]] = defaultdict(dict)  # by name, whatever the parameters
    doubtful: dict[str, None] = {}

    def joined(record: Record) -> Instance | None:
        spec = spelling[record.problem]
        unsized = isinstance(record, Imported) and record.n is None
        candidates = by_spec[spec] or (ours[spec] if record.n is not None or unsized else {})
        fitting = [each for each, there in candidates.items() if _fits(record, there)]
        fitting = [each for each in fitting if each.n == record.n] or fitting
        free = (not by_spec[spec] or _has_free_size(candidates[each]) for each in fitting)
        if unsized and any(free):
            doubtful[record.problem] = None
        return fitting[0] if len(fitting) == 1 else None

    # Our runs of one problem all give one answer, so the first stands for the others.
    keys = [id(r) if is_foreign(r) else (r.problem, r.n, r.m) for r in records]
    distinct: dict[object, Record] = {}
    for key, record in zip(keys, records, strict=True):
        distinct.setdefault(key, record)
    for record in sorted(distinct.values(), key=is_foreign):
        spec, imported = spelling[record.problem], is_foreign(record)
        instance = Instance(names.setdefault(spec, record.problem), record.n, record.m)
        if record.n is not None and record.m is not None and not (imported and joined(record)):
            by_spec[spec].setdefault(instance, record)
            given = parsed(spec)
            if not imported and not {*REFORMULATING, *map(str.upper, VARYING)} & {*given.options}:
                ours[given.name].setdefault(instance, record)
    found = {
        key: joined(record) or Instance(names[spelling[record.problem]], record.n, record.m)
        for key, record in distinct.items()
    }
    if doubtful:
        warnings.warn(
            f"the size is unknown in the rows from elsewhere for {some(list(doubtful))}. These "
            "come in many sizes, so the rows may be of other problems; add a column n. "
            "Published runs are mostly at CUTEst's sizes, which run --sizes cutest gives.",
            stacklevel=2,
        )
    return [found[key] for key in keys]


def _has_free_size(record: Record) -> bool:
    """Whether its spec leaves a parameter to the back end."""
    spec = parsed(folded(record.problem))
    known = record.defaults.get("problem") or default_parameters().get(spec.name, {})
    return not is_foreign(record) and any(key.upper() not in spec.options for key in known)


def _fits(record: Record, there: Record) -> bool:
    """CUTEst's n counts fixed variables, and ours does not."""
    if record.m not in (None, there.m):
        return False
    if record.n in (None, there.n):
        return True
    if not is_foreign(record) or is_foreign(there) or not (record.n and there.n):
        return False
    if there.fixed is not None:
        return record.n == there.n + there.fixed
    one_size = default_parameters().get(parsed(folded(there.problem)).name) == {}
    return one_size and record.n > there.n  # format 1 does not count them
