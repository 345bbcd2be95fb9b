"""Stage 3, continued: what each card of the data part does to the draft."""

from collections.abc import Callable, Mapping

from lsqn.problems.sif.cards import USE_PYCUTEST, Card, Deck, Fault
from lsqn.problems.sif.draft import DEFAULT, Draft, Members
from lsqn.problems.sif.functions import Functions
from lsqn.problems.sif.loops import Program
from lsqn.problems.sif.parameters import Action, Name, Parameters

# A name and its number, from fields 3 and 4 or 5 and 6.
_Entry = tuple[Name, Callable[[], float]]

_SCALE = "'SCALE'"
_BOUNDS = {"L": "LO", "U": "UP", "X": "FX", "R": "FR", "M": "MI", "P": "PL"}


def gather(
    deck: Deck, functions: Functions, chosen: Mapping[str, float], only_box: bool = False
) -> Draft:
    """Run the data part with these parameters. `only_box` is for just the variables and bounds."""
    parameters = Parameters(chosen)
    reader, program = _Reader(Draft(functions), parameters), Program(parameters)
    names = [section.name for section in deck.data]
    for number, section in enumerate(deck.data):
        ahead = names[number:]
        if not only_box or section.name == "BOUNDS" or "VARIABLES" in ahead:
            program.add(section.cards, reader.for_section(section.name))
        elif "BOUNDS" in ahead:
            program.add(section.cards, _ignore)
    program.run()
    return reader.draft


def _ignore(card: Card) -> None:
    return None


def _misplaced(card: Card) -> None:
    raise Fault(f"unknown code {card.code!r}: only parameters may precede the first section")


def _plain_code(card: Card, *known: str) -> str:
    """The code without the X that allows indices, or the Z that also takes a parameter's value."""
    code = card.code[1:] if card.code[:1] in ("X", "Z") else card.code
    if code not in known:
        raise Fault(f"the code {card.code!r} has no meaning in this section")
    return code


class _Reader:
    def __init__(self, draft: Draft, parameters: Parameters) -> None:
        self.draft, self._parameters, self._name = draft, parameters, parameters.name
        self._first_vectors: dict[str, str] = {}

    def for_section(self, name: str) -> Callable[[Card], Action | None]:
        readers: dict[str, Callable[[Card], Action | None]] = {
            "NAME": _misplaced,
            "VARIABLES": self._variable,
            "GROUPS": self._group,
            "CONSTANTS": self._constant,
            "BOUNDS": self._bound,
            "START POINT": self._start,
            "QUADRATIC": self._quadratic,
            "ELEMENT USES": self._element_use,
            "GROUP USES": self._group_use,
        }
        return readers.get(name, _ignore)

    def _entries(self, card: Card, blank: float = 0.0) -> list[_Entry]:
        def entry(field: int) -> _Entry:
            value = card.real(field + 1, blank)
            return self._name(card, field), lambda: value

        if not card.name(3):
            return []
        if card.code[:1] == "Z":
            return [(self._name(card, 3), self._parameters.real(card, 5))]
        return [entry(field) for field in (3, 5) if card.name(field)]

    def _is_of_first_vector(self, card: Card, section: str) -> bool:
        """A file may offer several starts, bounds or constants. CUTEst takes the first."""
        return self._first_vectors.setdefault(section, card.name(2)) == card.name(2)

    def _variable(self, card: Card) -> Action:
        _plain_code(card, "")
        if card.name(3).strip() in ("'INTEGER'", "'ZERO-ONE'", "'MARKER'"):
            raise Fault("lsqn solves no problems with integer variables")
        draft, name = self.draft, self._name(card, 2)
        # A variable's scale is a hint to solvers, and no part of f.
        entries = [] if card.name(3).strip() == _SCALE else self._entries(card)

        def act() -> None:
            variable = draft.declare_variable(name())
            for other, value in entries:
                if (group := other()) != _SCALE and (weight := value()):
                    draft.linear.add(draft.groups.numbers[group], variable, weight)

        return act

    def _group(self, card: Card) -> Action:
        if card.code == "DN":
            raise Fault(f"lsqn does not read groups that combine others. {USE_PYCUTEST}")
        if card.code[-1:] in ("E", "G", "L"):
            raise Fault(
                "this is a general constraint, and lsqn solves no problems that have one. Nor "
                "does it with the name pycutest:NAME, though pycutest itself can evaluate them."
            )
        _plain_code(card, "N")
        draft, name, entries = self.draft, self._name(card, 2), self._entries(card)

        def act() -> None:
            group = draft.groups.declare(name())
            for other, value in entries:
                if (variable := other()).strip() == _SCALE:
                    draft.scales[group] = 1.0 / value()
                elif weight := value():
                    draft.linear.add(group, draft.variables[variable], weight)

        return act

    def _constant(self, card: Card) -> Action | None:
        _plain_code(card, "", "N")
        draft, entries = self.draft, self._entries(card)

        def act() -> None:
            for name, value in entries:
                group = name()
                draft.constants[None if group == DEFAULT else draft.groups.numbers[group]] = value()

        return act if self._is_of_first_vector(card, "CONSTANTS") else None

    def _bound(self, card: Card) -> Action | None:
        plain = card.code in _BOUNDS.values()
        kind = card.code if plain else _BOUNDS[_plain_code(card, *_BOUNDS)]
        if not card.name(3):
            raise Fault("field 3 should name a variable")
        draft, (name, value) = self.draft, self._entries(card)[0]

        def act() -> None:
            variable = name()
            draft.bound(kind, None if variable == DEFAULT else draft.variables[variable], value())

        return act if self._is_of_first_vector(card, "BOUNDS") else None

    def _start(self, card: Card) -> Action | None:
        """M cards, and names of groups, give Lagrange multipliers."""
        code, draft, entries = _plain_code(card, "", "V", "M"), self.draft, self._entries(card)

        def act() -> None:
            for name, value in entries:
                if (variable := name()) == DEFAULT:
                    draft.start[None] = value()
                elif code or variable in draft.variables or variable not in draft.groups.numbers:
                    draft.start[draft.variables[variable]] = value()

        return act if self._is_of_first_vector(card, "START POINT") and code != "M" else None

    def _quadratic(self, card: Card) -> Action:
        _plain_code(card, "")
        draft, name, entries = self.draft, self._name(card, 2), self._entries(card)

        def act() -> None:
            for other, value in entries:
                if entry := value():
                    draft.add_quadratic(draft.variables[name()], draft.variables[other()], entry)

        return act

    def _element_use(self, card: Card) -> Action:
        draft, elements, name = self.draft, self.draft.elements, self._name(card, 2)
        if _plain_code(card, "T", "V", "P") != "V":
            return self._type_or_parameter(card, elements, elements.declare)
        argument, variable = card.name(3).upper(), self._name(card, 5)

        def act() -> None:
            uses, row = elements.place(elements.declare(name()))
            if (used := variable()) not in draft.variables:
                draft.add_late_variable(used, card)
            uses.set_variable(row, argument, draft.variables[used])

        return act

    def _group_use(self, card: Card) -> Action:
        draft, groups, name = self.draft, self.draft.groups, self._name(card, 2)
        if card.name(2) == DEFAULT or _plain_code(card, "T", "E", "P") != "E":
            return self._type_or_parameter(card, groups, groups.numbers.__getitem__)
        entries = self._entries(card, blank=1.0)

        def act() -> None:
            group = groups.numbers[name()]
            for element, weight in entries:
                draft.nonlinear.add(group, draft.elements.numbers[element()], weight())

        return act

    def _type_or_parameter(
        self, card: Card, members: Members, find: Callable[[str], int]
    ) -> Action:
        name, type_name = self._name(card, 2), card.name(3)
        if card.name(2) == DEFAULT:
            return lambda: members.set_default(type_name)
        if card.code[-1] == "T":
            return lambda: members.set_type(find(name()), type_name)
        entries = self._entries(card)

        def act() -> None:
            uses, row = members.place(find(name()))
            for parameter, value in entries:
                uses.set_parameter(row, parameter().upper(), value())

        return act
