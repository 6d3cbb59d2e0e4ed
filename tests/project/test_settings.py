"""Names, the language, and each script's own settings in the project file."""

import pytest

from movingcap.project.settings import load_project
from movingcap_shim.errors import InputError

NAMED = """
[tool.movingcap.inputs]
start_button = 7
Guard = "IN2"
[tool.movingcap.outputs]
lamp = 2
[tool.movingcap.objects]
stroke = "3410h.0Ah"
speed = "6081"
"""

SEVERAL = """
[tool.movingcap]
script = "table.py"
firmware = "extended"
inputs = { start = 1 }

[tool.movingcap.scripts."table.py"]
guessed_model = "mc6xx"
guessed_firmware = "v13"

[tool.movingcap.scripts.'Halle 2\\Presse ü.py']
model = "pushtrack"
firmware = "v13"
inputs = { two_hands = 1 }
mechanics = { friction = 20 }
"""


def project_of(folder, text, start=""):
    (folder / "pyproject.toml").write_text(text, encoding="utf-8")
    return load_project(folder / start)


def test_names_are_found_and_label_their_pins(tmp_path):
    names = project_of(tmp_path, NAMED).names
    assert names.objects == {"stroke": (0x3410, 10), "speed": (0x6081, 0)}
    assert [names.input_pin(each) for each in (7, "7", "in7", "start_button")] == [7] * 4
    assert (names.input_pin("guard"), names.output_pin("lamp")) == (2, 2)
    assert (names.input_label(7), names.input_label(1)) == ("IN7 (start_button)", "IN1")
    assert names.output_label(2) == "OUT2 (lamp)"
    assert names.object_label(names.address("stroke")) == "3410h.0Ah (stroke)"


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ("start_buton", "Did you mean 'start_button'"),
        ("lamp", "is an output, not an input"),
        ("OUT1", "The project has: start_button, Guard"),
    ],
)
def test_a_wrong_name_gets_advice(tmp_path, given, complaint):
    with pytest.raises(InputError, match=complaint):
        project_of(tmp_path, NAMED).names.input_pin(given)


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        ("inputs.start = 11", "`start` under inputs: .* from 1 to 10, not 11"),
        ("outputs.lamp = 5", "from 1 to 4"),
        ("outputs.lamp = 'IN1'", "from 1 to 4"),
        ("inputs.start = true", "not True"),
        ("inputs.start = 1.0", "not 1.0"),
        ("inputs.start-button = 1", "Did you mean `start_button`"),
        ("inputs.'Tür zu' = 1", "Did you mean `Tuer_zu`"),
        ("inputs.2hand = 1", "Did you mean `signal_2hand`"),
        ("inputs.break = 1", "a word of Python"),
        ("inputs.IN7 = 'start'", "as in `start = 7`"),
        ("inputs = { start = 1, stop = 1 }", "`stop` under inputs: that is `start` already"),
        ("inputs.ready = 1\noutputs.Ready = 2", "are the same name"),
        ("objects.count = 3410.1", "in hex and in quotes"),
        ("objects.count = '3410.10'", 'Did you mean "3410h.0Ah"'),
        ("objects.count = '3410'", "from 3410h.01h to 3410h.0Ah"),
        ("objects.count = '3408.1'", "no drive is known to have 3408h.01h"),
        ("objects.count = 'counter'", "is not an object"),
        ("input.start = 1", "Did you mean 'inputs'"),
        ("language = 'deutsch'", "Choose from: en, de, fr, it, es"),
        ("guessed_model = 'mc349'", "unknown setting"),
        ("scripts.'a.py'.modle = 'mc349'", "script 'a.py': .* Did you mean 'model'"),
        ("scripts.'a.py'.guessed_model = 'mc394'", "Did you mean 'mc349'"),
        ("scripts.a.py.model = 'mc349'", "head its table with"),
        ("scripts.'a.py' = 'mc349'", "head its table with"),
        ("scripts = { 'a.py' = {}, './a.py' = {} }", "the same file"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, lines, complaint):
    with pytest.raises(InputError, match=complaint):
        project_of(tmp_path, f"[tool.movingcap]\n{lines}\n")


@pytest.mark.parametrize("name", ["Halle 2/Presse ü.py", "halle 2/PRESSE u\u0308.py"])
def test_a_script_has_its_own_settings(tmp_path, name):
    project = project_of(tmp_path, SEVERAL, name)
    assert (project.model.name, project.firmware.name) == ("pushtrack", "v13")
    assert project.names_model
    assert (project.names.inputs, project.mechanics) == ({"two_hands": 1}, {"friction": 20})


@pytest.mark.parametrize("start", ["", "table.py"])
def test_a_guess_is_not_the_users_word_and_gives_way_to_it(tmp_path, start):
    project = project_of(tmp_path, SEVERAL, start)
    assert (project.model.name, project.names_model) == ("mc6xx", False)
    assert project.firmware.name == "extended"


def test_any_other_file_has_the_shared_settings(tmp_path):
    press = project_of(tmp_path, SEVERAL, "Halle 2/Presse ü.py")
    other = press.for_script(tmp_path / "other.py")
    assert other == load_project(tmp_path / "other.py")
    assert (other.model.name, other.names.inputs, other.mechanics) == ("mc349", {"start": 1}, {})
