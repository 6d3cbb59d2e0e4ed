"""Checks a script."""

from collections.abc import Iterable
from pathlib import Path

from movingcap.build import load_script
from movingcap.check.finding import Finding, Severity
from movingcap_shim.device.firmware import Firmware
from movingcap_shim.device.models import Model
from movingcap_shim.runtime.source import Source
from movingcap_shim.runtime.syntax import parse_tolerantly


def check_source(
    source: Source, *, firmware: Firmware, model: Model, ignore: Iterable[str] = ()
) -> list[Finding]:
    return [
        Finding(*source.locate(r.span.line), r.span.column + 1, "MC101", Severity.ERROR, r.detail)
        for r in parse_tolerantly(source.data, firmware).refusals
    ]


def check_file(
    path: Path, *, firmware: Firmware, model: Model, ignore: Iterable[str] = ()
) -> list[Finding]:
    return check_source(load_script(path, firmware), firmware=firmware, model=model, ignore=ignore)
