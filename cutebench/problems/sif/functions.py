"""The parts of a file that define its element and group functions, as CasADi expressions."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import casadi

from cutebench.problems.sif import faults
from cutebench.problems.sif.cards import GROUPS, Card, Section, number
from cutebench.problems.sif.faults import Fault, too_large
from cutebench.problems.sif.fortran import Evaluator, Kind, Value, logical, numeric, truncated
from cutebench.problems.sif.tables import Type

_KINDS: dict[str, Kind] = {"R": "real", "I": "integer", "L": "logical"}
NEEDS_FORTRAN = (
    "it needs Fortran routines of its own, which only CUTEst can compile. Use --backend pycutest"
)


@dataclass(frozen=True)
class Written:
    """A type's function, and its derivatives as the file writes them, if it does."""

    variables: casadi.SX
    parameters: casadi.SX
    value: casadi.SX
    gradient: casadi.SX | None
    hessian: casadi.SX | None
    kinked: bool


class Unset(Fault):
    """A temporary is used before it has a value. That is no harm if the result is not used."""


class Part:
    """The functions of the elements, or of the groups."""

    def __init__(self, sections: Iterable[Section], name: str) -> None:
        self._name = name
        self._kinds: dict[str, Kind] = {}
        self._globals: list[Card] = []
        self._types: dict[str, list[Card]] = {}
        for section in (each for each in sections if each.part == name):
            if section.name == "TEMPORARIES":
                self._declare(section.cards)
            elif section.name == "GLOBALS":
                self._globals += _joined(section.cards)
            elif section.name == "INDIVIDUALS":
                self._divide(_joined(section.cards))
            elif section.name != name:
                raise Fault(f"{section.name} has no place among the functions", section.line)

    def _declare(self, cards: list[Card]) -> None:
        for card in cards:
            if card.code == "F" or "(" in card.f2:  # only a routine can fill an array
                raise Fault(NEEDS_FORTRAN, card.line)
            if card.code in _KINDS:
                self._kinds[card.f2.strip().upper()] = _KINDS[card.code]
            elif card.code != "M":
                raise Fault(f"the code '{card.code}' declares no temporary", card.line)

    def _divide(self, cards: list[Card]) -> None:
        current = None
        for card in cards:
            if card.code == "T":
                current = self._types[card.f2] = []
            elif current is None:
                raise Fault("a T card must first name the type", card.line)
            else:
                current.append(card)

    def written(self, kind: Type) -> Written:
        if kind.name not in self._types:
            raise Fault(f"the {self._name} part gives no function of type '{kind.name}'", kind.line)
        count = max(len(kind.variables), len(kind.internal))
        if not kind.variables or (self._name == GROUPS and count > 1):
            raise Fault(f"the type '{kind.name}' has {len(kind.variables)} variables", kind.line)
        if count > faults.MOST_ELEMENT_VARIABLES:
            what = f"the type '{kind.name}' has {count} variables"
            raise too_large(what, faults.MOST_ELEMENT_VARIABLES, kind.line)
        body = _Body(kind, self._kinds, self._name == GROUPS)
        return body.evaluate(self._globals, self._types[kind.name])


def _joined(cards: list[Card]) -> list[Card]:
    """With each continuation added to the card before it."""
    whole: list[Card] = []
    for card in cards:
        if not card.code.endswith("+"):
            whole.append(card)
        elif whole and whole[-1].code == card.code[0]:
            whole[-1] = whole[-1]._replace(f4=whole[-1].f4 + card.f4)
        else:
            raise Fault(f"no {card.code[0]} card stands before this continuation", card.line)
    return whole


@contextmanager
def _at(card: Card) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        fault.line = fault.line or card.line
        raise


class _Body:
    def __init__(self, kind: Type, declared: dict[str, Kind], group: bool) -> None:
        self._kind, self._declared, self._group = kind, declared, group
        self._scope: dict[str, Value | Unset] = {}
        self._evaluate = Evaluator(self._look_up)
        self._inner = [name.upper() for name in kind.internal or kind.variables]

    def _look_up(self, name: str) -> Value:
        found = self._scope.get(name)
        if isinstance(found, Value):
            return found
        if found is None and name not in self._declared:
            raise Fault(
                f"{name} is no variable, parameter or temporary of the type '{self._kind.name}'"
            )
        raise found or Unset(f"{name} is used before it is given a value")

    def evaluate(self, common: list[Card], own: list[Card]) -> Written:
        kind, size = self._kind, len(self._inner)
        for card in common:
            self._assign(card)
        variables = casadi.SX.sym("variables", len(kind.variables))
        parameters = casadi.SX.sym("parameters", len(kind.parameters))
        change = self._transformation([card for card in own if card.code == "R"])
        inner = casadi.densify(casadi.mtimes(change, variables))
        for names, symbols in (
            (kind.variables, variables),
            (self._inner, inner),
            (kind.parameters, parameters),
        ):
            self._scope |= {name.upper(): Value(symbols[i], "real") for i, name in enumerate(names)}

        value = None
        given = {"G": casadi.SX(size, 1), "H": casadi.SX(size, size)}
        lacking = {"G", "H"} - {card.code for card in own}
        # A compiled file has all of its assignments ahead of its results.
        for card in own:
            if card.code not in ("R", "F", "G", "H"):
                self._assign(card)
        for card in (each for each in own if each.code in ("F", "G", "H")):
            with _at(card):
                try:
                    result = numeric(self._evaluate(card.f4))
                except Unset:
                    if card.code == "F":
                        raise
                    lacking.add(card.code)
                    continue
                if card.code == "F":
                    value = result
                elif card.code == "G":
                    given["G"][self._place(card.f2)] = result
                else:
                    row, column = self._place(card.f2), self._place(card.f3)
                    given["H"][row, column] = given["H"][column, row] = result
        if value is None:
            raise Fault(f"the type '{kind.name}' has no F card", kind.line)
        gradient = None if "G" in lacking else casadi.mtimes(change.T, given["G"])
        hessian = None if "H" in lacking else casadi.mtimes([change.T, given["H"], change])
        return Written(variables, parameters, value, gradient, hessian, self._evaluate.kinked)

    def _place(self, name: str) -> int:
        return 0 if self._group else _index(self._inner, name, self._kind)

    def _transformation(self, cards: list[Card]) -> casadi.DM:
        """W, which gives the internal variables from the elemental ones."""
        kind = self._kind
        if not kind.internal:
            return casadi.DM.eye(len(kind.variables))
        if not cards:
            raise Fault(f"the type '{kind.name}' has internal variables and no R card", kind.line)
        change = casadi.DM(len(kind.internal), len(kind.variables))
        elemental = [name.upper() for name in kind.variables]
        for card in cards:
            with _at(card):
                for name, text in ((card.f3, card.f4), (card.f5, card.f6)):
                    if name:
                        change[self._place(card.f2), _index(elemental, name, kind)] += number(text)
        return change

    def _assign(self, card: Card) -> None:
        with _at(card):
            if card.code not in ("A", "I", "E"):
                raise Fault(f"the code '{card.code}' has no meaning here")
            name = (card.f2 if card.code == "A" else card.f3).strip().upper()
            if name not in self._declared and name not in self._scope:
                raise Fault(f"'{name}' is not declared among the TEMPORARIES")
            try:
                self._scope[name] = self._assigned(card, name, self._declared.get(name, "real"))
            except Unset as unset:
                self._scope[name] = Unset(unset.cause, unset.line or card.line)

    def _assigned(self, card: Card, name: str, kind: Kind) -> Value:
        value = self._evaluate(card.f4)
        result = logical(value) if kind == "logical" else numeric(value)
        if kind == "integer" and value.kind == "real":
            result = truncated(result)
        if card.code != "A":
            self._evaluate.kinked = True
            before = self._scope.get(name)
            otherwise = before.expression if isinstance(before, Value) else casadi.SX(0)
            branches = (result, otherwise) if card.code == "I" else (otherwise, result)
            result = casadi.if_else(logical(self._look_up(card.f2.strip().upper())), *branches)
        return Value(result, kind)


def _index(names: list[str], name: str, kind: Type) -> int:
    if name.strip().upper() not in names:
        raise Fault(f"'{name}' is no variable of the type '{kind.name}' that this card can name")
    return names.index(name.strip().upper())
