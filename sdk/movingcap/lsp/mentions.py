"""Finds where a script speaks of the drive: objects, pins, bits and RefGo commands."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum

from movingcap.lsp.constants import Constants
from movingcap.lsp.tokens import Group, Run, Tokens
from movingcap.project.names import MODULE, Names
from movingcap_shim.device import addresses as at
from movingcap_shim.device.addresses import Address
from movingcap_shim.device.firmware import NEWEST_FIRMWARE
from movingcap_shim.device.models import Model
from movingcap_shim.device.objects import object_table
from movingcap_shim.refgo.codec import COMMANDS
from movingcap_shim.runtime.syntax import Span


class Direction(Enum):
    INPUT = "input"
    OUTPUT = "output"


class Word(Enum):
    CONTROL = "controlword"
    STATUS = "statusword"


WRITING_CALLS = ("WriteObject", "write_object")
OBJECT_CALLS = ("ReadObject", *WRITING_CALLS)
PIN_CALLS = {
    **dict.fromkeys(("ChkIn", "Button"), Direction.INPUT),
    **dict.fromkeys(("SetOut", "ClearOut"), Direction.OUTPUT),
}
REFGO_CALL = "cmd"

_TAKE_NO_ADDRESS = NEWEST_FIRMWARE.modules["mcdrive"] | {"const"}
_PIN_COMMANDS = {"TI": Direction.INPUT, "SO": Direction.OUTPUT, "CO": Direction.OUTPUT}
_WORDS = {at.CONTROLWORD: Word.CONTROL, at.STATUSWORD: Word.STATUS}
_TELLING_NAMES = {
    **dict.fromkeys(("statusword", "status_word", "sw"), Word.STATUS),
    **dict.fromkeys(("controlword", "control_word", "cw"), Word.CONTROL),
}
"""For parameters, whose values we do not see."""
_BIT_SIGNS = ("&", "|", "^", "&=", "|=", "^=")
_INDEX_LITERAL = re.compile(r"0x[0-9a-f]{4}", re.IGNORECASE)
_OPENING_QUOTE = re.compile(r"""[A-Za-z]*('''|\"\"\"|'|")\s*""")
_COMMAND = re.compile(
    r"(?P<name>O[RW]) ?(?P<address>(?P<index>[0-9A-F]{1,4})H?,(?P<sub>[0-9A-F]{1,2})H?)"
    r"(?:,(?P<written>[0-9]{1,10})(?![%{]))?"
    r"|(?P<plain>O[RW]|[A-Z]+) ?(?P<number>[0-9]{1,10}(?![%{]))?",
    re.IGNORECASE,
)
_ONLY_A_COMMAND = re.compile(
    r"""(?:O[RW] ?[0-9A-F]+[hH]?,.*|[A-Z]+(?:-?[0-9]+|%d|%s|\{\})?)['"]+"""
)


@dataclass(frozen=True)
class Mention:
    span: Span


@dataclass(frozen=True)
class ObjectMention(Mention):
    index: int
    sub: int | None
    """None if it is not written there, or not constant."""


@dataclass(frozen=True)
class PinMention(Mention):
    direction: Direction
    pin: int


@dataclass(frozen=True)
class BitsMention(Mention):
    word: Word
    bits: int
    mask: int | None = None
    """The bits that `bits` speaks for, clear or set. None if it is itself only a mask."""


@dataclass(frozen=True)
class CommandMention(Mention):
    name: str


class Mentions:
    def __init__(self, tokens: Tokens, constants: Constants, model: Model, names: Names) -> None:
        self._tokens = tokens
        self._constants = constants
        self._table = object_table(model)
        self._names = names
        self._holders: dict[str, Word] = {}
        """The variables, attributes and functions that give one of the two words."""

    def in_use(self) -> list[Mention]:
        """Those that deserve a hint."""
        found: list[Mention] = []
        for group in self._tokens.groups:
            found += self._in_group(group)
        found += self._commands()
        for statement in self._tokens.statements:
            if self._tokens.kind(statement[0] + 1) == "=" and self._is_lone_index(statement[2:]):
                found.append(self._object(statement[2:], None))
        return found

    def all(self) -> list[Mention]:
        """Of two at one place, the first is the better."""
        found = [*self.in_use(), *self._masks()]
        return [*found, *self._definitions_of(found), *self._named_constants()]

    def address_in(self, group: Group) -> Address | None:
        """The known object with which a call's arguments or a row of a table begin."""
        match next(self._objects(group), None):
            case ObjectMention(index=index, sub=int(sub)) if (index, sub) in self._table:
                return index, sub
        return None

    def _in_group(self, group: Group) -> Iterator[Mention]:
        first = group.items[0]
        if direction := PIN_CALLS.get(group.callee):
            if (pin := self._constants.number(first)) is not None:
                yield PinMention(self._tokens.span(first), direction, pin)
        elif group.callee == "WriteControl":
            yield from self._controlword(first)
        elif group.callee in OBJECT_CALLS or group.callee not in _TAKE_NO_ADDRESS:
            yield from self._objects(group)

    def _objects(self, group: Group) -> Iterator[Mention]:
        """Outside the drive's own calls, only what the model has is taken for an address."""
        tokens, constants, items = self._tokens, self._constants, group.items
        is_certain = group.callee in OBJECT_CALLS
        taken = 0
        for place, item in enumerate(items[:1] if is_certain else items):
            if not item or place < taken:
                continue
            following, value = [*items[place + 1 : place + 3], range(0), range(0)][:2]
            if tokens.kind(item[0]) == "*":
                pair, value = constants.of(item[1:]), following
                if not (isinstance(pair, tuple) and (is_certain or pair in self._table)):
                    continue
                mention = ObjectMention(tokens.span(item), *pair)
            elif not (found := self._address(item, following, is_certain=is_certain)):
                continue
            else:
                mention = found
            yield mention
            taken = place + 3  # The value that belongs to it is no address.
            if (mention.index, mention.sub) == at.CONTROLWORD and group.callee != "ReadObject":
                yield from self._controlword(value)

    def _address(self, item: Run, following: Run, *, is_certain: bool) -> ObjectMention | None:
        if self._tokens.kind(item[0] + 1) == ":" and self._is_lone_index(item[:1]):
            return self._object(item[:1], None)
        if not is_certain and not self._may_be_an_index(item):
            return None
        index, sub = self._constants.number(item), self._constants.number(following)
        if index is None:
            return None
        if sub is not None and (is_certain or (index, sub) in self._table):
            return ObjectMention(self._tokens.span(range(item.start, following.stop)), index, sub)
        return self._object(item, None) if is_certain or self._is_lone_index(item) else None

    def _may_be_an_index(self, run: Run) -> bool:
        """People write one in hex. 4096 and 4100 are positions, however well they would fit."""
        spelling = self._tokens.spelling(run[:3])
        if definition := self._constants.definitions.get(spelling):
            spelling = self._tokens.spelling(definition)
        return spelling in self._constants.origins or bool(_INDEX_LITERAL.search(spelling))

    def _is_lone_index(self, run: Run) -> bool:
        """A single bit, such as 0x1000, is more likely a mask."""
        if not run or not _INDEX_LITERAL.search(self._tokens.spelling(run[:5])):
            return False
        index = self._constants.number(run)
        return index is not None and (index, 0) in self._table and index.bit_count() > 1

    def _object(self, run: Run, sub: int | None) -> ObjectMention:
        return ObjectMention(self._tokens.span(run), self._constants.number(run) or 0, sub)

    def _controlword(self, run: Run) -> Iterator[Mention]:
        if (value := self._constants.number(run)) is not None:
            yield BitsMention(self._tokens.span(run), Word.CONTROL, value, mask=0xFFFF)

    def _masks(self) -> Iterator[Mention]:
        self._find_holders()
        tokens = self._tokens
        written = {index for run in self._written_controlwords() for index in run}
        for sign, token in enumerate(tokens.list):
            if token.kind not in (*_BIT_SIGNS, ">>"):
                continue
            left, right = tokens.operand_before(sign), self._mask_from(sign + 1)
            if not left or not right:
                continue
            word = self._word_of(left) or self._word_of(right)
            word = word or (Word.CONTROL if sign in written else None)
            for side in (left, right) if word else ():
                if word and (bits := self._constants.number(side)) is not None:
                    yield from self._mask(word, side, bits, sign, end=right.stop)

    def _mask_from(self, start: int) -> Run:
        """A shift binds more tightly than `&`."""
        run = self._tokens.operand_from(start)
        if run and self._tokens.kind(run.stop) == "<<":
            return range(start, self._tokens.operand_from(run.stop + 1).stop)
        return run

    def _mask(self, word: Word, run: Run, bits: int, sign: int, end: int) -> Iterator[Mention]:
        tokens = self._tokens
        if tokens.kind(sign) == ">>":
            if run.start > sign and 0 <= bits < 16:
                yield BitsMention(tokens.span(run), word, 1 << bits)
            return
        # In `word & ~0x10`, the bits that are meant are those that go.
        yield BitsMention(tokens.span(run), word, ~bits if bits < 0 else bits)
        end += tokens.kind(end) == ")"
        if tokens.kind(sign) == "&" and tokens.kind(end) in ("==", "!="):
            compared = tokens.operand_from(end + 1)
            if (value := self._constants.number(compared)) is not None:
                yield BitsMention(tokens.span(compared), word, value, mask=bits)

    def _written_controlwords(self) -> Iterator[Run]:
        for group in self._tokens.groups:
            if group.callee == "WriteControl":
                yield group.items[0]
            elif group.callee in WRITING_CALLS and self.address_in(group) == at.CONTROLWORD:
                yield group.items[-1]

    def _find_holders(self) -> None:
        tokens, function = self._tokens, ""
        for run in self._written_controlwords():
            if run and run == tokens.operand_from(run.start) and tokens.name(run[-1]):
                self._holders[tokens.name(run[-1])] = Word.CONTROL
        for statement in tokens.statements:
            first = statement[0]
            target = tokens.operand_from(first)
            if tokens.kind(first) == "def":
                function = tokens.name(first + 1)
            elif tokens.kind(first) == "return" and (word := self._word_of(statement[1:])):
                self._holders[function] = word
            elif target and tokens.kind(target.stop) == "=":
                word = self._word_of(statement[len(target) + 1 :])
                self._holders.update({tokens.name(target[-1]): word} if word else {})

    def _word_of(self, run: Run) -> Word | None:
        tokens = self._tokens
        if not run or tokens.operand_from(run.start) != run:
            return None
        call = tokens.call_at_the_end(run)
        if call and call.callee == "ReadStatusword":
            return Word.STATUS
        if call and (address := self.address_in(call)):
            return _WORDS.get(address)
        name = call.callee if call else tokens.name(run[-1])
        return (self._holders.get(name) or _TELLING_NAMES.get(name.lower())) if name else None

    def _commands(self) -> Iterator[Mention]:
        """Outside `refgo.cmd`, only a string that is nothing but a command is taken for one."""
        tokens = self._tokens
        sent = {group.opener + 1 for group in tokens.groups if group.callee == REFGO_CALL}
        uses_refgo = any(clause.module == "refgo" for clause in self._constants.imports)
        for index, token in enumerate(tokens.list if sent or uses_refgo else ()):
            if token.kind not in ("STRING", "BYTES"):
                continue
            line = tokens.text.line(token.span.line)
            if token.span.end_line == token.span.line:
                line = line[: token.span.end_column]
            start = text_start(line, token.span.column)
            if index in sent or _ONLY_A_COMMAND.fullmatch(line, start):
                yield from _command(line, start, token.span.line)

    def _definitions_of(self, found: list[Mention]) -> Iterator[Mention]:
        """`REACHED = 0x400` means what `REACHED` is used for."""
        for mention in found:
            name = self._tokens.text.at(mention.span).partition(",")[0].strip("*~ ")
            if statement := self._constants.definitions.get(name):
                yield replace(mention, span=self._tokens.span(statement))

    def _named_constants(self) -> Iterator[Mention]:
        """The project's names, and names for an object, wherever they stand."""
        tokens, constants = self._tokens, self._constants
        for index in range(len(tokens.list)):
            if not tokens.name(index):
                continue
            run = tokens.operand_before(index + 1)
            name, span = tokens.spelling(run), tokens.span(run[-1:])
            value, origin = constants.values.get(name), constants.origins.get(name)
            definition = constants.definitions.get(name, range(0))
            if isinstance(value, tuple) and value in self._table:
                yield ObjectMention(span, *value)
            elif isinstance(value, int) and origin and origin.module == MODULE:
                is_input = origin.member in self._names.inputs
                yield PinMention(span, Direction.INPUT if is_input else Direction.OUTPUT, value)
            elif isinstance(value, int) and self._is_lone_index(definition[2:]):
                yield ObjectMention(span, value, None)


def text_start(line: str, column: int) -> int:
    """Where the text of the string literal at this column begins."""
    quote = _OPENING_QUOTE.match(line, column)
    return quote.end() if quote else column


def _command(line: str, start: int, number: int) -> Iterator[Mention]:
    match = _COMMAND.match(line, start)
    name = (match["name"] or match["plain"]).upper() if match else ""
    if not match or name not in COMMANDS:
        return

    def span(group: str) -> Span:
        return Span(number, match.start(group), number, match.end(group))

    if match["address"]:
        address = int(match["index"], 16), int(match["sub"], 16)
        yield ObjectMention(span("address"), *address)
        if address == at.CONTROLWORD and match["written"]:
            yield BitsMention(span("written"), Word.CONTROL, int(match["written"]), mask=0xFFFF)
    elif match["number"] and name in _PIN_COMMANDS:
        yield PinMention(span("number"), _PIN_COMMANDS[name], int(match["number"]))
    yield CommandMention(Span(number, start, number, len(line.rstrip("'\""))), name)
