"""Asks a drive's interpreter which features it has, with a script that moves nothing."""

from dataclasses import dataclass

from movingcap.deploy.console import Console
from movingcap.deploy.drive import NetworkDrive, Say
from movingcap.deploy.starting import start_script
from movingcap.deploy.uploading import upload
from movingcap_shim.device.firmware import BASE, EXTENDED, Firmware
from movingcap_shim.errors import MovingCapError
from movingcap_shim.runtime.source import Source

# Each is compiled on its own, so that one the drive cannot parse does not end the script.
_EXTENDED_FEATURES = {
    "slices": "'abc'[1:]",
    "ustruct": "import ustruct",
    "collections.namedtuple": "from collections import namedtuple",
    "str.partition": "'a'.partition('a')",
    "str.rpartition": "'a'.rpartition('a')",
    "str.splitlines": "'a'.splitlines()",
}
FEATURES = {
    "refgo": "import refgo",
    "mcnet": "import mcnet",
    "time.ticks_ms": "from time import ticks_ms",
    "sys.cycle_time_ms": "from sys import cycle_time_ms",
    **_EXTENDED_FEATURES,
    "floats": "1.5 * 2",
    "sets": "set()",
    "bytearray": "bytearray(1)",
    "property": "property",
    "str.encode": "'a'.encode()",
    "math": "import math",
    "struct": "import struct",
}
_MARK = "probe:"
_END = f"{_MARK}end="
_SCRIPT = f"""\
#id movingcap probe
import sys

def attempt(name, code):
    try:
        exec(code)
        print("{_MARK}" + name + "=1")
    except Exception:
        print("{_MARK}" + name + "=0")
    sys.wait(5)

for name, code in {tuple(FEATURES.items())!r}:
    attempt(name, code)
try:
    print("{_MARK}version=" + ".".join([str(part) for part in sys.implementation.platver]))
except Exception:
    pass
print("{_END}")
"""
PROBE = Source.from_text(_SCRIPT, "probe.py")


@dataclass(frozen=True)
class Findings:
    features: dict[str, bool]
    version: str | None

    @property
    def firmware(self) -> Firmware:
        return EXTENDED if all(self.features[name] for name in _EXTENDED_FEATURES) else BASE


def probe(drive: NetworkDrive, say: Say) -> Findings:
    """Replaces the drive's script, but not the stored one."""
    upload(drive, PROBE, say=say)
    with Console(drive.target) as console:
        start = start_script(drive, console, PROBE, drive.timeout, until=_END)
    pairs = (line.removeprefix(_MARK).partition("=") for line in start.output)
    answers = {name: value for name, _, value in pairs}
    if not answers.keys() >= FEATURES.keys():
        raise MovingCapError(
            "the probe's output did not arrive whole. Check that the firewall lets UDP port "
            f"{drive.target.console_port} through, and try again."
        )
    return Findings({name: answers[name] == "1" for name in FEATURES}, answers.get("version"))
