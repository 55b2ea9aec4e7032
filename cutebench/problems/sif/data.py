"""The sections of the data part. Each method turns a card into the steps that carry it out."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial

from cutebench.problems.sif.cards import DATA, Card, Section, number
from cutebench.problems.sif.faults import Fault
from cutebench.problems.sif.program import Name, Program, Step
from cutebench.problems.sif.surprises import surprises
from cutebench.problems.sif.tables import Data, Names, Type, Uses, Values

DEFAULT, SCALE = "'DEFAULT'", "'SCALE'"
_INTEGER_MARKS = ("INTEGER", "ZERO-ONE", "MARKER")  # the collection often omits their quotes
_BOUNDS = {  # the codes for arrays, as plain ones
    **{
        kind + letter: plain
        for kind in "XZ"
        for letter, plain in zip("LUX", ("LO", "UP", "FX"), strict=True)
    },
    **{"XR": "FR", "XM": "MI", "XP": "PL"},
}
_MPS_BOUNDS = {"LI": "LO", "UI": "UP", "BV": "BV"}  # of integer variables

Value = Callable[[], float]


def read_data(sections: Iterable[Section], chosen: Mapping[int, int | float]) -> Data:
    reader, sections = _Reader(Program(chosen)), [s for s in sections if s.part == DATA]
    for section in sections:
        reader.read(section)
    reader.data.remarks.update(surprises(reader.data, sections))
    return reader.data


class _Reader:
    def __init__(self, program: Program) -> None:
        self.data, self._program = Data(), program
        self._set: str | None = None

    def read(self, section: Section) -> None:
        data = self.data
        handlers: dict[str, Callable[[Card], Iterable[Step]]] = {
            "NAME": lambda card: (),  # only parameters count there
            "OBJSENSE": self._sense,
            "GROUPS": self._group,
            "VARIABLES": self._variable,
            "CONSTANTS": partial(self._values, data.constants, data.groups),
            "RANGES": partial(self._values, data.ranges, data.groups),
            "BOUNDS": self._bound,
            "START POINT": self._start,
            "QUADRATIC": self._quadratic,
            "QMATRIX": self._quadratic,
            "ELEMENT TYPE": partial(self._type, data.element_uses, ("EV", "IV", "EP")),
            "ELEMENT USES": self._element_use,
            "GROUP TYPE": partial(self._type, data.group_uses, ("GV", "", "GP")),
            "GROUP USES": self._group_use,
            "OBJECT BOUND": lambda card: (),
        }
        if section.name not in handlers:
            raise Fault(f"{section.name} stands before the ENDATA card of the data", section.line)
        self._set = None
        strays = self._program.run(section.cards, handlers[section.name])
        if strays and section.name in ("GROUPS", "VARIABLES"):
            self.data.remarks.add(
                f"closes a loop that is not open, at line {strays[0]}. That is passed over, where "
                "CUTEst may count the coefficient before it twice."
            )

    def _name(self, card: Card, field: str) -> Name:
        return self._program.name(field, card.code[:1] in ("X", "Z"))

    def _pairs(self, card: Card, blank: float = 0.0) -> Iterator[tuple[str, Value]]:
        """A card's one or two names, each with its value."""
        if card.code[:1] == "Z":
            if card.f3:
                yield card.f3, self._program.real(card.f5, indexed=True)
            return
        for field, text in ((card.f3, card.f4), (card.f5, card.f6)):
            if field:
                yield field, (number(text) if text else blank).__float__

    def _in_first_set(self, card: Card) -> bool:
        """A section may hold several named sets of values, and the first is the problem's."""
        if self._set is None:
            self._set = card.f2
        return card.f2 == self._set

    def _sense(self, card: Card) -> Iterable[Step]:
        if card.f2[:3] not in ("MIN", "MAX"):
            raise Fault(f"the sense is '{card.f2}', and must be MIN or MAX")
        self.data.maximize = card.f2.startswith("MAX")
        if self.data.maximize:
            self.data.remarks.add("is to be maximized, so its f is the objective's negative.")
        return ()

    def _group(self, card: Card) -> Iterator[Step]:
        data, name, sense = self.data, self._name(card, card.f2), card.code[-1:]
        if card.code[:-1] not in ("", "X", "Z", "D") or sense not in ("N", "E", "L", "G"):
            raise _unknown(card)

        def group() -> int:
            index = data.groups.add(name())
            if index == len(data.senses):
                data.senses.append(sense)
            return index

        if not card.f3:
            yield group
        for field, value in self._pairs(card):
            if field == SCALE:
                yield _setting(data.scales.given, group, value)
            elif card.code[0] == "D":
                yield partial(self._combine, group, field, value)
            else:
                yield _adding(
                    data.linear.add, group, _finding(data.variables, self._name(card, field)), value
                )

    def _combine(self, group: Callable[[], int], other: str, factor: Value) -> None:
        self.data.combinations.append((group(), self.data.groups[other], factor()))

    def _variable(self, card: Card) -> Iterator[Step]:
        data, name = self.data, self._name(card, card.f2)
        if card.code[:1] not in ("", "X", "Z"):
            raise _unknown(card)

        def variable() -> int:
            return data.variables.add(name())

        marked = card.f3.strip("'") in _INTEGER_MARKS and card.f3 not in data.groups
        data.integer |= marked
        if card.f3 == "'MARKER'":
            return
        if marked or card.f3 in ("", SCALE):  # CUTEst leaves a variable's scale to the solver
            yield variable
        for field, value in () if marked else self._pairs(card):
            if field != SCALE:
                yield _adding(
                    data.linear.add, _finding(data.groups, self._name(card, field)), variable, value
                )

    def _values(self, values: Values, names: Names, card: Card) -> Iterator[Step]:
        if card.code[:1] not in ("", "X", "Z"):
            raise _unknown(card)
        for field, value in self._pairs(card) if self._in_first_set(card) else ():
            yield self._assigning(values, names, card, field, value)

    def _assigning(
        self, values: Values, names: Names, card: Card, field: str, value: Value
    ) -> Step:
        if field == DEFAULT:
            return lambda: setattr(values, "default", value())
        return _setting(values.given, _finding(names, self._name(card, field)), value)

    def _start(self, card: Card) -> Iterator[Step]:
        """A variable's value, or a group's multiplier. With a blank code, a default is both."""
        data, kind = self.data, card.code.lstrip("XZ")

        def either(name: Name, value: Value) -> None:
            if (given := name()) in data.variables or given not in data.groups:
                data.start.given[data.variables[given]] = value()
            else:
                data.multipliers.given[data.groups[given]] = value()

        def multiplier(step: Step) -> None:
            with suppress(Fault):  # the problem is whole without it
                step()

        if kind not in ("", "V", "M", "R", "FR"):
            raise _unknown(card)
        for field, value in self._pairs(card) if self._in_first_set(card) else ():
            if kind == "M" or (not kind and field == DEFAULT):
                step = self._assigning(data.multipliers, data.groups, card, field, value)
                yield partial(multiplier, step)
            if kind == "V" or (not kind and field == DEFAULT):
                yield self._assigning(data.start, data.variables, card, field, value)
            elif not kind:
                yield partial(either, self._name(card, field), value)

    def _bound(self, card: Card) -> Iterator[Step]:
        data, code = self.data, _BOUNDS.get(card.code, card.code)
        if code in _MPS_BOUNDS:
            code, data.integer = _MPS_BOUNDS[code], True
        if code not in ("LO", "UP", "FX", "FR", "MI", "PL", "BV"):
            raise _unknown(card)
        if not self._in_first_set(card):
            return
        if not card.f3:
            raise Fault("the card names no variable")
        value = next(self._pairs(card))[1] if code in ("LO", "UP", "FX") else float
        least, most = (-math.inf).__float__, math.inf.__float__
        sides = {"LO": (value, None), "UP": (None, value), "FX": (value, value)}
        sides |= {"FR": (least, most), "MI": (least, None), "PL": (None, most)}
        sides |= {"BV": ((0.0).__float__, (1.0).__float__)}
        if card.f3 == DEFAULT:  # as SIFDecode has it
            sides |= {
                "MI": (least, (0.0).__float__),
                "PL": (None, most if card.code == "XP" else None),
            }
        if code in ("UP", "MI") and card.f3 != DEFAULT:
            variable = _finding(data.variables, self._name(card, card.f3))
            yield partial(self._imply, variable, code, value)
        elif code == "UP" and (data.lower.default, data.upper.default) == (0, math.inf):
            yield lambda: setattr(data.lower, "default", 0.0 if value() else -math.inf)
        for values, side in zip((data.lower, data.upper), sides[code], strict=True):
            if side:
                yield self._assigning(values, data.variables, card, card.f3, side)

    def _imply(self, variable: Callable[[], int], code: str, value: Value) -> None:
        """One bound moves the other, while both are still the standard ones."""
        lower, upper, index = self.data.lower, self.data.upper, variable()
        now = lower.given.get(index, lower.default), upper.given.get(index, upper.default)
        if now == (0, math.inf):
            if code == "MI":
                upper.given[index] = 0.0
            elif value() == 0:
                lower.given[index] = -math.inf

    def _quadratic(self, card: Card) -> Iterator[Step]:
        data = self.data
        if card.code[:1] not in ("", "X", "Z"):
            raise _unknown(card)

        def add(row: int, column: int, value: float) -> None:
            """The matrix is later added to its transpose."""
            data.quadratic.add(row, column, value / 2 if row == column else value)

        first = _finding(data.variables, self._name(card, card.f2))
        for field, value in self._pairs(card):
            yield _adding(add, first, _finding(data.variables, self._name(card, field)), value)

    def _type(self, uses: Uses, codes: tuple[str, str, str], card: Card) -> Iterable[Step]:
        if not card.code or card.code not in codes:
            raise _unknown(card)
        found = uses.types.setdefault(card.f2, Type(card.f2, card.line))
        names = (found.variables, found.internal, found.parameters)[codes.index(card.code)]
        for name in filter(None, (card.f3, card.f5)):
            if name in names:
                raise Fault(f"the type '{card.f2}' already has '{name}'")
            names.append(name)
        return ()

    def _element_use(self, card: Card) -> Iterator[Step]:
        data, name = self.data, self._name(card, card.f2)

        def element() -> int:
            return data.elements.add(name())

        if card.code in ("V", "XV", "ZV"):
            variable = self._name(card, card.f5)
            data.element_uses.lines.setdefault(card.f3, card.line)
            given = data.element_uses.variables.setdefault(card.f3, {})
            yield _setting(given, element, lambda: data.variables.add(variable()))
        else:
            yield from self._use(data.element_uses, element, card)

    def _group_use(self, card: Card) -> Iterator[Step]:
        data = self.data
        group = _finding(data.groups, self._name(card, card.f2))
        if card.code in ("E", "XE", "ZE"):
            for field, weight in self._pairs(card, blank=1.0):
                yield _adding(
                    data.weights.add,
                    group,
                    _finding(data.elements, self._name(card, field)),
                    weight,
                )
        else:
            yield from self._use(data.group_uses, group, card)

    def _use(self, uses: Uses, member: Callable[[], int], card: Card) -> Iterator[Step]:
        if card.code in ("T", "XT") or (not card.code and card.f2 == DEFAULT):
            kind = uses.types[card.f3]
            if card.f2 == DEFAULT:
                uses.default = kind
            else:
                yield _setting(uses.type_of, member, lambda: kind)
        elif card.code in ("P", "XP", "ZP"):
            for field, value in self._pairs(card):
                uses.lines.setdefault(field, card.line)
                yield _setting(uses.parameters.setdefault(field, {}), member, value)
        else:
            raise _unknown(card)


def _finding(names: Names, name: Name) -> Callable[[], int]:
    return lambda: names[name()]


def _setting(table: dict, index: Callable[[], int], value: Callable[[], object]) -> Step:
    return lambda: table.__setitem__(index(), value())


def _adding(
    add: Callable[[int, int, float], None],
    row: Callable[[], int],
    column: Callable[[], int],
    value: Value,
) -> Step:
    return lambda: add(row(), column(), value())


def _unknown(card: Card) -> Fault:
    return Fault(f"the code '{card.code}' has no meaning in this section")
