"""The words and numbers of a script's protocol, taken from its own constants."""

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

from movingcap_shim.runtime.source import Source

_LONGEST_WORD = 24
_MAX_WORDS = 150
_FORMAT = re.compile(rb"%[-0-9.]*[a-zA-Z]|\{[^}]*\}")
_SEPARATORS = b",=:;/|\t"
_ENDS = (b"\r\n", b"\r", b";", b"\x03", b"\0")


class Vocabulary(NamedTuple):
    words: tuple[bytes, ...]
    """Those that the script compares or looks up come first."""
    numbers: tuple[int, ...]
    separators: tuple[bytes, ...]
    """What may stand between a word and its argument."""
    ends: tuple[bytes, ...]
    """What may end a message, for a script that looks for that by itself."""

    @classmethod
    def of(cls, tree: ast.Module, source: Source) -> "Vocabulary":
        texts: dict[bytes, bool] = {}
        numbers: dict[int, None] = {}
        for statement in tree.body:
            if source.locate(statement.lineno).path in source.library_files:
                continue
            for value, is_compared in _constants(statement, is_compared=False):
                if isinstance(value, str | bytes):
                    text = value.encode("latin-1", "replace") if isinstance(value, str) else value
                    texts[text] = texts.get(text, False) or is_compared
                elif type(value) is int and abs(value) < 1 << 31:
                    numbers[value] = None
        ranked = sorted(texts, key=lambda text: not texts[text])
        words = dict.fromkeys(word for text in ranked for word in _words(text, texts[text]))
        marks = [bytes([mark]) for mark in _SEPARATORS]
        separators = [mark for mark in marks if any(text.strip(b" ") == mark for text in texts)]
        ends = [end for end in _ENDS if end in texts]
        return cls(
            tuple(words)[:_MAX_WORDS], tuple(numbers), (b" ", b"", *separators), (b"\n", *ends, b"")
        )


def _constants(node: ast.AST, *, is_compared: bool) -> Iterator[tuple[object, bool]]:
    """Apart from what is only ever told to somebody."""
    match node:
        case ast.Constant(value=value):
            yield value, is_compared
        case ast.Raise() | ast.Call(func=ast.Name(id="print" | "McNet")):
            pass
        case ast.Call(func=ast.Attribute(attr="McNet" | "write")):
            pass
        case _:
            is_compared |= isinstance(node, ast.Compare | ast.Dict)
            is_compared |= isinstance(node, ast.Call) and _is_a_search(node.func)
            for child in ast.iter_child_nodes(node):
                yield from _constants(child, is_compared=is_compared)


def _is_a_search(function: ast.expr) -> bool:
    return isinstance(function, ast.Attribute) and function.attr in ("startswith", "find", "get")


def _words(text: bytes, is_compared: bool) -> list[bytes]:
    """A sentence is a message for people, unless the script compares with it."""
    text = _FORMAT.sub(b"", text).strip(b"\r\n")
    if not text.strip() or (len(text) == 1 and text in _SEPARATORS):
        return []
    if len(text) <= _LONGEST_WORD and (is_compared or b" " not in text.strip()):
        return [text]
    return [word for word in text.split() if word.isupper()]
