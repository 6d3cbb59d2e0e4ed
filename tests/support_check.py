"""Helpers for the checker's tests."""

from click.testing import CliRunner

from movingcap.check.checker import check_source
from movingcap.cli import cli
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS
from movingcap_shim.runtime.source import Source


def findings(text, firmware="base", model="mc349", ignore=("missing-id",)):
    source = Source.from_text(text)
    return check_source(source, firmware=FIRMWARES[firmware], model=MODELS[model], ignore=ignore)


def errors(text, **options):
    return [(f.line, f.code) for f in findings(text, **options) if f.severity == "error"]


def invoke(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
