"""`check` and `explain`, with files as users have them."""

import codecs
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from movingcap.check.fstrings import to_format
from tests.support_check import invoke

MATCHER = re.compile(r"^(\S.*?):(\d+):(\d+): (error|warning) (MC\d+) (.*)$", re.MULTILINE)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def places(*arguments):
    found = json.loads(invoke("check", "--format", "json", *arguments).stdout)
    return [(Path(each["path"]).as_posix(), each["line"], each["code"]) for each in found]


def test_text_points_at_the_fault():
    write("a.py", '#id a\nif 1:\n\tprint("größe\x1b", 4 / 2)\n')
    result = invoke("check", "a.py")
    assert result.exit_code == 1
    assert MATCHER.findall(result.stdout)[0][:5] == ("a.py", "3", "18", "error", "MC201")
    _, line, carets, *_ = result.stdout.splitlines()
    assert carets.index("^") == line.index("4 / 2")
    assert "\x1b" not in result.stdout


def test_warnings_do_not_fail_and_github_is_escaped():
    write("a,b.py", "print(1)\n")
    result = invoke("check", "a,b.py", "--format", "github")
    assert result.exit_code == 0
    assert result.stdout.startswith("::warning file=a%2Cb.py,line=1,col=1,title=MC606::")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check"], "no script given"),
        (["check", "gone.py"], "cannot read gone.py"),
        (["check", "."], "no drive scripts"),
        (["check", "x.py", "--ignore", "MC9"], "no rule 'MC9'"),
        (["check", "x.py", "--unsafe-fixes"], "Give both"),
        (["explain", "nothing"], "no rule"),
    ],
)
def test_wrong_usage(arguments, words):
    result = invoke(*arguments)
    assert result.exit_code == 2
    assert words in result.stderr


def test_an_unreadable_file_does_not_hide_the_others():
    write("a.py", b"\0\1\2\0\0\xff\0")
    write("b.py", "#id b\n1 / 2\n")
    result = invoke("check", ".")
    assert (result.exit_code, "MC201" in result.stdout, "a.py" in result.stderr) == (2, True, True)


def test_a_project_with_modules():
    write(
        "pyproject.toml",
        '[tool.movingcap]\nscript = "drive/main.py"\nfirmware = "extended"\n'
        'ignore = ["MC301"]\nexclude = ["tools", "*_old.py"]\n',
    )
    write(
        "drive/main.py", "#id m\nimport util\nprint(util.half('ab'[1:]), enumerate([], start=1))\n"
    )
    write("drive/util.py", "def half(x):\n    return len(x) / 2\ndef unused():\n    return float\n")
    for name in ("tools/plot.py", "drive/main_old.py", "tests/test_a.py", ".venv/x.py"):
        write(name, "import os\n")
    assert places() == [("drive/util.py", 2, "MC201")]
    assert places(".") == [("drive/util.py", 2, "MC201"), ("drive/util.py", 4, "MC202")]
    assert ("drive/main.py", 3, "MC106") in places("--firmware", "base")
    assert places("tools/plot.py") == [("tools/plot.py", 1, "MC204")]
    assert places("tools/plot.py", "tests/test_a.py", "--force-exclude") == []
    assert invoke("check", "--fix", "--unsafe-fixes").exit_code == 0
    assert "len(x) // 2" in Path("drive/util.py").read_text(encoding="utf-8")


def test_files_that_cannot_be_joined():
    write("main.py", "#id m\nfrom util import gone\nprint(gone)\n")
    write("util.py", "here = 1\n")
    assert places("main.py") == [("main.py", 2, "MC216")]
    write("util.py", "def gone(:\n")
    assert places("main.py") == [("util.py", 1, "MC101")]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("print(f'{n:>{n}} {{x}} {s!r}')", "print('{:>{}} {{x}} {!r}'.format(n, n, s))"),
        ("print('{a} '  # ä\n      f'{n = }')", "print('{{a}} '  # ä\n      'n = {!r}'.format(n))"),
        ("print(f'{{ä}}', rf'''\\d\n{s[0]}''')", "print('{ä}', r'''\\d\n{}'''.format(s[0]))"),
        (
            "print(f'{s.encode()}'.encode())",
            'print(bytes(\'{}\'.format(bytes(s, "utf-8")), "utf-8"))',
        ),
        (
            "print((s + 'ä').encode('ascii').decode())",
            'print(str(bytes((s + \'ä\'), "ascii"), "utf-8"))',
        ),
        ("m : int = 5  # größe", "m = 5  # größe"),
        (
            "class A:\n    x: int\nclass B:\n    y: int\n    z = 1",
            "class A:\n    pass\nclass B:\n    # y: int\n    z = 1",
        ),
        ("print(n / 2, s.encode('utf-16'))", None),
        ("print(s.encode(  # why\n))", None),
        ("bytes = 1\nprint(s.encode())", None),
    ],
)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("cp1252", "\r\n")])
def test_fix_keeps_all_else(before, after, encoding, end):
    def saved(text):
        return f"#id ä\nn, s = 3, 'a'\n{text}".replace("\n", end).encode(encoding)

    path = write("a.py", saved(before))
    assert invoke("check", "--fix", path).exit_code == (0 if after else 1)
    assert path.read_bytes() == saved(after or before)


@pytest.mark.parametrize(
    "body", ["{a}{b!r:>6}", "{a, b}", "{a == 1}", "{ {'k': a}['k'] }", "{a=:03}", "{'}:'}"]
)
def test_a_rewritten_f_string_gives_the_same_text(body):
    template, values = to_format(body)
    names = {"a": 1, "b": "x"}
    assert template.format(*(eval(value, names) for value in values)) == eval(f'f"{body}"', names)


def test_fix_and_the_byte_order_mark():
    path = write("a.py", codecs.BOM_UTF8 + b"#id a\r\nx = 4\r\nx /= 2\r\n")
    assert places(path) == [("a.py", 1, "MC701"), ("a.py", 3, "MC201")]
    invoke("check", "--fix", "--unsafe-fixes", path)
    assert path.read_bytes() == b"#id a\r\nx = 4\r\nx //= 2\r\n"
    write(path, "#id a\nx: int = 1\n".encode("utf-16"))
    invoke("check", "--fix", path)
    assert path.read_bytes() == "#id a\nx = 1\n".encode("utf-16")
    invoke("check", "--fix", "--unsafe-fixes", path)
    assert path.read_bytes() == b"#id a\nx = 1\n"


def test_explain():
    assert "100 * 4096 // 360" in invoke("explain", "mc201").stdout
    assert "MC601  warning  raw-ticks" in invoke("explain").stdout


def test_watch_follows_an_imported_file():
    write("main.py", "#id m\nimport util\nprint(util.X)\n")
    write("util.py", "X = 1\n")
    command = [sys.executable, "-m", "movingcap", "check", "--watch", "main.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:

        def next_round():
            assert process.stdout.readline() == "Checking...\n"
            text = ""
            while (line := process.stdout.readline()) and not line.startswith("Watching for"):
                text += line
            return text

        try:
            assert "No problems" in next_round()
            write("new.tmp", "X = 1 / 2\n").replace("util.py")
            assert "util.py:1:5: error MC201" in next_round()
        finally:
            process.kill()


def test_a_drive_script_that_is_named_like_a_test_is_checked_and_the_rest_is_said():
    write("main.py", "#id m\n")
    write("io_test.py", "import time, mcdrive\nif\n")
    write("test_jog.py", "#id jog\n1 / 2\n")
    write("test_main.py", "import pytest\nimport mcdrive\n")
    write("conftest.py", "import os\n")
    write("tests/deep/helper.py", "import os\n")
    assert places(".") == [("io_test.py", 2, "MC101"), ("test_jog.py", 2, "MC201")]
    said = "Skipped as not for the drive: conftest.py, test_main.py, tests."
    assert said in invoke("check", ".").stdout
    assert said in invoke("check", ".", "--format", "json").stderr


def test_the_hook_gives_the_verdict_of_a_plain_check():
    write("pyproject.toml", '[tool.movingcap]\nscript = "drive/main.py"\n')
    write("drive/main.py", "#id t\nimport axis\naxis.go(1)\n")
    write("drive/axis.py", "def go(target, speed):\n    print(target, speed)\n")
    write("tools/plot.py", "import json\nprint(json.dumps(1))\n")
    write("other/jog.py", "#id jog\nimport mcdrive, json\n")
    assert places() == [("drive/main.py", 3, "MC213")]
    assert places("--force-exclude", "drive/axis.py") == places("drive/axis.py") == places()
    result = invoke("check", "--force-exclude", "tools/plot.py")
    assert result.exit_code == 0
    assert "plot.py" in result.stdout
    assert places("--force-exclude", "other/jog.py") == [("other/jog.py", 2, "MC204")]


@pytest.mark.parametrize(
    ("module", "script", "message"),
    [
        ("def top():\n    return SPEED", "SPEED = 4\naxis.top()", "SPEED is not defined."),
        ("def top():\n    return SPED", "SPEED = 4\naxis.top()", "SPED is not defined."),
        (
            "LIMIT = 1\ndef top():\n    return LIMIT + LIMT",
            "LIMIT = 4\naxis.top()",
            "LIMT is not defined. Did you mean LIMIT?",
        ),
        ("def go(a):\n    pass", "def go():\n    axis.go()\ngo()", "go needs a value for a."),
        (
            "class Job:\n    pass",
            "Job = axis.Job()\nJob.run",
            "On the drive, an object of class Job has no run.",
        ),
    ],
)
def test_a_message_has_only_the_users_names(module, script, message):
    write("axis.py", module)
    write("main.py", f"#id t\nimport axis\n{script}")
    [found] = json.loads(invoke("check", "--format", "json", "main.py").stdout)
    assert found["message"] == message


@pytest.mark.parametrize("call", ["__import__('a')", "__import__(NAME)"])
def test_a_file_that_is_imported_by_a_call(call):
    write("a.py", "K = 1\n")
    write("main.py", f"#id t\nNAME = 'a'\nprint({call}.K)\n")
    for output in (invoke("check", "main.py").stdout, invoke("build", "main.py").stderr):
        assert "`__import__` cannot be joined" in output
        assert "beside the script" not in output
