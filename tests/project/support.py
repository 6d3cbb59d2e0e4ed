"""Runs the tools that users run on a project."""

import json
import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

from click.testing import CliRunner

from movingcap.cli import cli

# Those that a script can notice.
SCRIPT_QUIRKS = [
    "no_moving_bit",
    "relative_from_position",
    "commands_enable",
    "rounded_speeds",
    "no_rescaling",
    "hidden_disconnect",
]


def command(*args, cwd="."):
    """`movingcap`, in this process."""
    with chdir(cwd):
        return CliRunner().invoke(cli, list(map(str, args)), catch_exceptions=False)


def succeed(*args, cwd="."):
    result = command(*args, cwd=cwd)
    assert result.exit_code == 0, result.output
    return result.stdout


def python(*args, cwd):
    arguments = [sys.executable, "-X", "utf8", *map(str, args)]
    return subprocess.run(arguments, cwd=cwd, capture_output=True, encoding="utf-8", timeout=300)


def pyright(folder):
    """The number of files read, and the findings as (file name, line, message)."""
    done = python("-m", "basedpyright", "--outputjson", "--pythonpath", sys.executable, cwd=folder)
    report = json.loads(done.stdout)
    return report["summary"]["filesAnalyzed"], [
        (Path(found["file"]).name, found["range"]["start"]["line"] + 1, found["message"])
        for found in report["generalDiagnostics"]
    ]


def mypy(folder):
    done = python("-m", "mypy", ".", cwd=folder)
    assert re.search(r"^(Success|Found \d+ errors? in .*checked)", done.stdout, re.M), done
    found = re.findall(r"^(.*?):(\d+): error: (.*)", done.stdout, re.M)
    return [(Path(path).name, int(line), message) for path, line, message in found]


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def name_the_virtual_drive(project, sim):
    """Point the project's drive at the test's own server, which has other ports."""
    path = project / "pyproject.toml"
    entry = (
        f'{{ host = "{sim.host}", http_port = {sim.http_port}, '
        f"refgo_port = {sim.refgo_port}, console_port = {sim.console_port} }}"
    )
    text = path.read_text(encoding="utf-8")
    assert 'virtual = "127.0.0.1:8000"' in text
    path.write_text(text.replace('"127.0.0.1:8000"', entry), encoding="utf-8")
