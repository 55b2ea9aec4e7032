"""Reads just what is needed to show the verdicts and costs that records hold.

Points and histories are most of a results file. Only a plot, or scoring at another tolerance or
by another test, needs a history.
"""

from functools import lru_cache
from typing import Any

import msgspec
from msgspec.structs import force_setattr

from cutebench.records.record import Costs, History, Record

_ALIKE = ("settings", "sources", "defaults", "versions", "machine")  # in many records of a study
_DROPPED: dict[str, Any] = {
    "first_passes": [],
    "point": None,
    "history": History(),
    "improvements": Costs(),
}
_HISTORY = b',"history":{"iterations":['
_EMPTY = msgspec.Raw(b"{}")

# A Record in which those fields are left as text at first.
_Brief = msgspec.defstruct(
    "Record",
    [
        (name, msgspec.Raw, msgspec.field(default=_EMPTY, name="x" if name == "point" else name))
        for name in (*_ALIKE, *_DROPPED)
    ],
    bases=(Record,),
    kw_only=True,
    gc=False,
)
_DECODER: msgspec.json.Decoder[Any] = msgspec.json.Decoder(_Brief)


class _Violations(msgspec.Struct):
    infeasibility: list[float | None] = []


def brief_record(line: bytes) -> Record:
    """It has no points, no first passes and no history, and shares its dicts with others.

    An unsolved run keeps what shows that it found a feasible point, since that refutes a claim
    of infeasibility.
    """
    line, history = _history_apart(line)
    record = _DECODER.decode(line)
    history, improvements = history or record.history, record.improvements
    for name in _ALIKE:
        force_setattr(record, name, _shared(name, bytes(getattr(record, name))))
    for name, empty in _DROPPED.items():
        force_setattr(record, name, empty)
    if record.returned:
        force_setattr(record.returned, "x", None)
    if record.status != "solved":
        violations = msgspec.json.decode(history, type=_Violations).infeasibility
        least = min((each for each in violations if each is not None), default=None)
        force_setattr(record, "history", History(infeasibility=[least]))
        found = msgspec.json.decode(improvements, type=Costs).f
        force_setattr(record, "improvements", Costs(f=found[-1:]))
    return record


def _history_apart(line: bytes) -> tuple[bytes, bytes]:
    """The line without its history, and that history. A search is far quicker than parsing it.

    A history holds only lists of numbers. A line that is laid out in another way stays whole.
    """
    place = line.find(_HISTORY)
    start = line.find(b"{", place)
    end = line.find(b"}", start) + 1
    if place < 0 or not end or line.find(b"{", start + 1, end) >= 0:
        return line, b""
    return line[:place] + line[end:], line[start:end]


@lru_cache(maxsize=1000)
def _shared(name: str, text: bytes) -> Any:
    return msgspec.json.decode(text, type=Record.__annotations__[name])
