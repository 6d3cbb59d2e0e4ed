"""A profile makes the tools behave as its drive."""

import json
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from movingcap.project.profile import read_profile
from movingcap.project.settings import load_project
from movingcap.running.scenario import Scenario
from movingcap_shim.errors import InputError
from tests.deploy.support import run, write
from tests.support import ROOT
from tests.support_sim import serving

SAMPLE = ROOT / "tests" / "data" / "profile_format_1.toml"
PROFILE = ("--profile", "axis.toml")
TELLS = """#id tells
import gc, sys, time
import mcdrive as mc
began = time.ticks_us()
for i in range(100):
    mc.ChkIn(1)
took = time.ticks_diff(time.ticks_us(), began) // 100
mc.EnableDrive()
mc.GoPosAbs(100000)
stale = mc.ChkReady()
sys.wait(20)
code, release = mc.ReadObject(0x1018, 2), sys.implementation.platver[2]
print(code, release, mc.ChkMoving(), stale, took // 10, gc.mem_free() + gc.mem_alloc())
"""
MEASURED = "52 13 0 1 27 20000"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLE, "axis.toml")
    write(Path("main.py"), TELLS)


def project(text):
    write(Path("pyproject.toml"), f"[tool.movingcap]\n{text}\n")


def told(*options):
    return json.loads(run("run", "main.py", "--json", *options).stdout)["stdout"].strip()


def test_the_first_format_reads_and_writes_back():
    assert read_profile(SAMPLE).to_toml() == SAMPLE.read_text(encoding="utf-8")


def test_a_run_has_the_drive_of_the_profile():
    assert told() == "50 10 1 0 7 65536"
    assert told(*PROFILE) == MEASURED
    flags = ("--model", "mc6xx", "--firmware", "base", "--stale-ready", "0")
    assert told(*PROFILE, *flags, "--quirk", "rounded_speeds") == "54 10 0 0 27 20000"


def test_what_is_nearer_to_the_script_wins():
    project('profile = "axis.toml"\nmodel = "mc6xx"\nfirmware = "extended"')
    assert told() == MEASURED
    write(Path("other.toml"), 'firmware = "base"')
    assert told("--profile", "other.toml") == "54 10 1 0 7 65536"
    project('profile = "axis.toml"\n[tool.movingcap.scripts."main.py"]\nmodel = "mc6xx"')
    assert told() == MEASURED.replace("52", "54")


def test_a_missing_profile_fails_only_what_needs_it():
    project('profile = "gone.toml"')
    assert load_project().drives == {}
    for command in ("run", "check", "stress", "build"):
        result = run(command, "main.py")
        assert (result.exit_code, "gone.toml" in result.stderr) == (2, True), command
    assert told(*PROFILE) == MEASURED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("format = 2\nnew = 1", "Upgrade"),
        ('quirks = ["no_moving_bits"]', "Did you mean"),
        ("[timing]\ncall_us = 0", "from 1 to"),
        ("[timing]\ncall_us = true", "whole number"),
        ("[timing]\nheap_bytes = 5", "unknown key"),
        ("[limits]\nscript_bytes = 5\nrefused_script_bytes = 5", "less than"),
        ('[unknown]\nmodel = "mc349"', "above the tables"),
    ],
)
def test_a_bad_profile_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_profile(write(Path("bad.toml"), text))


@pytest.mark.parametrize(
    ("text", "severity", "effect"),
    [
        ("x = 1\n" * 350, "warning", None),
        ("x = 1\n" * 450, "error", "MemoryError"),
        ("#" * 9100, "warning", None),
        ("#" * 9500, "warning", "does not take"),
    ],
    ids=["may not compile", "cannot compile", "untried length", "refused length"],
)
def test_the_limits_count_in_check_and_run(text, severity, effect):
    write(Path("main.py"), f"#id big\n{text}\n")
    assert "MC702" not in run("check", "main.py").stdout
    [finding] = json.loads(run("check", "main.py", "--format", "json", *PROFILE).stdout)
    assert (finding["code"], finding["severity"]) == ("MC702", severity)
    result = json.loads(run("run", "main.py", "--json", *PROFILE).stdout)
    trouble = result["error"] or result["warnings"]
    assert effect in str(trouble) if effect else not trouble


def test_a_value_cannot_be_larger_than_the_heap():
    write(Path("main.py"), "print(len('x' * 30000))\n")
    assert told() == "30000"
    assert "MemoryError" in run("run", "main.py", *PROFILE).output


def test_the_editor_follows_the_profile():
    from movingcap.lsp.jobs import Subject, review

    project('profile = "axis.toml"\nscript = "main.py"')
    path = Path("main.py").resolve()
    subject = Subject(path, {path: "#id cut\nprint('abc'[1:])\n"})
    verdict = review(subject, False, lambda: None)
    assert verdict.findings == []
    assert Path("axis.toml").resolve() in verdict.consulted
    for text in ('firmware = "base"', "broken"):
        write(Path("axis.toml"), text)
        assert [each.severity for each in review(subject, False, lambda: None).findings] == [
            "error"
        ]


def test_the_virtual_drive_answers_no_sooner_than_the_real_one():
    with serving(scenario=Scenario(figures=read_profile(SAMPLE).figures)) as sim:
        began = time.monotonic()
        assert [sim.refgo("TP") for _ in range(3)] == ["0"] * 3
        assert time.monotonic() - began >= 0.055


def test_a_finding_of_stress_comes_again_in_its_command_and_its_test():
    # It crashes only with the profile's heap, and only while ChkReady() is not stale.
    script = (
        "import gc, sys\nimport mcdrive as mc\nmc.EnableDrive()\nmc.GoPosAbs(100000)\n"
        "if not mc.ChkReady() and gc.mem_free() < 20000:\n    [][0]\n"
    )
    write(Path("main.py"), script)
    Path("tests").mkdir()
    options = ("--runs", 1, "--jobs", 1, "--write-tests", "tests/test_found.py")
    output = run("stress", "main.py", *PROFILE, *options).stdout
    command = next(line for line in output.splitlines() if "movingcap run" in line)
    assert "IndexError" in run(*shlex.split(command.partition("movingcap ")[2])).output

    write(Path("other.toml"), 'model = "mc6xx"')
    write(
        Path("tests/test_flag.py"), "def test_it(drive):\n    assert drive.read(0x1018, 2) == 54\n"
    )
    arguments = [sys.executable, "-m", "pytest", "-q", "--drive-profile", "other.toml", "tests"]
    report = subprocess.run(arguments, capture_output=True, text=True, check=False).stdout
    assert "IndexError" in report
    assert "1 failed, 1 passed" in report
