"""The environment variables that users' own code reads in a worker."""

import os
import sys
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any

from cutebench.digests import digest
from cutebench.user_code.ownership import is_users_name

_MARK = "$"  # before a variable's name, among the sources of a record
_OURS = ("CUTEBENCH_SCRATCH", "CUTEBENCH_STUDIES", "PYTHONPATH")  # which differ between workers
_inherited: dict[str, str] = {}  # before users' code could set any


def states(names: list[str], environment: Mapping[str, str]) -> dict[str, str]:
    """The entries for a record. A value may be a secret, so only a digest is kept."""
    return {_MARK + name: digest(ascii((name, environment.get(name)))) for name in names}


def names_in(sources: Mapping[str, str]) -> list[str]:
    return [key.removeprefix(_MARK) for key in sources if key.startswith(_MARK)]


def inherited_states(sources: Mapping[str, str]) -> dict[str, str]:
    """What this worker would record of the same variables."""
    return states(names_in(sources), _inherited)


class Variables:
    """Records the variables read from now on. `on_news` is called at once, in case of a kill."""

    def __init__(self) -> None:
        _inherited.update(os.environ)
        self.found: dict[str, str] = {}
        self.on_news: Callable[[], None] | None = None
        self._copying: object = None  # the instruction that last iterated over the environment
        kind: Any = type(os.environ)
        get, iterate = kind.__getitem__, kind.__iter__

        def getting(environment: Any, key: Any) -> Any:
            frame = _reader()
            if frame and isinstance(key, str | bytes) and _instruction(frame) != self._copying:
                self._add(os.fsdecode(key))
            return get(environment, key)

        def iterating(environment: Any) -> Any:
            """Of a copy of the environment, only the names that the code spells out count."""
            if frame := _reader():
                self._copying = _instruction(frame)
                for each in frame.f_code.co_consts:
                    if isinstance(each, str) and (each.isupper() or each in _inherited):
                        self._add(each)
            return iterate(environment)

        kind.__getitem__, kind.__iter__ = getting, iterating

    def _add(self, name: str) -> None:
        name = name.upper() if os.name == "nt" else name
        if _MARK + name not in self.found and name not in _OURS and name.isprintable():
            self.found = self.found | states([name], _inherited)
            if self.on_news:
                self.on_news()


def _reader() -> FrameType | None:
    """The frame that asked, if it is of the user's own code."""
    frame = sys._getframe(2)
    while frame.f_back and (
        frame.f_globals.get("__name__") in ("os", "collections.abc", "_collections_abc")
        or frame.f_code.co_name == "expandvars"
    ):
        frame = frame.f_back
    return frame if is_users_name(frame.f_globals.get("__name__")) else None


def _instruction(frame: FrameType) -> object:
    return frame.f_code, frame.f_lasti
