"""AGENTS.md tells the truth: its code runs or fails as it says, and its commands work."""

import json
import re
import shlex

import pytest

from movingcap.cli import cli
from movingcap.project.agents_page import LACKS
from movingcap_shim.device.firmware import FIRMWARES
from tests.project.support import command, succeed
from tests.support_drive import run_text

START = "import time, mcdrive as mc\nn, text, data, start = 4, 'ab', b'ab', 0\n"


@pytest.mark.parametrize("firmware", FIRMWARES.values(), ids=FIRMWARES)
def test_each_habit_fails_just_where_the_page_says(firmware):
    def fails(code):
        return run_text(START + code, firmware=firmware.name)["error"] is not None

    lacking = [lack for lack in LACKS if lack.holds_for(firmware)]
    assert {lack.habit for lack in LACKS if fails(lack.habit)} == {lack.habit for lack in lacking}
    assert [lack.instead for lack in lacking if fails(lack.instead)] == []


def test_the_page_follows_the_firmware(tmp_path):
    pages = {}
    for name in ("base", "v13"):
        succeed("new", tmp_path / name, "--firmware", name)
        pages[name] = (tmp_path / name / "AGENTS.md").read_text(encoding="utf-8")
        assert len(pages[name].splitlines()) < 75
    assert [("`text[1:]`" in page, "`binascii`" in page) for page in pages.values()] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.parametrize("adopted", [False, True])
def test_its_commands_run_and_print_the_keys_that_it_names(tmp_path, adopted):
    if adopted:
        (tmp_path / "Presse ü.py").write_text("import mcdrive\n", encoding="utf-8")
    succeed("new", tmp_path, *["--adopt"] * adopted)
    page = (tmp_path / "AGENTS.md").read_text(encoding="utf-8")
    lines = re.findall(r"^movingcap (.*)", page, re.MULTILINE)
    assert [line.split()[0] for line in lines] == ["check", "run", "stress"]
    for name, *arguments in map(shlex.split, lines):
        quick = ["--runs=4", "--jobs=1"] * (name == "stress")
        printed = json.loads(succeed(name, *arguments, *quick, cwd=tmp_path))
        keys = re.findall(r"`(\w+)`", re.search(rf"^\| `{name}` \|.*\|(.*)\|", page, re.M)[1])
        for each in printed if name == "check" else [printed]:
            assert keys
            assert each.keys() >= set(keys)
    succeed(*re.search(r"`movingcap (explain \w+)`", page)[1].split())


def test_it_forbids_every_command_that_can_change_a_drive(project):
    page = (project / "AGENTS.md").read_text(encoding="utf-8")
    rule = page.partition("## An upload is a person's decision")[2].partition("##")[0]
    only_reads_or_stops = {"status", "logs", "history", "stop"}
    for name in set(cli.list_commands(None)) - only_reads_or_stops - {"run"}:
        if "--drive" in command(name, "--help").stdout:
            assert re.search(rf"`(movingcap )?{name}\b", rule), name


@pytest.mark.parametrize("adopted", [False, True])
def test_an_existing_page_is_never_overwritten(tmp_path, adopted):
    (tmp_path / "AGENTS.md").write_bytes(b"mine")
    (tmp_path / "old.py").write_bytes(b"import mcdrive\n")
    assert "Kept your AGENTS.md" in succeed("new", tmp_path, *["--adopt"] * adopted)
    assert (tmp_path / "AGENTS.md").read_bytes() == b"mine"
