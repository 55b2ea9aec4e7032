"""A method's options: found from its signature, and read from a spec."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cutebench.errors import InputError, choose
from cutebench.specs import read_value, spell_defaults
from cutebench.user_code.files import signature_of

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Option:
    name: str
    default: Any
    meaning: str = ""
    choices: tuple[str, ...] = ()
    between: tuple[float, float] | None = None
    closed: bool = False

    def read(self, text: str) -> Any:
        if self.choices:
            return choose(f"value of {self.name}", text, self.choices)
        if text == "None" and not self.between and not isinstance(self.default, str):
            return None
        value = read_value(self.name, text, self.default)
        if type(self.default) is int and isinstance(value, float) and value.is_integer():
            value = int(value)
        if self.between:
            low, high = self.between
            whole = isinstance(self.default, int)
            inside = low <= value <= high if self.closed else low < value < high
            if not inside or (whole and not isinstance(value, int)):
                interval = f"[{low:g}, {high:g}]" if self.closed else f"({low:g}, {high:g})"
                kind = "whole number" if whole else "number"
                raise InputError(f"{self.name} must be a {kind} in {interval}, not {text}.")
        return value


class Signature:
    """Options are a function's keyword parameters, or the fields of its `options` dataclass."""

    def __init__(self, function: Callable[..., Any]) -> None:
        try:
            parameters = list(inspect.signature(function, eval_str=True).parameters.values())
        except NameError:  # an annotation that exists only for type checkers
            parameters = list(signature_of(function).parameters.values())
        if not parameters:
            raise InputError("a method must take the problem as its first argument.")
        rest = parameters[1:]
        self.takes_any = any(each.kind is each.VAR_KEYWORD for each in rest)
        self._shipped = str(getattr(function, "__module__", "")).startswith("cutebench.methods.")
        self._group: Any = None
        if len(rest) == 1 and dataclasses.is_dataclass(rest[0].annotation):
            self._group = rest[0].annotation
            found = [
                Option(f.name, f.default, **f.metadata) for f in dataclasses.fields(self._group)
            ]
        else:
            named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
            found = [Option(each.name, each.default) for each in rest if each.kind in named]
        self.options = {each.name: each for each in found}

    def defaults(self) -> dict[str, str]:
        return spell_defaults({name: each.default for name, each in self.options.items()})

    def takes(self, name: str, value: Any) -> bool:
        """Whether this keyword can be meant for it. A peer's `**options` are its library's."""
        for option in self.options.values():
            if option.name.lower() == name:
                return not option.choices or str(value).lower() in map(str.lower, option.choices)
        return self.takes_any and not self._shipped

    def read(self, given: Mapping[str, str]) -> dict[str, Any]:
        values = {}
        for key, text in given.items():
            if self.takes_any and key.lower() not in map(str.lower, self.options):
                # To IPOPT, for one, "none" is a word.
                values[key] = (
                    read_value(key, text) if self._shipped else Option(key, None).read(text)
                )
            else:
                key = choose("option", key, self.options)
                values[key] = self.options[key].read(text)
        for each in self.options.values():
            if each.default is REQUIRED and each.name not in values:
                raise InputError(f"{each.name} has no default, so give it as {each.name}=VALUE.")
        return values

    def call(self, function: Callable[..., Any], problem: Any, values: Mapping[str, Any]) -> Any:
        if self._group:
            return function(problem, self._group(**values))
        return function(problem, **values)
