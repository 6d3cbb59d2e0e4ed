"""`movingcap new --adopt` on folders as people keep them."""

import json
import os
import subprocess
import sys
import tomllib
from itertools import pairwise

import pytest

from movingcap.adoption.guessing import guess_firmware, guess_model
from movingcap.project.settings import load_project
from movingcap_shim.device.models import MODELS
from tests.project.support import command, pyright, python, snapshot, succeed

MC = "import mcdrive as mc\n"
RAN = "open('it ran', 'w')\n"
FILES = {
    "Halle 2/Presse ü.py": f"#id p\r\n# für pushTRACK 115\r\n{MC}print('ab'[1:])\r\n".encode(
        "cp1252"
    ),
    "Halle 2/main.PY": "#id lift\nimport time\ntime.sleep_ms(1)\n".encode("utf-16"),
    "table.py": b"import moves\nmoves.go()\n",
    "moves.py": f"{MC}def go():\n    mc.SetOut(4)\n".encode(),
    "motor_test.py": f"#id m\n{MC}mc.WriteObject(0x60A4, 0, 9)\n'a'.encode()\n".encode(),
    "mcdrive.py": b"def GoPosAbs(position): ...\n",
    "tools [old]/test_link.py": f"import socket\n{RAN}".encode(),
    "tools [old]/refgo.py": b"import socket\n",
    "tools [old]/jog.py": b"import refgo, argparse\n",
    "tests/test_real.py": b"def test_it():\n    assert True\n",
    "tests/test_made.py": b"import pytest\ntest_it = pytest.mark.skip(lambda: None)\n",
    "notes.py": b"x = 1\n",
    "broken.py": b"\x00\x01\x02\x00\x00\xff\xd8\x00\x00",
    ".venv/lib/x.py": MC.encode(),
}


def fill(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())


def settings_of(path):
    project = load_project(path)
    return project.model.name, project.firmware.name, project.names_model


@pytest.fixture(scope="module")
def adopted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Skripte für Anlage")
    fill(folder, FILES)
    return folder, succeed("new", "--adopt", cwd=folder)


def test_no_file_changes_and_each_script_has_its_guess(adopted):
    folder, _ = adopted
    assert {name: (folder / name).read_bytes() for name in FILES} == FILES
    project = load_project(folder)
    assert {project.shown(path): settings_of(path) for path in project.scripts} == {
        "Halle 2/Presse ü.py": ("pushtrack", "extended", False),
        "Halle 2/main.PY": ("mc349", "base", False),
        "motor_test.py": ("flattrack", "v13", False),
        "table.py": ("mcn23", "base", False),
    }


@pytest.mark.parametrize(
    "said",
    [
        'GUESS: line 2 says "pushTRACK"',
        "GUESS: no older one runs line 4 (`print('ab'[1:])`)",
        "GUESS: line 3 of moves.py (`mc.SetOut(4)`) rules out mc349",
        "GUESS: nothing in it points to one model",
        "moves.py: table.py imports it",
        "jog.py: it imports argparse, which no drive has",
        "test_real.py: it holds tests",
        "notes.py: nothing in it shows",
        "is not a text file",
        "only named like a test: motor_test.py, tools [old]/test_link.py.",
    ],
)
def test_it_says_what_each_verdict_rests_on(adopted, said):
    assert said in adopted[1]


def test_the_tools_leave_the_pcs_files_alone(adopted):
    folder, _ = adopted
    found = json.loads(command("check", ".", "--format", "json", cwd=folder).stdout)
    assert [each for each in found if each["severity"] == "error"] == []
    assert "1 passed" in python("-m", "pytest", "-q", cwd=folder).stdout
    assert not (folder / "it ran").exists()
    assert not {"jog.py", "test_link.py"} & {found[0] for found in pyright(folder)[1]}


def test_a_bare_check_takes_every_script_and_no_other_file(adopted):
    folder, said = adopted
    assert said.endswith("\n\n    movingcap check\n")
    assert "Checked 5 files." in succeed("check", cwd=folder)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the locale does not decide names")
def test_umlauts_in_names_work_under_an_ascii_locale(tmp_path):
    def run(*words):
        ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
        done = subprocess.run(
            [sys.executable, "-m", "movingcap", *words],
            cwd=tmp_path,
            env=os.environ | ascii_only,
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    fill(tmp_path, {"Tür.py": MC + "print('ab'[1:])\n", "b.py": MC, "Meßwerte.py": "import csv"})
    run("new", "--adopt")
    assert settings_of(tmp_path / "Tür.py") == ("mc349", "extended", False)
    assert "`Tür.py`" in (tmp_path / "AGENTS.md").read_text(encoding="utf-8")
    assert "Checked 2 files." in run("check") and "Checked 2 files." in run("check", ".")
    assert json.loads(run("run", "Tür.py", "--json", "--report=r.html"))["stdout"] == "b\n"
    run("stubs")
    run("build", "Tür.py")
    assert (tmp_path / "build/Tür.py").is_file()


def test_a_second_run_adds_what_is_new_and_keeps_the_users_word(tmp_path):
    fill(tmp_path, {"a.py": MC, "gone.py": MC})
    succeed("new", "--adopt", tmp_path)
    succeed("build", "a.py", "--no-check", cwd=tmp_path)
    before = snapshot(tmp_path)
    assert "Nothing is new" in succeed("new", "--adopt", tmp_path)
    assert snapshot(tmp_path) == before

    path = tmp_path / "pyproject.toml"
    path.write_bytes(path.read_bytes().replace(b'guessed_model = "mc349"', b'model = "mc6xx"', 1))
    (tmp_path / "gone.py").rename(tmp_path / "b.py")
    said = succeed("new", "--adopt", tmp_path, "--model", "pushtrack", "--firmware", "v13")
    assert "but not found" in said
    assert settings_of(tmp_path / "a.py") == ("mc6xx", "v13", True)
    assert settings_of(tmp_path / "b.py") == ("pushtrack", "v13", True)


def test_a_single_script_needs_no_naming_afterwards(tmp_path):
    fill(tmp_path, {"sub/a.py": MC + "print('ab'[1:])\n"})
    succeed("new", tmp_path, "--adopt", "--language", "it")
    assert json.loads(succeed("run", "--json", cwd=tmp_path))["stdout"] == "b\n"
    succeed("stubs", cwd=tmp_path)
    (stub,) = tmp_path.rglob("ustruct.pyi")
    assert "Traduzione automatica" in stub.read_text(encoding="utf-8")


OWN_FILES = [
    '# Größe\n[project]\nname = "anlage"  # bleibt',
    '[tool.movingcap]\nexclude = [\n  "old",  # why\n]\n\n# drives\n[tool.movingcap.drives]\n',
    "[tool.movingcap]\n\n# lint\n[tool.ruff]\nfix = true\n[tool.movingcap.drives]\na = 'b'\n",
    "[tool.movingcap.drives]\na = 'b'\n",
    "[tool]\nmovingcap.format = 1\n",
    "[tool.pytest.ini_options]\nminversion = '8'\n",
]


@pytest.mark.parametrize("text", OWN_FILES)
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\n"), ("cp1252", "\r\n")])
def test_an_own_project_file_keeps_every_line(tmp_path, text, encoding, newline):
    own = text.replace("\n", newline).encode(encoding)
    fill(tmp_path, {"a.py": MC, "test_pc.py": "import os\n", "pyproject.toml": own})
    succeed("new", "--adopt", tmp_path, "--model", "mcn23")
    data = (tmp_path / "pyproject.toml").read_bytes()
    assert data.startswith(own[:3])
    after = data.decode(encoding)
    remaining = iter(after.split(newline))
    assert all(line in remaining for line in text.splitlines()), after
    pairs = pairwise(text.split("\n"))
    assert all(newline.join(pair) in after for pair in pairs if pair[0].startswith("#"))
    assert settings_of(tmp_path / "a.py") == ("mcn23", "base", True)
    assert "test_pc.py" in load_project(tmp_path).exclude
    options = tomllib.loads(after)["tool"]["pytest"]["ini_options"]["addopts"]
    assert options == ["--ignore=test_pc.py"]


def test_pytests_own_settings_are_extended_or_left_to_the_user(tmp_path):
    files = {"my motor_test.py": MC, "pyproject.toml": "[tool.pytest.ini_options]\naddopts = '-q'"}
    fill(tmp_path / "a", files)
    for _ in range(2):
        succeed("new", "--adopt", tmp_path / "a")
    assert (tmp_path / "a/pyproject.toml").read_text().count(
        "-q '--ignore=my motor_test.py'\""
    ) == 1
    fill(tmp_path / "b", {"motor_test.py": MC, "pytest.ini": ""})
    assert "settings: --ignore=motor_test.py" in succeed("new", "--adopt", tmp_path / "b")


def test_the_projects_model_stands_against_the_evidence(tmp_path):
    fill(tmp_path, {"flattrack.py": MC, "pyproject.toml": "[tool.movingcap]\nmodel = 'mcn23'"})
    assert "BUT it looks like flattrack" in succeed("new", "--adopt", tmp_path)
    assert settings_of(tmp_path / "flattrack.py") == ("mcn23", "base", True)


def test_a_project_from_a_template_only_regains_its_agents_page(project):
    before = snapshot(project)
    (project / "AGENTS.md").unlink()
    succeed("new", "--adopt", project)
    assert snapshot(project) == before


@pytest.mark.parametrize(
    ("files", "arguments", "complaint"),
    [
        ({"a.txt": ""}, ["."], "has no drive scripts"),
        ({"a.py": "import os"}, ["."], "has no script that imports"),
        ({"a.py": MC}, ["a.py"], "is no folder"),
        ({"a.py": MC}, [".", "--template", "basic"], "leave out --template"),
        ({"a.py": MC}, [".", "--model", "mc350"], "unknown model"),
        ({"a.py": MC, "pyproject.toml": "[tool"}, ["."], "not valid TOML"),
        ({"a.py": MC, "pyproject.toml": "tool = { movingcap = {} }"}, ["."], "braces"),
        ({"b/a.py": MC, "pyproject.toml": "[tool.movingcap]"}, ["b"], "lies in the project"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, files, arguments, complaint):
    fill(tmp_path, files)
    before = snapshot(tmp_path)
    result = command("new", "--adopt", *arguments, cwd=tmp_path)
    assert (result.exit_code, complaint in result.stderr) == (2, True), result.output
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "model", "evidence"),
    [
        *((f"{model.name}_v2.py", "", model.name, "its path") for model in MODELS.values()),
        *(("a.py", f"# {model.title}", model.name, "line 2") for model in MODELS.values()),
        ("MC634/a.py", "# was on an MC349", "mc6xx", 'says "MC634"'),
        (
            "a.py",
            "# from MC349 to pushTRACK115\nmc.ChkIn(8)",
            "pushtrack",
            'but line 2 says "MC349"',
        ),
        ("mc349.py", "mc.ChkIn(8)", "mc349", "although line 2 (`mc.ChkIn(8)`) does not suit it"),
        ("a.py", "# order MC3490, EMC349", "mc349", "nothing in it"),
        ("a.py", "mc.ChkIn(11)\nmc.ReadObject(0x5002, 1)", "mcn23", "line 3"),
    ],
)
def test_the_model_is_guessed_from_words_and_from_code(tmp_path, name, text, model, evidence):
    fill(tmp_path, {name: MC + text})
    guess = guess_model(tmp_path / name, name)
    assert (guess.name, evidence in guess.evidence) == (model, True), guess


def test_a_mistake_is_no_evidence_for_a_newer_firmware(tmp_path):
    fill(tmp_path, {"a.py": MC + "print(1.5, f'{mc}')\nimport os\n"})
    assert guess_firmware(tmp_path / "a.py").name == "base"
