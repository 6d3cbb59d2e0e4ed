"""Guesses what a signal means from the words that the script's author gave it.

Behaviour alone cannot tell a DONE that is wrongly raised after a stop from a READY that is rightly
raised. A machine builder would read the names, and so do we. A signal with no telling name is
judged by behaviour only.
"""

import re
from enum import Enum, auto
from pathlib import Path

from movingcap.project.names import Names
from movingcap.running.display import source_line
from movingcap.running.notation import looks_like_text
from movingcap.stress.story import Medium, Step
from movingcap_shim.errors import InputError
from movingcap_shim.textfile import read_text


class Meaning(Enum):
    FAILURE = auto()
    SUCCESS = auto()
    IDLE = auto()
    """It is not working, which is as true after a stop as after an arrival."""
    UNKNOWN = auto()


# English and German. The first that matches decides, so that NOT_OK is a failure.
_WORDS = {
    Meaning.FAILURE: r"not|no|nok|nio|ng|nak|nack|err\w*|fail\w*|fault\w*|alarm|abort\w*|reject\w*"
    r"|trouble|broken|interlock\w*|bad|scrap|time ?out|missing|jam\w*|warn\w*|red|empty"
    r"|fehler\w*|stoerung|abbruch|nicht",
    Meaning.SUCCESS: r"done|ok|good|pass(ed)?|success\w*|complete\w*|finish\w*|arriv\w*|reached"
    r"|in ?pos\w*|in place|at [a-z]+|homed|referenced|pressed|clamped|fed|placed|indexed"
    r"|fertig|erreicht|gut",
    Meaning.IDLE: r"ready|rdy|idle|stand\w*|still|stop\w*|halt\w*|brake|wait\w*|free|bereit|frei",
}
_HEADER, _LEAST_CODE = 2, 0x10
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_NAME = re.compile(r"[A-Za-z_]\w*")
_ASSIGNMENT = re.compile(r"\s*([\w, ]+?)\s*=\s*((?:const)?[-\w, ()]+?)\s*(?:#(.*))?")


def meaning_of(step: Step, names: Names) -> Meaning:
    for text in _descriptions(step, names):
        words = " ".join(_WORD.findall(text)).lower()
        for meaning, pattern in _WORDS.items():
            if re.search(rf"\b({pattern})\b", words):
                return meaning
    return Meaning.UNKNOWN


def _descriptions(step: Step, names: Names) -> list[str]:
    """The most telling first."""
    if not step.outlet or step.outlet.medium not in (Medium.PIN, Medium.OBJECT):
        if looks_like_text(step.data):
            return [step.data.decode("latin-1")]
        # A frame begins with its type. Small numbers have too many names to tell anything.
        codes = [byte for byte in step.data[:_HEADER] if byte >= _LEAST_CODE]
        return [
            name for code in codes for at in step.site[:1] for name in _constants(at.path, code)
        ]
    if step.outlet.medium is Medium.PIN:
        value, texts = step.outlet.number, [names.output_name(step.outlet.number) or ""]
    else:
        numbers = re.findall(r"-?\d+", step.text)
        value, texts = int(numbers[-1]), []
    for path, line in step.site[:2]:
        code, _, comment = source_line(path, line).partition("#")
        # Of `SetOut(DONE if arrived else FAILED)`, only the name with this value counts.
        constants = _constants(path, value)
        named = [name for name in _NAME.findall(code) if name in constants]
        texts += [*named, *(constants[name] for name in named), comment]
    if step.outlet.medium is Medium.PIN and step.site:
        texts += re.findall(rf"#.*?\bOUT ?{value}\b([^,.;\n]*)", _text_of(step.site[0].path))[:1]
    return texts


def _text_of(path: str) -> str:
    try:
        return read_text(Path(path)).text
    except InputError:
        return ""  # A script that is in no file has no words to go by.


def _constants(path: str, value: int) -> dict[str, str]:
    """The names that a file gives to this number, each with the comment beside it."""
    lines = _text_of(path).split("\n")
    constants = {}
    for assignment in filter(None, map(_ASSIGNMENT.fullmatch, lines)):
        numbers = re.findall(r"-?\b\d\w*", assignment[2])
        for name, number in zip(_NAME.findall(assignment[1]), numbers, strict=False):
            if number.lower() in (str(value), hex(value)):
                constants[name] = assignment[3] or ""
    return constants
