"""Helpers for the checker's tests."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from movingcap.check.checker import check_source
from movingcap.check.inspection import inspect
from movingcap.check.settings import Settings, Steps
from movingcap.cli import cli
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import DEFAULT_MODEL, MODELS
from movingcap_shim.runtime.source import Source


def findings(text, firmware="base", model="mc349", ignore=("missing-id",)):
    source = Source.from_text(text)
    return check_source(source, firmware=FIRMWARES[firmware], model=MODELS[model], ignore=ignore)


def errors(text, **options):
    return [(f.line, f.code) for f in findings(text, **options) if f.severity == "error"]


def own_errors(text, firmware):
    return [each for each in inspected(text, firmware).problems if each.severity == "error"]


def inspected(text, firmware, *, start_run=True):
    """Without mypy and mpy-cross, which give only warnings and take a process each."""
    steps = Steps(start_run=start_run, second_opinions=False)
    return inspect(text.encode(), Settings(firmware, DEFAULT_MODEL, steps=steps))


def scripts(name):
    """From a file in tests/check. `## title` starts a script."""
    parts = (Path(__file__).parent / "check" / name).read_text(encoding="utf-8").split("## ")[1:]
    return [pytest.param(part.partition("\n")[2], id=part.partition("\n")[0]) for part in parts]


def invoke(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
