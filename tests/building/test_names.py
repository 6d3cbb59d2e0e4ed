"""A script imports the project's names, and the drive gets numbers."""

import json
import random
import re
import subprocess
import sys
from types import ModuleType

import pytest

from movingcap.build import BuildError, load_script, load_text
from movingcap.check import check_file
from movingcap.project.settings import load_project
from movingcap_shim.device.firmware import BASE
from tests.building.support import built, printed, run, write
from tests.project.support import command, succeed
from tests.support import ROOT

PROJECT = """\
[tool.movingcap.inputs]
start = 3
[tool.movingcap.outputs]
lamp = 2
[tool.movingcap.objects]
stroke = "3410h.0Ah"
"""
NAMED = """\
#id press
import mcdrive as mc, mcnames
from mcnames import lamp, stroke as way  # Tür
if mc.WriteObject(*way, 500) == 0 and not mc.ChkIn(mcnames.start):
    mc.SetOut(lamp)
print("way", mc.ReadObject(*mcnames.stroke), way[1])
"""
NUMBERED = """\
#id press
import mcdrive as mc
  # Tür
if mc.WriteObject(0x3410, 10, 500) == 0 and not mc.ChkIn(3):
    mc.SetOut(2)
print("way", mc.ReadObject(0x3410, 10), 10)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "pyproject.toml").write_text(PROJECT, encoding="utf-8")
    return tmp_path


def test_the_drive_gets_what_typed_numbers_would_give(folder):
    script = write(folder, NAMED)
    assert built(script) == NUMBERED
    assert load_text(NAMED, BASE, load_project(folder).names).data.decode() == NUMBERED
    assert check_file(script) == []
    assert json.loads(succeed("run", script, "--json"))["stdout"] == "way 500 10\n"
    assert succeed("build", script, "-o", "-") == NUMBERED


def test_helpers_use_the_scripts_names_and_pass_them_on(folder):
    script = write(
        folder,
        """
        #id press
        import pins
        from pins import *
        from mcnames import *
        print(pins.lamp, start, wired())
        """,
        pins="""
        from mcnames import *
        def wired():
            return start + 10
        """,
    )
    assert printed(script) == ["2 3 13"]
    assert "stroke" not in built(script)
    assert check_file(script) == []


def test_each_script_has_its_own_numbers(folder):
    own = '[tool.movingcap.scripts."main.py"]\ninputs = { start = 4 }\n'
    (folder / "pyproject.toml").write_text(PROJECT + own, encoding="utf-8")
    text = "import pins\nprint(pins.start)"
    script = write(folder, text, other=text, pins="from mcnames import start")
    assert (printed(script), printed(folder / "other.py")) == (["4"], ["3"])


def test_a_file_of_the_users_own_wins(folder):
    script = write(folder, "import mcnames\nprint(mcnames.start)", mcnames="start = 'mine'")
    assert printed(script) == ["mine"]


def test_errors_and_findings_keep_their_line_and_its_text(folder):
    line = "mc.SetOut(lamp // 0)"
    script = write(folder, f"import mcdrive as mc\nfrom mcnames import (\n  lamp,\n)\n{line}\n")
    assert run(script)["error"]["line"] == 5
    assert [(each.line, each.source_line) for each in check_file(script) if each.line > 1] == [
        (5, line)
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("from mcnames import strat", "Did you mean `start`"),
        ("print(mcnames.Lamp)", "Did you mean `lamp`"),
        ("print(mcnames.valve)", r"Add it under \[tool.movingcap.inputs\]"),
        ("mcnames.lamp = 1", "`lamp` is a constant"),
        ("print(getattr(mcnames, 'lamp'))", "used as a value"),
        ("import mcnames as m; m = 1", "can be nothing else"),
        ("mc.ReadObject(mcnames.stroke)", r"Write `\*mcnames.stroke`"),
    ],
)
def test_a_misuse_stops_the_build_and_is_a_finding(folder, text, complaint):
    script = write(folder, f"#id x\nimport mcnames, mcdrive as mc\n{text}\n")
    with pytest.raises(BuildError, match=f"main.py:3: .*{complaint}"):
        load_script(script, BASE)
    (found,) = (each for each in check_file(script) if each.code == "MC216")
    assert re.search(complaint, found.message) and "joined" not in found.message
    assert not found.message.endswith("?.")


@pytest.mark.parametrize(
    ("text", "marked", "ending"),
    [
        ("print('ü'); from mcnames import lamp, strat", "strat", "Did you mean `start`?"),
        ("import mcnames\nprint('ü', mcnames.lmp)", "mcnames.lmp", "Did you mean `lamp`?"),
        ("import gears\nprint('ü', gears.ration)", "gears.ration", "Did you mean `ratio`?"),
        ("from mcnames import stroke\nprint(strok)", "strok", "Did you mean stroke?"),
        ("print(lamp)", "lamp", "Add `from mcnames import lamp`."),
    ],
)
def test_a_wrong_name_is_marked_and_the_right_one_offered(folder, text, marked, ending):
    script = write(folder, f"#id x\n{text}\n", gears="ratio = 3")
    (found,) = json.loads(command("check", script, "--format=json").stdout)
    assert text.split("\n")[-1][found["column"] - 1 : found["end_column"] - 1] == marked
    assert found["message"].endswith(ending)


@pytest.mark.parametrize("inputs", [[], ["--input=start=pulse@1s"]], ids=["stuck", "busy"])
def test_a_run_names_the_input_that_the_script_waits_for(folder, inputs):
    text = "import mcdrive, mcnames\nwhile True:\n    mcdrive.ChkIn(mcnames.start)\n"
    assert "for IN3 (start)" in succeed("run", write(folder, text), "--for=2s", *inputs)


def test_the_manuals_example_becomes_what_the_manual_says(tmp_path):
    page = (ROOT / "docs" / "projects.md").read_text(encoding="utf-8")
    section = page.partition("## Names for pins and objects")[2]
    settings, text = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    (tmp_path / "pyproject.toml").write_text(settings, encoding="utf-8")
    promised = re.search(r"The drive gets `(.*?)` and `(.*?)`", section).groups()
    program = built(write(tmp_path, text))
    assert all(each in program for each in promised) and "mcnames" not in program


def test_the_findings_of_build_name_the_pin(folder):
    (folder / "pyproject.toml").write_text(PROJECT.replace("= 3", "= 8"), encoding="utf-8")
    assert "no input 8 (start)" in command("build", write(folder, NAMED), "-o", "-").stderr


def test_a_syntax_error_is_the_only_complaint(folder):
    script = write(folder, NAMED + "print(mcnames.sta)\nif lamp\n")
    assert [each.line for each in check_file(script)] == [8]


def test_a_changed_pin_makes_the_revision_dirty(folder):
    (folder / "drive").mkdir()
    script = write(folder / "drive", NAMED)
    for arguments in ("init", "add .", "-c user.name=t -c user.email=t@localhost commit -m t"):
        subprocess.run(["git", *arguments.split()], cwd=folder, check=True, capture_output=True)
    assert "dirty" not in built(script, revision=True)
    (folder / "pyproject.toml").write_text(PROJECT.replace("= 3", "= 4"), encoding="utf-8")
    assert "-dirty" in built(script, revision=True)


IMPORTS = [
    "import mcnames as m\nfrom mcnames import *",
    "from mcnames import (start,\n  lamp, stroke); import mcnames as m",
    "import sys, \\\n  mcnames as m; from mcnames import lamp, start, stroke",
    "try:\n  import mcnames as m\n  from mcnames import *\nexcept ImportError:\n  lamp = 0",
    "if 1: from mcnames import *\nimport mcnames as m",
]
STATEMENTS = [
    "print(start, m.lamp, stroke, m.stroke[0])",
    "print(stroke[1]if start else(stroke)[0], -stroke[-1])",
    "print(*stroke)",
    "print(start, *(\n  m\n  .stroke))",
    "print(m \\\n  .start + 1)",
    "print(start.to_bytes(1, 'big'), stroke[1].to_bytes(1, 'big'))",
    "print('start', dict(start=start), [lamp for lamp in (7, 8)], (lambda start: start)(9))",
    "index, sub = stroke; print(index, sub)",
    "start += 1",
    "print(eval('lamp'))",
    "def f():\n  global lamp\n  lamp = 9\nf()",
    "def f(lamp=lamp):\n  from mcnames import start as s\n  return s, lamp\nprint(f())",
    "def f():\n  from mcnames import lamp\n  def g():\n    nonlocal lamp\n    return lamp\n"
    "  return g()\nprint(f())",
    "class C:\n  from mcnames import lamp\nprint(C.lamp)",
]


@pytest.mark.parametrize("seed", range(40))
def test_it_does_what_python_does_with_a_real_module(folder, seed, monkeypatch, capsys):
    chance = random.Random(seed)
    text = "\n".join([chance.choice(IMPORTS), *chance.sample(STATEMENTS, 5), "print(lamp)\n"])
    module = ModuleType("mcnames")
    vars(module).update(start=3, lamp=2, stroke=(0x3410, 10))
    monkeypatch.setitem(sys.modules, "mcnames", module)
    exec(text, {})
    script = write(folder, text)
    assert printed(script, minify=seed % 2) == capsys.readouterr().out.splitlines()
    assert built(script).count("\n") == text.count("\n")
