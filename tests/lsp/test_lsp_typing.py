"""Whatever is typed, and wherever, the server keeps in step and its places are right."""

import random
import re

import pytest
from lsprotocol import types
from pygls.workspace import PositionCodec

from movingcap.lsp import completions, hints, hovers
from movingcap.lsp.documents import Text
from movingcap.lsp.reading import read

SCRIPT = """#id feeder
import mcdrive as mc, refgo
from mcnames import (lamp, stroke as s)
import mcnames
class Bits:
    DONE = const(1 << 10)
ROWS = [(0x6081, 0, 500), (0x6040, 0, 15)]  # größer: 6083h
def wait(sw, n=~Bits.DONE):
    while not (mc.ReadStatusword() & Bits.DONE) == 0x400:
        mc.WriteControl(sw >> 3 | 0x100); mc.SetOut(mcnames.lamp)
print("😀", mc.ReadObject(*s), \\
      refgo.cmd('OW6040,0,6'), {0x6083: '''G
'''})
"""
KEYS = [
    *"()[],.*&~='\"#\\ \t\f\u2028\x85äß😀1x",
    "\n",
    "\r\n",
    "'''",
    "0x6081",
    "import ",
    "<<",
    "",
]


def edited(chance, text):
    start = chance.randrange(len(text) + 1)
    end = min(len(text), start + chance.choice((0, 0, 1, 5)))
    # No editor puts its cursor between the two halves of a line end.
    start, end = (at - (text[at - 1 : at + 1] == "\r\n") for at in (start, end))
    return start, end, chance.choice(KEYS)


@pytest.mark.parametrize("seed", range(3))
def test_after_any_edits_a_finding_marks_its_own_text(editor, folder, seed):
    chance = random.Random(seed)
    uri = editor.open(folder / "main.py", ("x = 1\n" * 5).replace("\n", ("\n", "\r\n", "\r")[seed]))
    for _ in range(15):
        for _ in range(4):
            editor.type(uri, *edited(chance, editor.texts[uri]))
        for finding in editor.diagnostics(uri):
            assert finding.code != "MC704", finding.message
            editor.marked(uri, finding.range)
        noise = "".join(chance.choices("aä€😀\f\u2028\t\ud83d", k=6)).replace("\ud83d", "\ud83d ")
        line = f"print('{noise}', 2.5, ReadObject(0x6064, 0))\n"
        editor.type(uri, 0, 0, line)
        floats = [each for each in editor.diagnostics(uri) if each.code == "MC103"]
        assert editor.marked(uri, floats[0].range) == "2.5"
        assert editor.marked(uri, editor.hover(uri, line.index("6064")).range) == "0x6064, 0"
        editor.type(uri, 0, len(line), "")


def test_hover_completion_and_hints_hold_in_half_typed_code(tmp_path):
    names = 'outputs = {lamp = 1}\nobjects = {stroke = "3410h.01h"}\n'
    (tmp_path / "pyproject.toml").write_text(f"[tool.movingcap]\n{names}")
    chance, samples = random.Random(0), [(SCRIPT[:end], end) for end in range(len(SCRIPT))]
    for _ in range(150):
        text = SCRIPT
        for _ in range(3):
            start, end, key = edited(chance, text)
            text = text[:start] + key + text[end:]
        samples.append((text, start))
    everything, answers = types.Range(types.Position(0, 0), types.Position(99, 0)), 0
    for raw, cursor in samples:
        text = Text(raw, PositionCodec())
        lines = re.split(r"\r\n|\r|\n", raw[:cursor])
        position = text.position(len(lines), len(lines[-1]))
        reading = read(text, tmp_path / "main.py", {})
        if topic := hovers.topic_at(reading, position):
            assert topic.marked.start <= position <= topic.marked.end, raw
        offered = completions.complete(reading, position)
        for item in offered.items[:1] if offered else ():
            start, end = item.text_edit.range.start, item.text_edit.range.end
            assert start <= position <= end and start.line == end.line, raw
        labels = [hint.label for hint in hints.inlay_hints(reading, everything)]
        if raw.startswith(SCRIPT[: SCRIPT.index(", 500")]):
            assert labels[0] == "profile velocity", raw
        answers += bool(topic or offered)
    assert answers > len(samples) // 10
