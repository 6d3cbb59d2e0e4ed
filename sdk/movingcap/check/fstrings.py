"""Rewrites an f-string's text for `str.format`. The host's parser differs between versions."""

import re

_PIECE = re.compile(r"""'''.*?'''|\"\"\".*?\"\"\"|'[^']*'|"[^"]*"|[=!<>]=|.""", re.DOTALL)


class Unreadable(Exception):
    """We cannot be sure what the f-string means."""


def to_format(body: str) -> tuple[str, list[str]]:
    """The text with empty fields, and the expressions for them."""
    values: list[str] = []
    text, end = _text(body, 0, values, in_spec=False)
    if end < len(body):
        raise Unreadable
    return text, values


def _text(body: str, at: int, values: list[str], *, in_spec: bool) -> tuple[str, int]:
    text = ""
    while at < len(body):
        if not in_spec and body.startswith(("{{", "}}"), at):
            text, at = text + body[at : at + 2], at + 2
        elif body[at] == "{":
            field, at = _field(body, at + 1, values, nested=in_spec)
            text += field
        elif body[at] == "}":
            break
        else:
            text, at = text + body[at], at + 1
    return text, at


def _field(body: str, start: int, values: list[str], *, nested: bool) -> tuple[str, int]:
    depth, needs_brackets = 0, False
    for piece in _PIECE.finditer(body, start):
        word = piece[0]
        if depth == 0 and word in ("}", "!", ":", "="):
            break
        depth += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
        needs_brackets |= depth == 0 and word == ","
    else:
        raise Unreadable
    at = piece.start()
    expression, label, conversion, spec = body[start:at], "", "", ""
    if not expression.strip() or "\\" in expression or "\n" in expression:
        raise Unreadable
    needs_brackets |= bool(re.search(r"\b(for|yield)\b", expression))
    values.append(f"({expression.strip()})" if needs_brackets else expression.strip())
    if equals := re.compile(r"= *").match(body, at):
        at = equals.end()
        label = body[start:at].replace("{", "{{").replace("}", "}}")
    if body.startswith("!", at):
        conversion, at = body[at : at + 2], at + 2
    if body.startswith(":", at) and not nested:
        spec, at = _text(body, at, values, in_spec=True)
    if not body.startswith("}", at):
        raise Unreadable
    if label and not conversion and not spec:
        conversion = "!r"
    return f"{label}{{{conversion}{spec}}}", at + 1
