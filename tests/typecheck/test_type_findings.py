"""What mypy adds: it holds a script to its annotations, which the drive and our parser drop."""

import pytest

from movingcap_shim.device.firmware import FIRMWARES
from tests.support_check import findings

HEADER = "import mcdrive as mc, mcnet\n"
BROKEN = """\
def label(position: int):
    return "at " + position
def send(link: mcnet.McNet):
    link.send(b"x")
def go(target: str):
    mc.SetAcc(target)
def speed() -> int:
    return "fast"
def show(count: int):
    print(count)
class Lamp:
    def __init__(self, name: str):
        self.name = name
def main():
    show("3")
    Lamp(1)
"""


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_it_finds_what_contradicts_an_annotation(firmware):
    found = findings(HEADER + BROKEN, firmware)
    assert [each.line for each in found] == [3, 5, 7, 9, 16, 17]
    assert {(each.code, each.severity) for each in found} == {("MC215", "warning")}


@pytest.mark.parametrize(("firmware", "lines"), [("extended", [2]), ("v13", [])])
def test_it_knows_the_firmware(firmware, lines):
    text = "def f(line: str):\n    return line.encode\n"
    assert [each.line for each in findings(text, firmware)] == lines


def test_it_is_silent_where_mypy_alone_would_be_wrong():
    text = """\
def show(text: str, gain: float = 1, axis: Unknown = None):
    print(text + "!")
value = 0
value = "a"
show(value)
class Job:
    def __init__(self):
        self.name = None
    def run(self):
        show(self.name)
job = Job()
job.name = "b"
job.run()
for item in ["c", 1]:
    if item != 1:
        show(item)
"""
    assert findings(text) == []


def test_it_reads_what_only_the_drive_takes_and_marks_the_right_columns():
    text = (
        "# mypy: ignore-errors\nasync = 010\ndef f(n: int):\n        print(b'\xb0')\n"
        "\tprint('\xb0', n.speed)  # type: ignore\n"
    )
    [found] = [each for each in findings(text) if each.code != "MC316"]
    assert found.source_line[found.column - 1 : found.end_column - 1] == "n.speed"


def test_what_mypy_cannot_read_is_said():
    [finding] = findings("def f(n: int = 0):\n    pass\nf(**{}, *[])\n")
    assert finding.code == "MC704"
    assert "cannot read line 3" in finding.message
