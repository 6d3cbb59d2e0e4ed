"""Completes an object, a pin or a RefGo command from a part of its name.

Each list is filtered here and marked incomplete, because a name such as `profile velocity` has
several words, and the editor would match only the last.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from lsprotocol import types

from movingcap.check.problem import readable
from movingcap.lsp import descriptions
from movingcap.lsp.documents import Place
from movingcap.lsp.mentions import (
    OBJECT_CALLS,
    PIN_CALLS,
    REFGO_CALL,
    WRITING_CALLS,
    Direction,
    text_start,
)
from movingcap.lsp.reading import Reading
from movingcap.lsp.tokens import Group, Run
from movingcap.project.names import MODULE
from movingcap_shim.device.addresses import label
from movingcap_shim.device.objects import DataType, ObjectSpec, object_table
from movingcap_shim.refgo.codec import COMMANDS
from movingcap_shim.runtime.syntax import Span

TRIGGERS = ["(", '"', "'", "*", "."]

_SEARCH = re.compile(r"\*?[\w ]*")
_DOCUMENTED = 60
"""Only the first of a long list get their page, until more is typed."""
_FILLERS = ("actual", "value")
"""CiA 402 says "position actual value" where the object table says "position"."""
_CIA_402 = range(0x6000, 0x6400)


@dataclass(frozen=True)
class _Offer:
    label: str
    text: str
    detail: str
    subject: ObjectSpec | str
    """What its page describes, or the page."""
    other_words: str = ""
    """By which it is found too."""
    needs_import: bool = False


class _Site(NamedTuple):
    typed: str
    replaced: Span
    offers: Iterable[_Offer]


def complete(reading: Reading, position: types.Position) -> types.CompletionList | None:
    place = reading.text.place(position)
    site = _Completer(reading, place).site()
    if not site:
        return None
    words = re.split(r"[\s_]+", site.typed.lower().lstrip("*"))
    words = [word for word in words if word not in _FILLERS]
    offers = [
        offer
        for offer in site.offers
        if all(word in f"{offer.label} {offer.other_words}".lower() for word in words)
    ]
    offers.sort(key=lambda offer: _distance(offer, " ".join(words)))
    items = [_item(reading, site, offer, rank) for rank, offer in enumerate(offers)]
    return types.CompletionList(is_incomplete=True, items=items)


def _distance(offer: _Offer, typed: str) -> tuple[bool, ...]:
    """The very name comes first, then one that begins as typed, then one with such a word."""
    name = offer.label.lower().replace("_", " ")
    return name != typed, not name.startswith(typed), not re.search(rf"\b{re.escape(typed)}", name)


def _item(reading: Reading, site: _Site, offer: _Offer, rank: int) -> types.CompletionItem:
    item = types.CompletionItem(
        label=offer.label,
        kind=types.CompletionItemKind.Constant,
        detail=offer.detail,
        sort_text=f"{rank:04}",
        filter_text=f"{site.typed} {offer.label}".strip(),
        text_edit=types.TextEdit(reading.text.range_of(site.replaced), offer.text),
    )
    if rank < _DOCUMENTED:
        page = offer.subject
        if isinstance(page, ObjectSpec):
            page = descriptions.describe_object(page, reading.model, reading.names)
        item.documentation = types.MarkupContent(types.MarkupKind.Markdown, page)
    if offer.needs_import:
        item.additional_text_edits = [_import(reading, offer.label)]
    return item


def _import(reading: Reading, name: str) -> types.TextEdit:
    """After the imports at the top. Without any, before the first statement but a docstring."""
    tokens = reading.tokens
    opening = ("import", "from", "STRING")
    first = next(run for run in tokens.statements if tokens.kind(run[0]) not in opening)
    has_imports = first.start and tokens.kind(first.start - 1) != "STRING"
    line = (
        tokens.list[first.start - 1].span.end_line + 1 if has_imports else tokens.span(first).line
    )
    start = reading.text.position(line, 0)
    statement = f"from {MODULE} import {name}{reading.text.line_end}"
    return types.TextEdit(types.Range(start, start), statement)


class _Completer:
    def __init__(self, reading: Reading, place: Place) -> None:
        self._reading = reading
        self._tokens = reading.tokens
        self._place = place
        self._line = reading.tokens.text.line(place.line)

    def site(self) -> _Site | None:
        comment = self._tokens.text.comments().get(self._place.line)
        if comment and comment[0] < self._place.column:
            return None
        if site := self._member_of_the_names():
            return site
        group = next((each for each in reversed(self._tokens.groups) if self._is_in(each)), None)
        if not group:
            return None
        number = sum(self._ends_before(comma) for comma in group.bounds[1:-1])
        item = group.items[number]
        if group.callee == REFGO_CALL and number == 0:
            return self._command(item)
        return self._argument(group, number, item)

    def _ends_before(self, index: int) -> bool:
        return self._tokens.list[index].span[2:] <= self._place

    def _is_in(self, group: Group) -> bool:
        end = group.bounds[-1]
        if not self._ends_before(group.opener):
            return False
        return end == len(self._tokens.list) or self._place <= self._tokens.list[end].span[:2]

    def _from(self, column: int, offers: Iterable[_Offer]) -> _Site:
        """It takes the place of what is typed from a column on, with the rest of that word."""
        line, cursor = self._place
        rest = re.match(r"\w*", self._line[cursor:])
        end = cursor + (rest.end() if rest else 0)
        return _Site(readable(self._line[column:cursor]), Span(line, column, line, end), offers)

    def _member_of_the_names(self) -> _Site | None:
        imports = self._reading.constants.imports
        owners = [re.escape(c.bound_as) for c in imports if c.module == MODULE and not c.member]
        ways = [rf"^\s*from\s+{MODULE}\s+import[\s(][\w\s,(]*?", *(rf"\b{o}\." for o in owners)]
        match = re.search(rf"(?:{'|'.join(ways)})(\w*)$", self._line[: self._place.column])
        if not match:
            return None
        named = [*self._named_pins(Direction.INPUT), *self._named_pins(Direction.OUTPUT)]
        named += self._named_objects(object_table(self._reading.model).values())
        offers = [_Offer(each.label, each.label, each.detail, each.subject) for each in named]
        return self._from(match.start(1), offers)

    def _argument(self, group: Group, number: int, item: Run) -> _Site | None:
        first = self._tokens.list[item.start].span[:2] if item else self._place
        line, start = min(first, self._place)
        if line != self._place.line or not _SEARCH.fullmatch(self._line, start, self._place.column):
            return None
        specs = self._objects(writable=group.callee in WRITING_CALLS)
        if number == 0 and (direction := PIN_CALLS.get(group.callee)):
            return self._from(start, self._named_pins(direction))
        if not (group.callee in OBJECT_CALLS or self._is_row_of_a_table(group)):
            return None
        if number == 0:
            offers = [*self._named_objects(specs), *(_numbered(spec) for spec in specs)]
            return self._with_the_subindex(self._from(start, offers), group)
        index = self._reading.constants.number(group.items[0])
        if number > 1 or index is None:
            return None
        entries = [spec for spec in specs if spec.address[0] == index]
        return self._from(start, (_offer(spec, str(spec.address[1])) for spec in entries))

    def _with_the_subindex(self, site: _Site, group: Group) -> _Site:
        """The new address takes the place of the whole old one."""
        second = group.items[1] if len(group.items) > 1 else range(0)
        is_value = group.callee != "ReadObject" and len(group.items) == 2
        if len(second) != 1 or self._tokens.kind(second[0]) != "NUMBER" or is_value:
            return site
        span = self._tokens.span(second)
        is_on_the_line = span.line == self._place.line
        return site._replace(replaced=site.replaced.through(span)) if is_on_the_line else site

    def _is_row_of_a_table(self, group: Group) -> bool:
        return not group.callee and any(
            other is not group and not other.callee and self._reading.mentions.address_in(other)
            for other in self._tokens.groups
            if group.outer and other.outer is group.outer
        )

    def _command(self, item: Run) -> _Site | None:
        if not item or self._tokens.kind(item[0]) != "STRING":
            return None
        span, cursor = self._tokens.list[item[0]].span, self._place.column
        start = text_start(self._line, span.column) if span.line == self._place.line else cursor + 1
        if start > cursor or not re.fullmatch(r"[\w ]*", typed := self._line[start:cursor]):
            return None
        if typed[:2].upper() in ("OR", "OW"):
            specs = self._objects(writable=typed[:2].upper() == "OW")
            offers = (_offer(spec, "{:X},{:X}".format(*spec.address)) for spec in specs)
            return self._from(start + 2, offers)
        commands = (
            _Offer(name, name, spec.form, descriptions.describe_command(name), _first(spec.meaning))
            for name, spec in COMMANDS.items()
        )
        return self._from(start, commands)

    def _objects(self, *, writable: bool) -> list[ObjectSpec]:
        """Those that scripts mostly need come first."""
        specs = [
            spec
            for spec in object_table(self._reading.model).values()
            if spec.type is not DataType.STR and not descriptions.is_counter(spec)
            if spec.writable or not writable
        ]
        return sorted(specs, key=lambda s: (not s.simulated, s.address[0] not in _CIA_402))

    def _named_objects(self, specs: Iterable[ObjectSpec]) -> Iterator[_Offer]:
        for spec in specs:
            if name := self._reading.names.object_name(spec.address):
                yield self._named(name, "*", str(spec), spec)

    def _named_pins(self, direction: Direction) -> Iterator[_Offer]:
        names, model = self._reading.names, self._reading.model
        for name, pin in (names.inputs if direction is Direction.INPUT else names.outputs).items():
            page = descriptions.describe_pin(direction, pin, model, names)
            yield self._named(name, "", descriptions.pin_label(direction, pin), page)

    def _named(self, name: str, star: str, detail: str, subject: ObjectSpec | str) -> _Offer:
        """Spelt as this file has imported it, or else with its import."""
        origins = self._reading.constants.origins.values()
        known = [each.bound_as for each in origins if (each.module, each.member) == (MODULE, name)]
        return _Offer(name, star + (known or [name])[0], detail, subject, detail, not known)


def _numbered(spec: ObjectSpec) -> _Offer:
    return _offer(spec, "0x{:04X}, {}".format(*spec.address))


def _offer(spec: ObjectSpec, text: str) -> _Offer:
    return _Offer(spec.name, text, label(spec.address), spec, f"0x{label(spec.address)}")


def _first(sentences: str) -> str:
    return sentences.partition(".")[0]
