"""RefGo's text: commands, answers and their framing. No I/O."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from movingcap_shim.device.addresses import Address

PORT = 10001
PROMPT = ">"
END_OF_LINE = "\r\n"
MAX_LINE = 1024
WRITE_OK = "OK"
IN_MOTION = 0x4
"""The bit of `TPSR`. Every firmware has it, unlike bit 8 of the statusword."""
FAILURE = "ERROR"
"""Assumption A1: what a real drive answers for a bad object is unknown."""


class CommandSpec(NamedTuple):
    form: str
    """`<...>` is a number that it needs, and `[...]` one that it may have."""
    meaning: str


_MOVES = "**Switches the drive on, and moves the axis.**"
COMMANDS = {
    re.split(r"\W", form)[0]: CommandSpec(form, meaning)
    for form, meaning in {
        "G[position]": f"Go to an absolute position, or to that of `PO`. {_MOVES}",
        "GW[distance]": f"Go by a relative distance, or by that of `WA`. {_MOVES}",
        "PO<position>": "Set the target position (607Ah) for `G`.",
        "WA<distance>": "Set the distance for `GW`.",
        "SP<speed>": "Set the speed (6081h). In velocity mode it acts at once.",
        "AC<acceleration>": "Set the acceleration (6083h).",
        "DE<deceleration>": "Set the deceleration (6084h). The RABBIT controller ignores it.",
        "ACV<jerk>": "Set the jerk (60A4h). Only the RABBIT controller has one.",
        "SM": "Stop the motion, by a quick stop on the ramp in 6085h. It leaves 605Ah at 6.",
        "CM": "Continue the motion that `SM` has stopped. **Moves the axis.**",
        "PWC": "Switch the power on, in position mode.",
        "PQ": "Switch the power off. The motor then holds nothing.",
        "REF[method]": f"Home by a method of 6098h. Without one it does nothing. {_MOVES}",
        "JP[ms]": f"Jog in the positive direction at the speed of `SP`, or for so long. {_MOVES}",
        "JN[ms]": f"Jog in the negative direction at the speed of `SP`, or for so long. {_MOVES}",
        "RR[distance]": f"Repeat a move to and fro, or over the distance of `RW`. {_MOVES}",
        "RW<distance>": "Set the distance for `RR`.",
        "WT<ms>": "Set the wait at each end of `RR`.",
        "SO<output>": "Set an output high.",
        "CO<output>": "Clear an output to low.",
        "TI[input]": "Tell an input, as 0 or 1. Without a number it tells all, as four hex digits.",
        "TP": "Tell the actual position (6064h).",
        "TS": "Tell the status: 0 power off, 1 power on, 2 moving, 9 error.",
        "TPSR": "Tell the process status, in hex: 1 error, 4 moving, 8 in position, 100 powered.",
        "OR<index>,<subindex>": "Read an object. The address is in hex; a last `,h` asks for hex.",
        "OW<index>,<subindex>,<value>": "Write an object. The address is hex, the value decimal.",
    }.items()
}
COMMAND_NAMES = tuple(COMMANDS)

_NAME = re.compile(r"[A-Z]+")
_DECIMAL = re.compile(r"[-+]?[0-9]{1,10}")
_ADDRESS = r" ?([0-9A-F]{1,4})H?,([0-9A-F]{1,2})H?"
_READ = re.compile(rf"(OR{_ADDRESS})(,H)?")
_WRITE = re.compile(rf"OW{_ADDRESS},(.*)", re.DOTALL)


class MalformedCommand(ValueError):
    """The drive knows the command's name, but not what follows it."""


@dataclass(frozen=True, slots=True)
class Command:
    name: str
    value: int | None = None
    address: Address | None = None
    """For OR and OW."""
    in_hex: bool = False
    answer_prefix: str = ""
    """What the answer to OR and OW repeats."""


@lru_cache(maxsize=512)
def parse_command(text: str) -> Command | None:
    """None for a command that the drive does not know. Assumption A1: case does not matter."""
    if len(text) > MAX_LINE or not text.isascii():
        return None
    line = text.strip().upper()
    if line.startswith(("OR", "OW")) and "," in line:
        return _parse_object_access(line)
    match = _NAME.match(line)
    if not match or match[0] not in COMMAND_NAMES:
        return None
    name, argument = match[0], line[match.end() :].strip()
    if name in ("OR", "OW"):
        return _parse_object_access(line)
    form = COMMANDS[name].form
    if not argument:
        if "<" in form:
            raise MalformedCommand(f"{name} needs a number, as in {name}1")
        return Command(name)
    if form == name:
        raise MalformedCommand(f"{name} takes no argument")
    return Command(name, _number(argument, name, highest=(1 << 31) - 1))


def _parse_object_access(line: str) -> Command:
    if match := _READ.fullmatch(line):
        address = (int(match[2], 16), int(match[3], 16))
        return Command("OR", None, address, bool(match[4]), match[1])
    if match := _WRITE.fullmatch(line):
        address = (int(match[1], 16), int(match[2], 16))
        return Command("OW", _number(match[3], "OW", highest=(1 << 32) - 1), address, False, line)
    example = "OR6064,0" if line.startswith("OR") else "OW6081,0,500"
    raise MalformedCommand(f"{line[:2]} takes a hex index and subindex, as in {example}")


def _number(text: str, name: str, *, highest: int) -> int:
    if not _DECIMAL.fullmatch(text) or not -(1 << 31) <= int(text) <= highest:
        raise MalformedCommand(f"{name} needs a whole decimal number of 32 bits, not {text!r}")
    return int(text)


def frame_reply(command: str, answer: str | None) -> str:
    """What the drive sends for a command that it knows."""
    lines = (command,) if answer is None else (command, answer)
    return "".join(line + END_OF_LINE for line in lines) + PROMPT


class LineSplitter:
    """Cuts a client's bytes into commands, however the segments fall."""

    def __init__(self) -> None:
        self._partial = ""

    def feed(self, data: bytes) -> list[str]:
        # A terminal may follow its CR with a line feed. A line past the limit stays too long to
        # be taken for a command, but stops growing.
        *lines, self._partial = (
            line.lstrip("\n")[: MAX_LINE + 1]
            for line in (self._partial + data.decode("latin-1")).split("\r")
        )
        return lines
