"""Quick fixes, fix-all and "ignore on this line", through the protocol."""

import pytest

from movingcap.check.rules import RULES
from tests.support_check import invoke

ID = "#id test\n"


def apply(editor, uri, action):
    return editor.apply(uri, action.edit.changes[uri])


def test_a_quick_fix_repairs_only_its_own_finding(editor, folder):
    uri = editor.open(folder / "main.py", ID + "n = 1\r\nprint('😀ü', f'{n}', f'a{n}')\r\n")
    second = editor.diagnostics(uri)[1]
    assert editor.marked(uri, second.range) == "f'a{n}'"
    repair, ignore = editor.actions(uri, second.range, ["quickfix"])
    assert (repair.is_preferred, repair.diagnostics[0].range) == (True, second.range)
    assert ignore.title == "Ignore MC104 (f-string) on this line"
    assert apply(editor, uri, repair) == ID + "n = 1\r\nprint('😀ü', f'{n}', 'a{}'.format(n))\r\n"
    assert editor.codes(uri) == ["MC104"]


def test_a_repair_that_may_change_the_result_says_so_and_is_not_in_fix_all(editor, folder):
    uri = editor.open(folder / "main.py", ID + "print(7 / 2)\n")
    assert editor.actions(uri, only=["source.fixAll"]) == []
    repair = editor.actions(uri)[0]
    assert (repair.title, repair.is_preferred) == ("Divide with // (may change the result)", False)
    assert apply(editor, uri, repair) == ID + "print(7 // 2)\n"


@pytest.mark.parametrize("kind", ["source", "source.fixAll", "source.fixAll.movingcap"])
def test_fix_all_does_what_the_command_does_and_writes_nothing(editor, folder, kind):
    text = ID + "n: int = 5\r\nprint(f'ä{n}'.encode(), n / 2)  # 😀\r\nprint(f'''{n}\r\n{n}''')"
    path = folder / "main.py"
    path.write_bytes(text.encode())
    uri = editor.open(path, text)
    [action] = editor.actions(uri, only=[kind])
    repaired = apply(editor, uri, action)
    assert path.read_bytes() == text.encode()
    invoke("check", "--fix", path)
    assert repaired.encode() == path.read_bytes()
    assert editor.codes(uri) == ["MC201"]


def test_a_helper_is_repaired_as_its_script_uses_it(editor, folder):
    (folder / "main.py").write_text(ID + "from helper import send\nsend('a')\n")
    uri = editor.open(folder / "helper.py", "def send(text):\n    print(text.encode())\n")
    [action] = editor.actions(uri, only=["source.fixAll"])
    assert 'print(bytes(text, "utf-8"))' in apply(editor, uri, action)


@pytest.mark.parametrize(
    ("line", "silenced"),
    [
        ("print(1 / 2)  ", "print(1 / 2)  # noqa: MC201"),
        ("print('😀#', 1 / 2) # größer", "print('😀#', 1 / 2) # größer  # noqa: MC201"),
        (
            "print(1 / 2)  # noqa: E501, MC3 as agreed",
            "print(1 / 2)  # noqa: E501, MC3, MC201 as agreed",
        ),
        ("print(1 / 2, '''a\nb''')", "print(1 / 2, '''a\nb''')  # noqa: MC201"),
        ("x = 1 / 2 + \\\n    3", "x = 1 / 2 + \\\n    3  # noqa: MC201"),
        ("print(1 /\n      2)", "print(1 /  # noqa: MC201\n      2)"),
    ],
)
def test_ignoring_on_a_line(editor, folder, line, silenced):
    uri = editor.open(folder / "main.py", f"{ID}{line}\n")
    [action] = [each for each in editor.actions(uri) if each.title.startswith("Ignore")]
    assert apply(editor, uri, action) == f"{ID}{silenced}\n"
    assert editor.codes(uri) == []


def test_ignoring_works_wherever_it_is_offered(editor, folder):
    uri, not_offered = editor.open(folder / "main.py", ""), set()
    for rule in (rule for rule in RULES.values() if rule.example and rule.name != "type-check"):
        editor.set_text(uri, rule.example)
        for action in editor.actions(uri, only=["quickfix"]):
            if action.title.startswith(f"Ignore {rule.code}"):
                apply(editor, uri, action)
                line = action.diagnostics[0].range.start.line
                found = editor.diagnostics(uri)
                assert (rule.code, line) not in [(d.code, d.range.start.line) for d in found]
                break
        else:
            not_offered.add(rule.name)
    assert not_offered == {"invalid-syntax", "indentation", "missing-id", "unknown-noqa"}
