"""A script that is parsed passage by passage comes out as if it were parsed whole."""

import ast
import random

import pytest

from movingcap_shim.device.firmware import BASE
from movingcap_shim.runtime.syntax import _joined, parse, parse_tolerantly
from movingcap_shim.runtime.syntax.passages import parse_whole
from tests.support import dialect_cases

SLIPS = [
    *("(", ")", "[", "'''", '"', "\\\n", "\n", "\n\n", "\r\n\r\n", " ", "\f", ":", ";", "1.5", "#"),
    *("\n\n@wrap\n", "\n\ntry:\n    pass\n\n", "\n\nelse:\n    pass\n", "\n\nglobal x\n", "def "),
    *("\nif x:\n\n", "\n# note\n", "\n\nmatch x:\n", "(" * 70, "\n\nreturn\n", "\n\nasync "),
]


def everything(parsed):
    return (
        ast.dump(parsed.tree, include_attributes=True),
        [(r.construct, r.span, r.detail, r.line, r.message) for r in parsed.refusals],
        parsed.complete,
        [token[:3] for token in parsed.tokens],
    )


@pytest.mark.parametrize("seed", range(3))
def test_with_slips_anywhere(seed):
    chance, sources = random.Random(seed), [case["source"] for case in dialect_cases()]
    for _ in range(150):
        text = "\n".join(chance.sample(sources, 3))
        for _ in range(chance.randrange(4)):
            ends = [at for at, character in enumerate(text) if character == "\n"]
            at = chance.choice(ends) if chance.random() < 0.6 else chance.randrange(len(text))
            text = text[:at] + chance.choice(SLIPS) + text[at + chance.choice((0, 0, 1, 9)) :]
        data = text.encode()
        assert everything(parse_tolerantly(data, BASE)) == everything(
            _joined([parse_whole(data, BASE)])
        ), text


def test_only_what_has_changed_is_parsed_again_and_never_for_the_runtime():
    text = b"def f():\n    return 1\n\nx = %d\n\ndef g():\n    return 2\n"
    first, second = (parse_tolerantly(text % n, BASE).tree.body for n in (1, 2))
    assert [a is b for a, b in zip(first, second, strict=True)] == [True, False, True]
    assert parse_tolerantly(text % 1, BASE, "other").tree.body[0] is not first[0]
    assert parse(text % 1, BASE).body[0] is not first[0]
