"""Hovers, completion and inlay hints, through the protocol. In a sample, § is the cursor."""

import re

import pytest

from movingcap_shim.refgo.codec import COMMAND_NAMES

HEAD = "#id test\nimport mcdrive as mc, refgo\n"
NAMES = """[tool.movingcap]
model = "mc6xx"
inputs = {start_button = 7}
outputs = {lamp = 2}
objects = {stroke = "3410h.01h"}
"""


@pytest.fixture
def project(folder):
    (folder / "pyproject.toml").write_text(NAMES)
    return folder


def opened(editor, folder, sample):
    text = HEAD + sample
    return editor.open(folder / "main.py", text.replace("§", "")), text.index("§")


def page(editor, folder, sample):
    hover = editor.hover(*opened(editor, folder, sample))
    return hover and hover.contents.value


def completed(editor, folder, sample):
    """The text after taking the first offer."""
    uri, cursor = opened(editor, folder, sample)
    item = editor.complete(uri, cursor)[0]
    return editor.apply(uri, [item.text_edit, *(item.additional_text_edits or ())])[len(HEAD) :]


def hinted(editor, folder, text):
    uri = editor.open(folder / "main.py", HEAD + text)
    text = editor.texts[uri]
    for hint in reversed(editor.hints(uri)):
        offset = editor.offset(uri, hint.position)
        text = f"{text[:offset]}<{hint.label}>{text[offset:]}"
    return text[len(HEAD) :]


def test_an_object_has_name_type_unit_range_and_access(editor, folder):
    uri, cursor = opened(editor, folder, "print('😀', mc.ReadObject(0x60§68, 0))")
    hover = editor.hover(uri, cursor)
    assert editor.marked(uri, hover.range) == "0x6068, 0"
    assert hover.contents.value == (
        "**6068h position window time** on the mc349\n\n"
        "- Type: unsigned16\n- Unit: ms\n- Range: 0 to 65535\n"
        "- Access: read and write; `StorePermanent` stores it"
    )


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ("mc.ReadObject(0x6092, §1)", "Range: 1 to 4294967295"),
        ("mc.ReadObject(§24705, 0)", "profile velocity"),
        ("mc.WriteObject(0x605§A, 0, 6)", "Range: 0 to 2, 5 to 6"),
        ("mc.WriteObject(0x101§0, 1, x)", "Range: 1702257011\n"),
        ("mc.ReadObject(0x606§0, 0)", "0 none, 1 position, 3 velocity, 6 homing"),
        ("mc.ReadObject(0x606§4, 0)", "read-only"),
        ("mc.ReadObject(0x60§A4, 0)", "These models have it: flattrack"),
        ("mc.ReadObject(0x607§D, n)", "- 2: max position limit"),
        ("mc.ReadObject(0x3510 + §2, 8)", "IN2 target position"),
        ("def f(:\n    mc.WriteObject(0x60§83, 0, \nx = 1", "1/36 motor rev/s²"),
        ("print((\nmc.WriteObject(0x60§83", "profile acceleration"),
        ("FEED = const(0x6092)\nmc.WriteObject(FE§ED, 1, 5)", "6092h.01h feed"),
        ("class O:\n    FEED = (0x6092, 2)\nmc.ReadObject(*O.FE§ED)", "feed shaft"),
        ("SP§EED = 0x6081\nmc.ReadObject(SPEED, 0)", "profile velocity"),
        ("T = [\n(0x6081, 0, 5),\n(0x60§84, 0, 5),\n]", "profile deceleration"),
        ("put(0x607§D, 1, -5)", "min position limit"),
        ("x = 1  # see 60§92h.02h", "feed shaft"),
        ("refgo.cmd('OW60§81,0,%d' % v)", "profile velocity"),
        ("mc.ReadStatusword() & 0x0§408", "- Bit 3: fault\n- Bit 10: target reached"),
        ("s = mc.ReadStatusword()\nif s & (1 << §8):", "Bit 8: moving"),
        ("s = mc.ReadObject(0x6041, 0)\nwhile not 0x4§00 & s", "Bit 10"),
        ("def state():\n    return mc.ReadStatusword()\nprint(state() >> §7 & 1)", "warning"),
        ("DO§NE = 1 << 10\nself.s = mc.ReadStatusword()\nself.s & DONE", "target reached"),
        ("(mc.ReadStatusword() & 0x6F) == 0x§27", "Statusword 0x0027: operation enabled"),
        ("mc.ReadStatusword() & 0x4F == 0x§27", "never equal"),
        ("mc.WriteControl(0x§3F)", "Controlword 0x003F: enable operation"),
        ("mc.WriteControl(word | 0x1§00)", "Bit 8: halt"),
        ("mc.WriteObject(0x6040, 0, §6)", "shutdown"),
        ("w = 15\nw &= ~0x§10\nmc.WriteControl(w)", "**Controlword mask 0x0010**"),
        ("refgo.cmd('OW6040,0,12§8')", "fault reset"),
        ("refgo.cmd('G§W%d' % n)", "relative distance"),
        ("refgo.cmd('ä' * 0); refgo.cmd(\"RE§F-18", "6098h"),
        ("STEPS = ('SP100', 'P§Q')", "power off"),
        ("mc.SetOut(§3)", "The mc349 has no output 3"),
    ],
)
def test_hover(editor, folder, sample, words):
    assert words in page(editor, folder, sample)


@pytest.mark.parametrize(
    "sample",
    [
        "mc.EnableDrive(); mc.GoPosAbs(0x60§81)",
        "mc.WriteObject(0x607A, 0, 0x60§81)",
        "print(24§705, 0)",
        "MASK = 0x10§00",
        "print(mc.ReadObject(0x60FD, 0) & 0x4§00)",
        "print('G§o on')",
        "N = 0x6081\nN = 0x6083\nprint(§N, 0)",
        "N = 0x6081\ndef f(N):\n    mc.ReadObject(§N, 0)",
    ],
)
def test_no_hover_on_what_only_looks_alike(editor, folder, sample):
    assert page(editor, folder, sample) is None


def test_every_command_has_a_meaning(editor, folder):
    uri = editor.open(folder / "main.py", "".join(f"cmd('{name}')\n" for name in COMMAND_NAMES))
    for name in COMMAND_NAMES:
        hover = editor.hover(uri, editor.texts[uri].index(f"'{name}'") + 1)
        assert hover.contents.value.startswith(f"**RefGo `{name}")


def test_the_hover_follows_the_model_at_once(editor, folder):
    uri, cursor = opened(editor, folder, "mc.ReadObject(0x34§01, 0x1E)")
    assert "position loop integral gain" in editor.hover(uri, cursor).contents.value
    (folder / "pyproject.toml").write_text('[tool.movingcap]\nmodel = "mcn23"')
    assert "brake open voltage" in editor.hover(uri, cursor).contents.value


def test_a_constant_of_an_unsaved_helper(editor, folder):
    editor.open(folder / "table.py", "SPEED = 0x6081\nFEED = (0x6092, 1)\n")
    text = "import table\nfrom table import FEED as F\nmc.ReadObject(table.SPEED, 0), put(*F)"
    assert hinted(editor, folder, text).endswith("SPEED, 0<profile velocity>), put(*F<feed>)")


def test_hints(editor, project):
    text = """from mcnames import stroke, lamp
A = const(0x6083<profile acceleration>)
ROWS = [(0x6081, 0<profile velocity>, 0x6083), (0x3410, 1<stroke>, 5)]\r
print('😀', mc.ReadObject(*stroke<3410h.01h>), mc.ChkIn(7<start_button>), mc.ChkIn(1))
mc.SetOut(lamp<OUT2>); mc.WriteControl(6<shutdown>); mc.ReadObject(0x5FFF, 0)
refgo.cmd("OR6064,0<position>")
mc.WriteObject(A, 0<profile acceleration>,
"""
    text = text.replace("0x6083<profile acceleration>)", "0x6083)<profile acceleration>")
    assert hinted(editor, project, re.sub("<.*?>", "", text)) == text


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ("mc.ChkIn(§7)", "**IN7 `start_button`**: input 7 of the mc6xx"),
        ("import mcnames\nprint(mcnames.la§mp)", "**OUT2 `lamp`**"),
        ("from mcnames import *\nx = str§oke", "**3410h.01h `stroke` (user i32 1)**"),
        ("refgo.cmd('SO§2')", "`lamp`"),
    ],
)
def test_hover_with_the_projects_names(editor, project, sample, words):
    assert words in page(editor, project, sample)


@pytest.mark.parametrize(
    ("sample", "result"),
    [
        ("mc.WriteObject(profile vel§", "mc.WriteObject(0x6081, 0"),
        ("print('😀', mc.ReadObject(max_cur§))", "print('😀', mc.ReadObject(0x6073, 0))"),
        ("mc.ReadObject(Statusw§)", "mc.ReadObject(0x6041, 0)"),
        ("mc.ReadObject(position§)", "mc.ReadObject(0x6064, 0)"),
        ("mc.ReadObject(actual position§)", "mc.ReadObject(0x6064, 0)"),
        ("mc.WriteObject(0x609§2, 2, 360)", "mc.WriteObject(0x6091, 1, 360)"),
        ("mc.WriteObject(feed§, 360)", "mc.WriteObject(0x6092, 1, 360)"),
        ("mc.WriteObject(0x607D, max§\nx = 1", "mc.WriteObject(0x607D, 2\nx = 1"),
        ("T = [(0x6081, 0, 5), (home off§)]", "T = [(0x6081, 0, 5), (0x607C, 0)]"),
        ("refgo.cmd('OWhoming m§')", "refgo.cmd('OW6098,0')"),
        ("refgo.cmd('jog§", "refgo.cmd('JP"),
        ("mc.ChkIn(st§)", "from mcnames import start_button\nmc.ChkIn(start_button)"),
        ("x = 1\nmc.ReadObject(§)", "from mcnames import stroke\nx = 1\nmc.ReadObject(*stroke)"),
        ("import mcnames as n\nmc.SetOut(§)", "import mcnames as n\nmc.SetOut(n.lamp)"),
        ("import mcnames\nmc.SetOut(mcnames.l§)", "import mcnames\nmc.SetOut(mcnames.lamp)"),
        ("from mcnames import lamp, sta§", "from mcnames import lamp, start_button"),
    ],
)
def test_completion(editor, project, sample, result):
    assert completed(editor, project, sample) == result


def test_only_what_this_model_can_write_is_offered(editor, folder):
    labels = {item.label for item in editor.complete(*opened(editor, folder, "mc.WriteObject(§"))}
    assert {"controlword", "user i32 10"} <= labels
    assert not {"statusword", "profile jerk", "highest subindex"} & labels


@pytest.mark.parametrize(
    "sample", ["print(pos§", "mc.WriteObject(0x6081, 0, §", "# mc.ReadObject(§", "mc.ReadObject('§"]
)
def test_no_completion_elsewhere(editor, folder, sample):
    assert editor.complete(*opened(editor, folder, sample)) == []
