"""Guesses a script's model and firmware from its text, and says on what evidence.

What a script needs is not described again here: the checker is asked for each candidate.
"""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from movingcap.check.checker import check_script
from movingcap.check.finding import Finding, Severity
from movingcap.check.rules import objects
from movingcap.check.settings import Settings, Steps
from movingcap_shim.device.firmware import FIRMWARES, NEWEST_FIRMWARE, Firmware
from movingcap_shim.device.models import DEFAULT_MODEL, MODELS, Model
from movingcap_shim.textfile import read_text

_WITHOUT_RUNNING = Steps(start_run=False, second_opinions=False)
_MODEL_RULES = {
    rule.code
    for rule in (objects.UNKNOWN, objects.READ_ONLY, objects.VALUE, objects.PIN, objects.MODE)
}
_LONGEST_QUOTE = 50


class Guess(NamedTuple):
    name: str
    evidence: str
    is_default: bool = False
    """Nothing speaks for it, but nothing against it either."""


class _Mention(NamedTuple):
    model: Model
    evidence: str


def guess_firmware(script: Path) -> Guess:
    """The oldest on which the script has no error that the newest spares it."""

    @cache
    def errors(firmware: Firmware) -> list[Finding]:
        found = _findings(script, firmware, DEFAULT_MODEL)
        return [each for each in found if each.severity is Severity.ERROR]

    obstacle = None
    for firmware in FIRMWARES.values():
        own = [
            each
            for each in errors(firmware)
            if _place(each) not in map(_place, errors(NEWEST_FIRMWARE))
        ]
        if not own:
            break
        obstacle = own[0]
    if not obstacle:
        return Guess(firmware.name, "nothing in it needs a newer one", is_default=True)
    return Guess(firmware.name, f"no older one runs {_quoted(obstacle, script)}")


def guess_model(script: Path, name: str) -> Guess:
    """One that its `name` or its text mentions, else one that has all the pins and objects used."""
    misfits = _misfits(script)
    fewest = min(map(len, misfits.values()))
    fitting = [model for model, found in misfits.items() if len(found) == fewest]
    for mentions in (_mentions_in(name, "its path"), _mentions_in_text(script)):
        # A comment may well name other drives, such as the one that the script was ported from.
        if ranked := sorted(mentions, key=lambda each: each.model not in fitting):
            model, evidence = ranked[0]
            if model not in fitting:
                evidence += f", although {_quoted(misfits[model][0], script)} does not suit it"
            if rival := next((each for each in ranked if each.model is not model), None):
                evidence += f", but {rival.evidence}"
            return Guess(model.name, evidence)
    if len(fitting) == len(MODELS):
        return Guess(DEFAULT_MODEL.name, "nothing in it points to one model", is_default=True)
    chosen = DEFAULT_MODEL if DEFAULT_MODEL in fitting else fitting[0]
    ruled_out = next(model for model in (DEFAULT_MODEL, *MODELS.values()) if model not in fitting)
    evidence = f"{_quoted(misfits[ruled_out][0], script)} rules out {ruled_out.name}"
    if others := [model.name for model in fitting if model is not chosen]:
        evidence += f"; {', '.join(others)} would do as well"
    return Guess(chosen.name, evidence, is_default=chosen is DEFAULT_MODEL and bool(others))


def _misfits(script: Path) -> dict[Model, list[Finding]]:
    """For each model, the lines that suit some other model but not this one."""
    found = {
        model: [
            each for each in _findings(script, NEWEST_FIRMWARE, model) if each.code in _MODEL_RULES
        ]
        for model in MODELS.values()
    }
    everywhere = set.intersection(*(set(map(_place, each)) for each in found.values()))
    return {
        model: [each for each in own if _place(each) not in everywhere]
        for model, own in found.items()
    }


def _mentions_in_text(script: Path) -> Iterator[_Mention]:
    for number, line in enumerate(read_text(script).text.split("\n"), 1):
        yield from _mentions_in(line, f"line {number}")


def _mentions_in(text: str, where: str) -> Iterator[_Mention]:
    # The longest title first, so that a flatTRACK EtherCAT is not also a flatTRACK.
    for model in sorted(MODELS.values(), key=lambda each: -len(each.title)):
        pattern = _spellings(model)
        if found := pattern.search(text):
            yield _Mention(model, f'{where} says "{found[0]}"')
            text = pattern.sub(" ", text)


def _spellings(model: Model) -> re.Pattern[str]:
    """As in MC349, turnTRACK_349, MC 634 or pushtrack115."""
    names = (re.sub("^mc", "mc ", model.name), model.title.replace("TRACK", " track"))
    either = "|".join(re.sub("[ -]", "[ _-]?", name) for name in names)
    either = either.replace("xx", "(?:xx|[0-9][0-9])")
    end = "" if model.title[-1].isalpha() and "xx" not in model.name else "(?![0-9])"
    return re.compile(f"(?<![a-z])(?:{either}){end}", re.IGNORECASE)


def _findings(script: Path, firmware: Firmware, model: Model) -> list[Finding]:
    return check_script(script, Settings(firmware, model, steps=_WITHOUT_RUNNING))


def _place(finding: Finding) -> tuple[str, int, int, str]:
    return finding.path, finding.line, finding.column, finding.code


def _quoted(finding: Finding, script: Path) -> str:
    path, code = Path(finding.path), finding.source_line.strip()
    if len(code) > _LONGEST_QUOTE:
        code = f"{code[:_LONGEST_QUOTE]}..."
    return f"line {finding.line}{'' if path == script else f' of {path.name}'} (`{code}`)"
