"""A script's tokens, grouped by brackets and commas. Any text has this much structure.

The parser drops a line that it cannot read, and that is the very line which is being typed.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from movingcap.check.script_text import ScriptText
from movingcap_shim.device.firmware import NEWEST_FIRMWARE
from movingcap_shim.runtime.syntax import Span, parse_tolerantly
from movingcap_shim.runtime.syntax.lexer import CLOSING, OPENING

Run = range
"""Tokens that follow each other, by their indexes."""


@dataclass(eq=False)
class Group:
    """What stands in a pair of brackets."""

    opener: int
    outer: "Group | None"
    callee: str
    """The last name before the bracket of a call."""
    bounds: list[int] = field(default_factory=list)
    """The opener, each comma, and the token at which the group ends."""
    is_closed: bool = False

    @property
    def items(self) -> list[Run]:
        """An empty one too, as after a last comma."""
        return [range(start + 1, stop) for start, stop in pairwise(self.bounds)]

    @property
    def run(self) -> Run:
        return range(self.opener, self.bounds[-1] + self.is_closed)


class Tokens:
    def __init__(self, text: ScriptText) -> None:
        self.text = text
        self.list = text.tokens
        self.groups: list[Group] = []
        self.statements: list[Run] = []
        self._by_bracket: dict[int, Group] = {}
        self._survey()

    def kind(self, index: int) -> str:
        return self.list[index].kind if 0 <= index < len(self.list) else ""

    def name(self, index: int) -> str:
        return str(self.list[index].value) if self.kind(index) == "NAME" else ""

    def span(self, run: Run) -> Span:
        return self.list[run[0]].span.through(self.list[run[-1]].span)

    def spelling(self, run: Run) -> str:
        """Without the gaps, and with the spaces that keep two words apart."""
        words = (self.text.at(self.list[index].span) for index in run)
        return _NEEDLESS_SPACE.sub("", " ".join(words))

    def operand_from(self, start: int) -> Run:
        """A literal, a bracket, or a name with its attributes and calls. It may be empty."""
        index = start
        while self.kind(index) in ("~", "-"):
            index += 1
        if self.kind(index) in OPENING:
            index = self._by_bracket[index].run.stop
        elif self.kind(index) in ("NAME", "NUMBER"):
            index += 1
        else:
            return range(start, start)
        while not self._starts_a_line(index):
            if self.kind(index) == "." and self.name(index + 1):
                index += 2
            elif self.kind(index) in ("(", "["):
                index = self._by_bracket[index].run.stop
            else:
                break
        return range(start, index)

    def operand_before(self, stop: int) -> Run:
        index = stop
        while True:
            if self.kind(index - 1) in CLOSING and index - 1 in self._by_bracket:
                group = self._by_bracket[index - 1]
                index = group.opener
                if not group.callee:
                    break
            elif self.kind(index - 1) in ("NAME", "NUMBER"):
                index -= 1
                if self.kind(index - 1) != ".":
                    break
                index -= 1
            else:
                break
        return range(index, stop)

    def call_at_the_end(self, run: Run) -> Group | None:
        group = self._by_bracket.get(run[-1]) if run else None
        return group if group and group.callee and group.opener != run[-1] else None

    def _starts_a_line(self, index: int) -> bool:
        if not 0 < index < len(self.list):
            return True
        return self.list[index].span.line > self.list[index - 1].span.end_line

    def _survey(self) -> None:
        stack: list[Group] = []
        starts, indent = [], 0
        for index, token in enumerate(self.list):
            if self._starts_a_line(index) and not self._follows_a_backslash(index):
                if stack and self._abandons(index, indent):
                    for group in stack:
                        group.bounds.append(index)
                    stack.clear()
                if not stack:
                    starts.append(index)
                    indent = token.span.column
            if token.kind in OPENING:
                is_call = token.kind == "(" and self.kind(index - 2) not in ("def", "class")
                callee = self.name(index - 1) if is_call and starts[-1] != index else ""
                group = Group(index, stack[-1] if stack else None, callee, [index])
                self._by_bracket[index] = group
                self.groups.append(group)
                stack.append(group)
            elif token.kind == "," and stack:
                stack[-1].bounds.append(index)
            elif token.kind in CLOSING and stack:
                group = self._by_bracket[index] = stack.pop()
                group.bounds.append(index)
                group.is_closed = True
        for group in stack:
            group.bounds.append(len(self.list))
        self.statements = [range(*pair) for pair in pairwise([*starts, len(self.list)])]

    def _follows_a_backslash(self, index: int) -> bool:
        before = self.list[index - 1].span
        return index > 0 and self.text.line(before.end_line)[before.end_column :].strip() == "\\"

    def _abandons(self, index: int, indent: int) -> bool:
        """Whether a line begins a new statement, although a bracket has not been closed yet."""
        token = self.list[index]
        if token.kind in _ONLY_STATEMENTS:
            return True
        is_row = token.kind in (*OPENING, *CLOSING, "NUMBER", "STRING")
        return token.span.column <= indent and not is_row


_ONLY_STATEMENTS = frozenset(
    {"def", "class", "while", "try", "except", "finally", "elif", "return", "import", "with"}
)
_NEEDLESS_SPACE = re.compile(r"(?<!\w) | (?!\w)")


@lru_cache(maxsize=32)
def tokens_of(data: bytes) -> Tokens:
    # The parser has the tokens of every passage that has not changed.
    return Tokens(ScriptText(data, parse_tolerantly(data, NEWEST_FIRMWARE).tokens))
