"""The editor speaks the project's language, and knows the project's names."""

import ast
import re
from collections import Counter

import pytest

from movingcap.project.settings import DEFAULT_LANGUAGE, LANGUAGES
from movingcap.project.translation import docstrings, load_translation
from tests.project.hover_client import hovers
from tests.project.support import mypy, pyright, snapshot, succeed
from tests.support import ROOT

STUBS = {path.stem: path.read_text(encoding="utf-8") for path in (ROOT / "stubs").glob("*.pyi")}
ENGLISH = {each.key: each for module, text in STUBS.items() for each in docstrings(module, text)}

each_language = pytest.mark.parametrize("language", sorted(LANGUAGES.keys() - {DEFAULT_LANGUAGE}))


@each_language
def test_no_text_is_missing_and_none_is_left_over(language):
    translation = load_translation(language)
    assert len(ENGLISH) == sum(text.count('"""') // 2 for text in STUBS.values())
    assert translation.texts.keys() == ENGLISH.keys()
    assert translation.comments.keys() == {c for each in ENGLISH.values() for c in each.comments}
    assert all(each.example.endswith("```") for each in ENGLISH.values() if each.example)


@each_language
def test_no_text_is_stale(language):
    stale = {
        key: ENGLISH[key].fingerprint
        for key, translated in load_translation(language).texts.items()
        if translated.english != ENGLISH[key].fingerprint
    }
    assert not stale, "the English has changed: translate it again, and enter these fingerprints"


def facts(text):
    """What no language changes: code, numbers, the count of warnings, and the table's shape."""
    text = " ".join(re.sub(r"(\d),(\d)", r"\1.\2", text).split())
    return Counter(re.findall(r"`[^`]*`|\*\*|\||-?\b\d(?:[\w^/]|\.\d)*", text))


@each_language
def test_each_text_keeps_the_code_the_numbers_and_the_warnings(language):
    for key, translated in load_translation(language).texts.items():
        assert translated.text != ENGLISH[key].prose, key
        assert facts(translated.text) == facts(ENGLISH[key].prose), key


@each_language
def test_only_the_texts_change_and_each_is_marked(language):
    def signatures(stub):
        return re.sub(
            r"Expr\(value=Constant\(value=(['\"]).*?\1\)\)", "", ast.dump(ast.parse(stub))
        )

    translation = load_translation(language)
    for module, english in STUBS.items():
        stub = translation.of_stub(module, english)
        assert signatures(stub) == signatures(english)
        for each in docstrings(module, stub):
            assert each.prose.startswith(translation.texts[each.key].text)
            assert (each.prose + each.example).endswith(f"({translation.notice})")
            code = each.example.rpartition("```")[0], ENGLISH[each.key].example.rpartition("```")[0]
            assert re.sub("#.*", "", code[0]) == re.sub("#.*", "", code[1])


def test_a_changed_english_text_is_shown_in_place_of_its_old_translation():
    stub = load_translation("de").of_stub("gc", STUBS["gc"].replace("Resume auto", "Never auto"))
    assert "Never automatic collection." in stub
    assert "Nimmt die automatische" not in stub
    assert "Beendet die automatische" in stub


def test_the_option_wins_over_the_setting_and_english_comes_back_whole(tmp_path):
    succeed("new", tmp_path / "p", "--language", "fr")
    french = snapshot(tmp_path / "p")
    stub = tmp_path / "p/drive/.movingcap/typeshed/stdlib/mcdrive.pyi"
    assert "mot de commande" in stub.read_text(encoding="utf-8")
    assert 'set `language = "en"`' in succeed("stubs", "--language", "EN", cwd=tmp_path / "p")
    assert stub.read_text(encoding="utf-8") == STUBS["mcdrive"]
    assert "French, and machine-made" in succeed("stubs", cwd=tmp_path / "p")
    assert snapshot(tmp_path / "p") == french


PROJECT = """\
[tool.movingcap]
language = "de"
inputs = { start_button = 3, int = 4 }
objects = { stroke = "3410.1" }
[tool.movingcap.scripts."main.py"]
[tool.movingcap.scripts."lift.py"]
firmware = "extended"
inputs = { start_button = 1 }
"""
SCRIPT = """\
import mcdrive as mc, mcnames, sys
from mcnames import stroke
mc.WriteObject(*stroke, mc.ReadObject(*stroke) + mc.ChkIn(mcnames.start_button))
mc.GoPosAbs(len(sys.byteorder[1:]) + mcnames.int)
mc.ChkIn(mcnames.stop_button)
mc.ChkIn(stroke)
"""


def test_the_real_type_checkers_show_the_language_and_the_names(tmp_path):
    (tmp_path / "pyproject.toml").write_text(PROJECT, encoding="utf-8")
    (tmp_path / "main.py").write_text(SCRIPT, encoding="utf-8")
    assert "older firmware" in succeed("stubs", cwd=tmp_path)
    words = ["GoPosAbs", "byteorder", "start_button", "stroke,"]
    move, order, button, stroke = hovers(tmp_path / "main.py", words)
    assert "position: int" in move
    assert "Startet eine Fahrt nach `position`" in move
    assert "Maschinell übersetzt" in move
    assert "Byte-Reihenfolge" in order
    assert ("IN3: main.py; IN1: lift.py" in button, "3410h.01h" in stroke) == (True, True)
    for checker in (lambda folder: pyright(folder)[1], mypy):
        assert {found[:2] for found in checker(tmp_path)} == {("main.py", 5), ("main.py", 6)}
