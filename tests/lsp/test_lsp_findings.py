"""The editor shows what `check` says, for the text that the editor has."""

import codecs
import json
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest

from movingcap.check.rules import RULES, language
from tests.support_check import invoke

ID = "#id test\n"
SLICE = ID + "print('abc'[1:])\n"


def settings(folder, text):
    (folder / "pyproject.toml").write_text(f"[tool.movingcap]\n{text}\n", encoding="utf-8")


def said_by_check(target):
    return json.loads(invoke("check", "--format", "json", target).stdout)


def test_every_rule_example_shows_as_the_command_tells_it(editor, folder):
    rules = [rule for rule in RULES.values() if rule.example and rule is not language.TYPE_CHECK]
    for rule in rules:
        (folder / f"{rule.code}.py").write_text(rule.example, encoding="utf-8")
    told = said_by_check(folder)
    uri = editor.open(folder / "unsaved.py", "")
    for rule in rules:
        editor.set_text(uri, rule.example)
        found = editor.diagnostics(uri)
        assert rule.code in [each.code for each in found]
        assert [(d.range.start.line + 1, d.code, d.severity, d.message) for d in found] == [
            (f["line"], f["code"], {"error": 1, "warning": 2}[f["severity"]], f["message"])
            for f in told
            if f["path"].endswith(f"{rule.code}.py")
        ]


def test_a_finding_has_its_page_in_the_hover_and_behind_its_code(editor, folder):
    uri = editor.open(folder / "main.py", SLICE)
    [finding] = editor.diagnostics(uri)
    page = RULES[finding.code].page()
    assert editor.hover(uri, SLICE.index(":")).contents.value == page
    link = urlparse(finding.code_description.href)
    assert link.scheme == "file"
    with open(url2pathname(link.path), encoding="utf-8") as file:  # noqa: PTH123
        assert file.read() == page


def test_mypy_comes_later_and_stays_while_other_lines_change(editor, folder):
    uri = editor.open(folder / "main.py", ID + language.TYPE_CHECK.example + "\n")
    [opinion] = editor.wait_for(uri, [language.TYPE_CHECK.code])
    marked, seen = editor.marked(uri, opinion.range), len(editor.published[uri])
    editor.type(uri, len(ID), len(ID), "\n\nprint(1)\n")
    [moved] = editor.diagnostics(uri)
    assert len(editor.published[uri]) == seen + 1
    assert (moved.range.start.line - opinion.range.start.line) == 3
    assert editor.marked(uri, moved.range) == marked
    editor.set_text(uri, ID + language.TYPE_CHECK.instead)
    assert editor.wait_for(uri, []) == []


def test_an_unsaved_helper_counts_and_has_its_own_findings(editor, folder):
    (folder / "helper.py").write_text("def speed(n):\n    return n\n")
    main = editor.open(folder / "main.py", ID + "import helper\nprint(helper.speed('a'))\n")
    helper = editor.open(folder / "helper.py")
    assert editor.codes(main) == editor.codes(helper) == []
    editor.set_text(helper, "def speed(n):\n    return n - 1\ndef unused():\n    return 1 / 2\n")
    assert [d.range.start.line for d in editor.diagnostics(helper)] == [1, 3]
    editor.set_text(main, ID + "import helper\nprint(helper.speed(2))\n")
    editor.wait_for(helper, ["MC201"])
    editor.set_text(helper, "def pace(n):\n    return n\n")
    assert "has no `speed`" in editor.diagnostics(main, until=bool)[0].message
    editor.close(helper)
    editor.wait_for(main, [])


def test_a_closed_helper_shows_its_findings_for_as_long_as_its_script_is_open(editor, folder):
    (folder / "parts").mkdir()
    helper = folder / "parts" / "axis.py"
    helper.write_text("def half(n):\n    print('😀', n / 2)\n", encoding="utf-8")
    main = editor.open(folder / "main.py", ID + "from parts.axis import half\nhalf(3)\n")
    [finding] = editor.wait_for(helper.as_uri(), ["MC201"])
    assert (finding.range.start.line, finding.range.start.character) == (1, 16)
    assert editor.codes(main) == []
    editor.close(main)
    editor.wait_for(helper.as_uri(), [])


def test_a_module_is_no_script_once_another_file_imports_it(editor, folder):
    helper = editor.open(folder / "helper.py", "print('loaded')\n")
    main = editor.open(folder / "main.py", ID)
    assert (editor.codes(helper), editor.codes(main)) == (["MC606"], [])
    editor.set_text(main, ID + "import helper\n")
    editor.wait_for(helper, [])
    editor.set_text(main, ID + "import helper\nprint(")
    editor.set_text(helper, "print('half typed')\n")
    assert editor.codes(helper) == []
    editor.set_text(main, ID)
    editor.wait_for(helper, ["MC606"])
    editor.set_text(main, ID + "import other\n")
    editor.wait_for(main, ["MC204"])
    editor.open(folder / "other.py", "")
    editor.wait_for(main, [])


def test_each_script_has_its_own_settings_and_so_have_its_helpers(editor, folder):
    settings(folder, '[tool.movingcap.scripts."new.py"]\nfirmware = "v13"\n')
    (folder / "new.py").write_text(SLICE + "import helper\n")
    (folder / "old.py").write_text(SLICE)
    (folder / "helper.py").write_text("def tail(s):\n    return s[1:]\n")
    shown = [editor.codes(editor.open(folder / f"{name}.py")) for name in ("new", "old", "helper")]
    assert shown == [[], ["MC106"], []]
    assert [each["path"][-6:] for each in said_by_check(folder)] == ["old.py"]
    assert said_by_check(folder / "helper.py") == []


def test_findings_use_the_projects_names_and_mark_what_was_written(editor, folder):
    settings(folder, 'inputs = {start = 7}\nobjects = {count = "340Bh.01h"}')
    lines = "import mcdrive as mc\nfrom mcnames import *\nx = start, mc.ChkIn(start), 1\n"
    uri = editor.open(folder / "main.py", f"{ID}{lines}mc.WriteObject(*count, 300); y = start / 2")
    pin, value, division = editor.diagnostics(uri)
    assert "no input 7 (start)" in pin.message
    assert "340Bh.01h (count, user u8 1) takes 0 to 255" in value.message
    marked = [editor.marked(uri, each.range) for each in (pin, value, division)]
    assert marked == ["mc.ChkIn(start)", "mc.WriteObject(*count, 300)", "start / 2"]
    repair = editor.actions(uri, division.range)[0]
    assert editor.apply(uri, repair.edit.changes[uri]).endswith("y = start // 2")
    editor.set_text(uri, f"{ID}{lines}print(1.5)\nfrom mcnames import cuont")
    assert editor.codes(uri) == ["MC504", "MC103", language.UNJOINABLE.code]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("tests/test_main.py", "import mcdrive\n"),
        ("tests/helpers.py", "import mcdrive\n"),
        ("conftest.py", ""),
        ("tools/plot.py", "import matplotlib\n"),
        ("drive/commission.py", "from movingcap import RefGoClient\n"),
        ("drive/old/first.py", "import mcdrive\n"),
        (".movingcap/library/mclib/motion.py", "import mcdrive\n"),
        ("env/lib/site-packages/x.py", "import mcdrive\n"),
        ("drive/mcdrive.pyi", ""),
    ],
)
def test_nothing_on_the_pcs_own_files(editor, folder, name, text):
    settings(folder, 'script = "drive/main.py"\nexclude = ["drive/old"]')
    (folder / "drive").mkdir()
    (folder / "drive" / "main.py").write_text(ID)
    uri = editor.open(folder / name, text + "ReadObject(0x6081, 0) / 1.5\n")
    assert (editor.hints(uri), editor.actions(uri)) == ([], [])
    assert not any(each.diagnostics for each in editor.published[uri])


def test_the_project_file_is_followed_without_the_editors_help(editor, folder):
    uri = editor.open(folder / "main.py", SLICE)
    assert editor.codes(uri) == ["MC106"]
    settings(folder, 'firmware = "v13"')
    editor.wait_for(uri, [])


def test_a_broken_project_file_is_said_once_and_is_never_no_findings(editor, folder):
    settings(folder, 'modell = "mc349"')
    uri, test = editor.open(folder / "main.py", SLICE), editor.open(folder / "test_a.py", "")
    editor.diagnostics(uri)
    editor.set_text(uri, ID)
    [finding] = editor.diagnostics(uri)
    assert finding.severity == 1
    assert "This file is not checked" in finding.message
    assert "Did you mean 'model'?" in finding.message
    assert (len(editor.messages), editor.codes(test)) == (1, [])
    settings(folder, 'ignore = ["MC999"]')
    editor.save(uri)
    editor.diagnostics(uri, until=lambda found: "no rule 'MC999'" in found[0].message)
    settings(folder, "")
    editor.save(uri)
    editor.wait_for(uri, [])


@pytest.mark.parametrize(
    ("mark", "encoding", "sent_mark"),
    [
        (codecs.BOM_UTF8, "utf-8", ""),
        (codecs.BOM_UTF16_LE, "utf-16-le", ""),
        (b"", "utf-8", "\ufeff"),
    ],
)
def test_a_byte_order_mark_is_found_and_moves_no_column(editor, folder, mark, encoding, sent_mark):
    text = "x = '😀', f'{1}'\r\n#id a\r\n"
    (folder / "main.py").write_bytes(mark + text.encode(encoding))
    uri = editor.open(folder / "main.py", sent_mark + text)
    whole_file, finding = editor.diagnostics(uri)
    assert (whole_file.code, editor.marked(uri, finding.range)) == ("MC701", "f'{1}'")
    for only in ("source.fixAll", "quickfix"):
        edits = editor.actions(uri, only=[only])[0].edit.changes[uri]
        assert [editor.marked(uri, edit.range) for edit in edits] == ["f'{1}'"]


@pytest.mark.parametrize(
    "uri",
    [
        "untitled:Untitled-1",
        "file:///c%3A/Users/J%C3%BCrgen/Meine%20Maschine/main.py",
        "file:///C:/Users/x/MAIN.PY",
    ],
)
def test_the_answer_goes_to_the_uri_as_the_editor_spelt_it(editor, uri):
    assert editor.codes(editor.open(uri, SLICE)) == ["MC106"]
    editor.close(uri)
    editor.wait_for(uri, [])


def test_the_old_side_of_a_comparison_is_not_taken_for_the_file(editor, folder):
    (folder / "helper.py").write_text("n = 1\n")
    old = editor.open((folder / "helper.py").as_uri().replace("file:", "git:"), "n = 1.5\n")
    assert editor.codes(editor.open(folder / "main.py", ID + "from helper import n\n")) == []
    assert editor.published[old] == []


def test_text_that_cannot_be_checked_says_so(editor, folder):
    uri = editor.open(folder / "main.py", "#" * (1 << 20) + "\n")
    assert "Is it the right file?" in editor.diagnostics(uri)[0].message
    editor.set_text(uri, "print(1)\0")
    assert "not a text file" in editor.diagnostics(uri)[0].message
