"""What a function finds by a name in a text, as in `globals()[kind]` or `import_module(name)`."""

import dis
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from types import FunctionType

from cutebench.user_code.reading import nested

_OF_GLOBALS = ("globals", "eval", "exec")
_OF_MODULES = ("import_module", "__import__", "sys.modules")
_CALLING = ("PUSH_NULL", "PRECALL", "CALL", "EXTENDED_ARG", "LOAD_METHOD", "LOAD_ATTR")
_JOINTS = (".", "_")


@dataclass(frozen=True)
class Lookup:
    function: FunctionType
    way: str
    is_literal: bool  # so if nothing has that name, nothing is missed

    @property
    def of_modules(self) -> bool:
        return self.way in _OF_MODULES

    def matches(self, names: Iterable[str], texts: Collection[str]) -> list[str]:
        """The names that one of the texts spells, or begins as in f"step_{kind}"."""
        starts = tuple(each for each in texts if each.endswith(_JOINTS) and each.strip("._"))
        words = {each.lstrip(".") for each in texts}
        if self.way in ("eval", "exec"):
            words.update(word for each in texts for word in re.findall(r"\w+", each))
        return sorted(
            name
            for name in names
            if not name.startswith("__")
            and ({name, name.rpartition(".")[2]} & words or name.startswith(starts))
        )


def lookups(function: FunctionType) -> Iterator[Lookup]:
    for code in nested(function.__code__):
        steps = list(dis.get_instructions(code))
        for number, step in enumerate(steps):
            way = step.argval if step.opcode in dis.hasname else ""
            if way == "modules":
                way = f"{steps[number - 1].argval}.modules"
            if way in _OF_MODULES or (way in _OF_GLOBALS and step.opname == "LOAD_GLOBAL"):
                given = next((s for s in steps[number + 1 :] if s.opname not in _CALLING), step)
                literal = given.opname == "LOAD_CONST" and not str(given.argval).endswith(_JOINTS)
                if given.opname != "CONTAINS_OP":
                    yield Lookup(function, way, literal)
