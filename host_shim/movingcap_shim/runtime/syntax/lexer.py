"""Splits a script's bytes into tokens, by the drive's rules.

The text holds one character per byte. A faulty literal is still a token, and carries its
refusal, so that the parser can report it and go on.
"""

import re
from typing import NamedTuple

from movingcap_shim.runtime.syntax.refusal import CompileError, Construct, Span

TAB_SIZE = 8
_KEYWORD_TEXT = """
    False None True __debug__ and as assert break class continue def del elif else except
    finally for from global if import in is lambda nonlocal not or pass raise return try while
    with yield
"""
KEYWORDS = frozenset(_KEYWORD_TEXT.split())
OPENING = frozenset("([{")
CLOSING = frozenset(")]}")

_GAP = re.compile(r"(?:[ \t\v\f\n]+|#[^\n]*|\\\n)*+")
_LINE_BREAK = re.compile(r"(?:[ \t\v\f]+|\\\n)*+[#\n]")
_TOKEN = re.compile(
    r"""(?P<quote>(?P<prefix>(?i:r[bft]|[bft]r|[rubft]))?(?:'''|\"\"\"|'|"))
    |(?P<name>[A-Za-z_\x80-\xff][\w\x80-\xff]*)
    |(?P<number>0[xXoObB][\w.]*|\.?\d(?:[eE][+-]|[\w.])*)
    |(?P<operator>\.\.\.|->|(?:\*\*|//|<<|>>|[-+*/%&|^<>=@:])=?|!=|[~()\[\]{},;.])
    |(?P<other>.)""",
    re.VERBOSE | re.ASCII | re.DOTALL,
)
_ESCAPE = r"\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|[0-7]{1,3}|.)"
_SIMPLE_ESCAPES = {"\n": "", **dict(zip("\\'\"abtnvfr", "\\'\"\a\b\t\n\v\f\r", strict=True))}
_PREFIXES = ("", "r", "u", "b", "rb", "br")
_BASES = {"0x": 16, "0o": 8, "0b": 2}
_DIGITS_AT_ONCE = 600  # The lowest limit that the host can set on int().


class Token(NamedTuple):
    kind: str
    """A keyword's or operator's own text, or a word in capitals."""
    value: str | int
    span: Span
    refusal: CompileError | None = None


def tokenize(data: bytes, first_line: int = 1) -> list[Token]:
    """NEWLINE, INDENT and DEDENT stand where the next token starts, as on the drive."""
    text = data.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")
    if not text.endswith("\n"):
        text += "\n"
    tokens: list[Token] = []
    indents = [0]
    position = line_start = brackets = 0
    line = first_line
    while True:
        gap = _GAP.match(text, position)
        assert gap is not None
        start = gap.end()
        breaks = text.count("\n", position, start)
        if breaks:
            line += breaks
            line_start = text.rindex("\n", position, start) + 1
        column = start - line_start
        if not tokens or (breaks and not brackets and _LINE_BREAK.match(text, position)):
            width = len(text[line_start:start].expandtabs(TAB_SIZE))
            here = Span(line, column, line, column)
            tokens += [Token(kind, "", here) for kind in _layout(indents, width)]
        match = _TOKEN.match(text, start)
        if match is None:
            tokens.append(Token("END", "", Span(line, column, line, column)))
            return tokens
        word, position = match.group(), match.end()
        span = Span(line, column, line, position - line_start)
        if match.lastgroup == "name":
            tokens.append(Token(word if word in KEYWORDS else "NAME", word, span))
        elif match.lastgroup == "operator":
            brackets = max(0, brackets + (word in OPENING) - (word in CLOSING))
            tokens.append(Token(word, word, span))
        elif match.lastgroup == "number":
            tokens.append(_number(word, span))
        elif match.lastgroup == "quote":
            prefix = match.group("prefix") or ""
            body, position = _string_body(text, position, word[len(prefix) :])
            if breaks := text.count("\n", start, position):
                line += breaks
                line_start = text.rindex("\n", start, position) + 1
            span = Span(span.line, column, line, position - line_start)
            tokens.append(_string(prefix, body, span))
        else:
            tokens.append(Token("INVALID", word, span))


def _layout(indents: list[int], width: int) -> list[str]:
    if width > indents[-1]:
        indents.append(width)
        return ["NEWLINE", "INDENT"]
    kinds = ["NEWLINE"]
    while width < indents[-1]:
        if width > indents[-2]:
            # Taking the line as part of the inner block keeps one mistake to one report.
            indents[-1] = width
            return ["MISMATCH", *kinds[1:]]
        indents.pop()
        kinds.append("DEDENT")
    return kinds


def _number(word: str, span: Span) -> Token:
    base = _BASES.get(word[:2].lower(), 10)
    digits = (word if base == 10 else word[2:]).replace("_", "").lower()
    if "." in digits or "j" in digits or (base == 10 and "e" in digits):
        message = "decimal numbers not supported"
        if re.fullmatch(r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?j?", digits):
            detail = f"the drive has no decimal numbers such as {word}"
            refusal = CompileError(Construct.FLOAT, span, detail, line=span.line, message=message)
            return Token("NUMBER", 0, span, refusal)
    elif digits and not digits.strip("0123456789abcdef"[:base]):
        value = 0
        for at in range(0, len(digits), _DIGITS_AT_ONCE):
            part = digits[at : at + _DIGITS_AT_ONCE]
            value = value * base ** len(part) + int(part, base)
        return Token("NUMBER", value, span)
    else:
        message = f"invalid syntax for integer with base {base}"
    if re.fullmatch(r"[0-9][0-9a-f]*h", digits):
        detail = f"{word} is not a number; write hexadecimal as 0x{word[:-1]}"
    else:
        detail = f"{word} is not a number; put a space between a number and a word"
    refusal = CompileError(Construct.INVALID, span, detail, line=span.line, message=message)
    return Token("NUMBER", 0, span, refusal)


def _string_body(text: str, start: int, quote: str) -> tuple[str | None, int]:
    """The text up to the closing quote, or None without one, and where the token ends."""
    stops = quote + r"\n" if len(quote) == 1 else quote[0]
    body = re.compile(rf"(?:[^\\{stops}]+|\\.|(?!{quote}){quote[0]})*+", re.DOTALL)
    match = body.match(text, start)
    assert match is not None
    if text.startswith(quote, match.end()):
        return match.group(), match.end() + len(quote)
    return None, min(match.end(), len(text) - 1)


def _string(prefix: str, body: str | None, span: Span) -> Token:
    lower = prefix.lower()
    kind = "BYTES" if "b" in lower else "STRING"
    try:
        if body is None:
            detail = "this string has no closing quote"
            raise CompileError(Construct.INVALID, span, detail, line=span.line)
        if "f" in lower or "t" in lower:
            detail = "the drive has no f-strings"
            raise CompileError(Construct.F_STRING, span, detail, line=span.line)
        if prefix not in _PREFIXES:
            detail = f"the drive takes string prefixes in lower case only, not {prefix}"
            raise CompileError(Construct.STRING_PREFIX, span, detail, line=span.line)
        if "r" not in prefix and "\\" in body:
            body = re.sub(_ESCAPE, lambda m: _unescape(m[1], kind, span), body, flags=re.DOTALL)
    except CompileError as refusal:
        return Token(kind, "", span, refusal)
    return Token(kind, body, span)


def _unescape(escape: str, kind: str, span: Span) -> str:
    if escape in _SIMPLE_ESCAPES:
        return _SIMPLE_ESCAPES[escape]
    if escape == "N":
        raise CompileError(
            Construct.ESCAPE,
            span,
            r"the drive has no \N{...} escapes",
            line=None,
            message="unicode name escapes",
            kind="NotImplementedError",
        )
    if escape[0] in "01234567":
        code = int(escape, 8)
    elif escape[0] not in ("x" if kind == "BYTES" else "xuU"):
        return "\\" + escape
    elif len(escape) == 1:
        detail = f"the escape \\{escape} lacks hexadecimal digits; write a backslash as \\\\"
        raise CompileError(Construct.INVALID, span, detail, line=span.line)
    else:
        code = int(escape[1:], 16)
    if code > 0xFF:
        detail = f"the escape \\{escape} is above 255, and the drive's strings hold bytes"
        raise CompileError(Construct.ESCAPE, span, detail, line=span.line)
    return chr(code)
