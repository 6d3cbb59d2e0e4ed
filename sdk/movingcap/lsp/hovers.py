"""The hover: what stands under the pointer, and the page of each finding there."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types

from movingcap.check.rules import RULES
from movingcap.lsp.descriptions import describe
from movingcap.lsp.diagnostics import range_of, touching
from movingcap.lsp.documents import Place
from movingcap.lsp.mentions import Mention, ObjectMention
from movingcap.lsp.reading import Reading
from movingcap.lsp.reviews import Review
from movingcap_shim.device.objects import object_table
from movingcap_shim.runtime.syntax import Span

_AS_IN_THE_MANUAL = re.compile(r"\b([0-9A-F]{4})h(?:\.([0-9A-F]{1,2})h?)?\b", re.IGNORECASE)


class Topic(NamedTuple):
    page: str
    marked: types.Range


def hover(review: Review, topic: Topic | None, position: types.Position) -> types.Hover | None:
    text = review.document.text
    found = touching(review.findings, text, types.Range(position, position))
    pages = [topic.page] if topic else []
    pages += [RULES[code].page() for code in dict.fromkeys(finding.code for finding in found)]
    if not pages:
        return None
    content = types.MarkupContent(types.MarkupKind.Markdown, "\n\n---\n\n".join(pages))
    return types.Hover(content, topic.marked if topic else range_of(found[0], text))


def topic_at(reading: Reading, position: types.Position) -> Topic | None:
    mention = _mention_at(reading, reading.text.place(position))
    if not mention:
        return None
    page = describe(mention, reading.model, reading.names)
    return Topic(page, reading.text.range_of(mention.span))


def _mention_at(reading: Reading, place: Place) -> Mention | None:
    """One that the place is inside of goes before one that ends there."""
    mentions = [*reading.mentions.all(), *_in_prose(reading, place.line)]
    around = [each for each in mentions if each.span[:2] <= place <= each.span[2:]]
    return min(around, key=lambda mention: mention.span[2:] == place, default=None)


def _in_prose(reading: Reading, line: int) -> Iterator[Mention]:
    """Such as 6092h.01h, in a comment or in a list of parameters."""
    for match in _AS_IN_THE_MANUAL.finditer(reading.tokens.text.line(line)):
        index, sub = int(match[1], 16), int(match[2], 16) if match[2] else None
        if (index, 0) in object_table(reading.model):
            yield ObjectMention(Span(line, match.start(), line, match.end()), index, sub)
