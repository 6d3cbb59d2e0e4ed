"""Inlay hints: the name after a number, and the number after one of the project's names."""

from lsprotocol import types

from movingcap.lsp.descriptions import describe, meaning_of, pin_label, pin_name, spec_of
from movingcap.lsp.mentions import BitsMention, Mention, ObjectMention, PinMention
from movingcap.lsp.reading import Reading
from movingcap_shim.device.addresses import label


def inlay_hints(reading: Reading, wanted: types.Range) -> list[types.InlayHint]:
    hints = []
    for mention in sorted(reading.mentions.in_use(), key=lambda mention: mention.span[2:]):
        if not wanted.start.line < mention.span.end_line <= wanted.end.line + 1:
            continue
        if text := _label(mention, reading):
            page = describe(mention, reading.model, reading.names)
            hint = types.InlayHint(
                position=reading.text.range_of(mention.span).end,
                label=text,
                tooltip=types.MarkupContent(types.MarkupKind.Markdown, page),
                padding_left=True,
            )
            hints.append(hint)
    return hints


def _label(mention: Mention, reading: Reading) -> str | None:
    written = reading.tokens.text.at(mention.span).lstrip("* ").rpartition(".")[2]
    match mention:
        case ObjectMention() if spec := spec_of(mention, reading.model):
            name = reading.names.object_name(spec.address) or spec.name
            return label(spec.address) if name == written else name
        case PinMention(direction=direction, pin=pin):
            own = pin_name(direction, pin, reading.names)
            return pin_label(direction, pin) if own == written else own
        case BitsMention():
            return meaning_of(mention)
    return None
