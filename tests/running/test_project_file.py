import json

import pytest
from click.testing import CliRunner

from movingcap.cli import cli
from movingcap.project.settings import load_project
from movingcap_shim.errors import InputError

FORMAT_1 = """\
# Drehtisch für Halle 2
[tool.movingcap]
format = 1
script = 'drive\\main.py'
model = "MC6xx"
firmware = "extended"
parameters = "axis.txt"
ignore = ["MC401"]
exclude = ["old/*"]

[tool.movingcap.mechanics]
end_stops = [-inf, 500]
switches = [{input = 5, low = 100, high = 600}]
friction = 20

[tool.movingcap.drives]
left = "127.0.0.1:8000"
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_format_1_opens_whole_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "pyproject.toml").write_bytes(FORMAT_1.replace("\n", newline).encode(encoding))
    project = load_project(tmp_path / "any" / "subfolder")
    assert (project.script, project.parameters) == (
        tmp_path / "drive/main.py",
        tmp_path / "axis.txt",
    )
    assert (project.model.name, project.firmware.name) == ("mc6xx", "extended")
    assert (project.ignore, project.exclude) == (("MC401",), ("old/*",))
    assert (project.mechanics["friction"], project.drives) == (20, {"left": "127.0.0.1:8000"})


def test_run_takes_everything_from_the_project_and_options_win(tmp_path, monkeypatch):
    (tmp_path / "pyproject.toml").write_text(FORMAT_1, encoding="utf-8")
    (tmp_path / "axis.txt").write_text("050.6092h.01h,unsigned32,360\n", encoding="utf-8")
    (tmp_path / "drive").mkdir()
    script = "import refgo, sys\nrefgo.cmd('G720'[:4])\nsys.wait(3000)\nprint(refgo.cmd('TI5'))"
    (tmp_path / "drive" / "main.py").write_text(script, encoding="utf-8")
    monkeypatch.chdir(tmp_path / "drive")
    outcomes = [
        json.loads(CliRunner().invoke(cli, ["run", "--json", *options]).stdout)
        for options in ([], ["--end-stops", ":900"])
    ]
    assert [(each["position"], each["stdout"]) for each in outcomes] == [(500, "1\n"), (720, "0\n")]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("format = 2", "Upgrade movingcap-sdk"),
        ("modle = 'mc349'", "Did you mean 'model'"),
        ("model = 'mc394'", "Did you mean 'mc349'"),
        ("model = mc349", "not valid TOML"),
        ("model =\N{NO-BREAK SPACE}'mc349'", "no-break spaces"),
        ("ignore = 'MC401'", "must be a list"),
        ("mechanics.friction = '20'", "friction must be a number"),
        ('script = "drive\\test.py"', "write paths with /"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(tmp_path, line, complaint):
    (tmp_path / "pyproject.toml").write_text(f"[tool.movingcap]\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=complaint) as error:
        load_project(tmp_path)
    assert "pyproject.toml" in str(error.value)
